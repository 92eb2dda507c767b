"""From the user's file to a confirmed cohort."""

import streamlit as st

from dsengine.core.design import NEW_DEFAULTS
from dsengine.core.plurals import counted
from dsengine.report.figures.diagram import design_diagram
from dsengine.ui.data import checks, columns, covariates, design, files
from dsengine.ui.data.controls import ask
from dsengine.ui.shared import uploading
from dsengine.ui.shared.messages import on_screen
from dsengine.ui.shared.navigation import go_to
from dsengine.ui.shared.page import show_warnings, start_page

start_page("Data")
uploads = uploading.uploads()

st.header("1. Your file", anchor=False)
files.upload_main()
if uploads.main is None:
    st.stop()
checks.progress_line()
files.show_file(uploads.main)
files.upload_tracing()
reading = uploads.reading
if reading is None:
    if (
        uploads.error
        and uploads.main.opened
        and (uploads.tracing is None or uploads.tracing.opened)
    ):
        st.error(on_screen(uploads.error))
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

st.header("5. How the study was done", anchor="design")
design.design_questions(reading)

st.header("6. Checks", anchor="checks")
with st.container():
    for question in reading.questions:
        ask(question)
    checks.problem_report(reading)

st.header("7. Your study", anchor="study")
if reading.cohort is None:
    st.info("The design of your study appears here once the checks above are settled.")
    st.stop()
st.html(design_diagram(reading.cohort.counts))
if (filed := reading.as_filed) and filed.counts != reading.cohort.counts:
    st.markdown(
        "The diagram shows the period that is analysed. Your whole file has "
        f"{counted(len(filed), 'patient')}, {filed.counts.lost:,} lost, {filed.counts.traced:,} "
        f"traced and {counted(int(filed.died.sum()), 'death')}."
    )
remarks = (note for note in reading.cohort.notes if not note.warning and note.kind != NEW_DEFAULTS)
st.markdown("\n".join(f"- {on_screen(note.text)}" for note in remarks))
with st.container():
    show_warnings(reading.cohort.notes)
if not uploads.confirmed:
    st.markdown("Do these counts match your study? If not, check steps 2, 3 and 5.")
if st.button("See mortality" if uploads.confirmed else "Confirm and see mortality", type="primary"):
    uploading.confirm()
    go_to("mortality")
