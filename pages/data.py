"""From the user's file to a confirmed cohort."""

import streamlit as st

from dsengine.intake.words import for_screen
from dsengine.report.diagram import design_diagram
from dsengine.report.text import escape_markdown
from dsengine.ui import data_source, state
from dsengine.ui.data_page import checks, columns, covariates, files
from dsengine.ui.data_page.controls import ask
from dsengine.ui.navigation import go_to

state.start_page("Data")
desk = data_source.desk()

st.header("1. Your file", anchor=False)
files.upload_main()
if desk.main is None:
    st.stop()
checks.progress_line()
files.show_file(desk.main)
files.upload_tracing()
reading = desk.reading
if reading is None:
    if desk.error and desk.main.opened and (desk.tracing is None or desk.tracing.opened):
        st.error(escape_markdown(for_screen(str(desk.error))))
    st.stop()

st.header("2. What each column holds", anchor=False)
st.markdown("These are guessed from the names. Check each one, and leave empty what you lack.")
columns.layout_and_unit(reading)
columns.roles(reading.main, reading.layout)
with st.container():
    if reading.layout == "dates":
        columns.date_choices(reading)
    if reading.second:
        st.subheader("In the tracing file", anchor=False)
        columns.roles(reading.second, reading.layout)
        columns.join_choices(reading)

st.header("3. What the values mean", anchor=False)
with st.container():
    for cells in reading.files:
        columns.meanings(cells)
    if not any(cells.values for cells in reading.files):
        st.markdown("No column of codes is in use.")

st.header("4. Covariates", anchor=False)
covariates.covariate_choices(reading)

st.header("5. Checks", anchor="checks")
with st.container():
    for question in reading.questions:
        ask(question)
    checks.problem_report(reading)

st.header("6. Your study", anchor="study")
if reading.cohort is None:
    st.info("The design of your study appears here once the checks above are settled.")
    st.stop()
st.html(design_diagram(reading.cohort.counts))
st.markdown("\n".join(f"- {escape_markdown(note)}" for note in reading.cohort.notes))
if not desk.confirmed:
    st.markdown("Do these counts match your study? If not, check steps 2 and 3.")
if st.button("See mortality" if desk.confirmed else "Confirm and see mortality", type="primary"):
    data_source.confirm()
    go_to("mortality")
