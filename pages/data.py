"""From the user's file to a confirmed cohort."""

import streamlit as st

from dsengine.ui.data import answers, columns, covariates, design, files, questions, study
from dsengine.ui.data.preview import previews
from dsengine.ui.data.regrouping import regrouping
from dsengine.ui.shared import uploading
from dsengine.ui.shared.page import start_page

start_page("Data")
st.subheader("1. Your files", anchor=False)
with st.container():
    files.your_files()
uploads = uploading.uploads()
reading = uploads.reading
if reading is None:
    if uploads.files:
        with st.expander("The file as it is written"):
            previews()
    st.stop()

with st.container(horizontal=True, vertical_alignment="center"):
    st.subheader(
        "2. No open questions" if reading.cohort else "2. Questions", anchor=False, width="content"
    )
    if uploads.earlier:
        st.button(
            "Undo my last answer", type="tertiary", icon=":material/undo:", on_click=uploading.undo
        )
with st.container():
    questions.open_points(reading)
    answers.exclusions(reading)
    answers.unmatched_ids(reading)

st.subheader("3. Your study", anchor=False)
study.study_to_confirm(reading)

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
