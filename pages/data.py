"""From the user's file to a confirmed cohort."""

import streamlit as st

from dsengine.ui.data import answers, columns, covariates, design, files, questions, recipe, study
from dsengine.ui.data.preview import previews
from dsengine.ui.data.regrouping import regrouping
from dsengine.ui.shared import uploading
from dsengine.ui.shared.page import start_page

start_page("Data")
top, middle, bottom = st.container(), st.container(), st.container()
files.your_files(top, bottom)

uploads = uploading.uploads()
reading = uploads.reading
if reading is None:
    if uploads.files:
        with middle:
            recipe.table_choices(None)
        with st.expander("The file as it is written"):
            previews()
    st.stop()

with middle:
    if reading.cohort is None:
        st.subheader("Questions", anchor=False)
    with st.container():
        questions.open_points(reading)
    study.study_to_confirm(reading)

with st.expander("Tables and rows"):
    recipe.recipe_controls(reading)
with st.expander("Columns and values"):
    columns.full_mapping(reading)
with st.expander("How the study was done"):
    design.design_questions(reading)
with st.expander("More covariates, bands and merged categories"):
    covariates.other_choices(reading)
    regrouping(reading)
with st.expander("What was assumed"):
    study.what_was_assumed(reading)
with st.expander("Your answers and exclusions"):
    answers.given_answers(reading)
with st.expander("The file as it is written"):
    previews()
