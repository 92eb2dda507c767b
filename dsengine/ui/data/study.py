"""The study as it was read, to confirm."""

import streamlit as st

from dsengine.core.cohort import Cohort
from dsengine.core.design import NEW_DEFAULTS
from dsengine.intake.reading import Reading
from dsengine.report.figures.diagram import design_diagram, design_tree
from dsengine.report.sections.account import account_line, account_table
from dsengine.report.text import design_line, escape_markdown
from dsengine.ui.data.answers import exclusions, unmatched_ids
from dsengine.ui.data.covariates import baseline_choice
from dsengine.ui.data.design import sites_question
from dsengine.ui.data.kinds import kinds_of_patient
from dsengine.ui.data.recipe import STEPS, recipe_lines
from dsengine.ui.data.search import SEARCH_NOTES, show_search
from dsengine.ui.shared import uploading
from dsengine.ui.shared.display import show_table
from dsengine.ui.shared.messages import on_screen
from dsengine.ui.shared.navigation import go_to
from dsengine.ui.shared.page import show_warnings
from dsengine.ui.shared.warm_up import warm_up_the_browser

NOBODY_TRACED = (
    "Nobody counts as traced, so mortality cannot be corrected. If you have tracing results, "
    "choose their table under **Tables and rows**, or upload them under **Add or replace a file**."
)


def study_to_confirm(reading: Reading) -> None:
    if cohort := reading.cohort:
        _confirmation(cohort)
        show_warnings(cohort.all_notes)
        if cohort.counts.lost and not cohort.counts.traced:
            st.warning(NOBODY_TRACED)
    with st.container():
        exclusions(reading)
        unmatched_ids(reading)
    if cohort:
        in_file, analysed = st.columns([10, 9])
        with in_file:
            st.markdown("**In your file**")
            kinds_of_patient(reading)
        with analysed.container(key="analysed"):
            st.markdown("**Analysed**")
            st.html(design_diagram(design_tree(cohort.counts)))
            st.caption(escape_markdown(design_line(cohort)))
        show_search(cohort)
    left, right = st.columns(2, gap="large")
    with left:
        baseline_choice(reading)
    with right:
        sites_question(reading)
    recipe_lines(reading)
    if cohort and (table := account_table(cohort)):
        with st.expander(table.title):
            show_table(table.shown, table.title)
    if cohort:
        warm_up_the_browser()


def _confirmation(cohort: Cohort) -> None:
    confirmed = uploading.uploads().confirmed
    with st.container(horizontal=True, vertical_alignment="center", wrap=False):
        if st.button("See mortality" if confirmed else "Confirm and see mortality", type="primary"):
            uploading.confirm()
            go_to("mortality")
        lead = (
            "This is the study in use. A change applies at once."
            if confirmed
            else "Do the lines below match your study?"
        )
        st.markdown(f"**{lead}** {escape_markdown(account_line(cohort))}", width="stretch")


def what_was_assumed(reading: Reading) -> None:
    remarks = [
        one
        for one in reading.notes
        if not one.warning and one.kind not in (NEW_DEFAULTS, *STEPS, *SEARCH_NOTES)
    ]
    st.markdown("\n".join(f"- {on_screen(note.text)}" for note in remarks) or "Nothing.")
