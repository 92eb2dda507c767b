"""The study as it was read, to confirm."""

import streamlit as st

from dsengine.core.cohort import Cohort, Counts
from dsengine.core.design import NEW_DEFAULTS
from dsengine.core.plurals import counted
from dsengine.intake.reading import Reading
from dsengine.report.figures.diagram import design_diagram, design_tree
from dsengine.report.text import design_line, escape_markdown
from dsengine.ui.data.covariates import baseline_choice
from dsengine.ui.data.design import sites_question
from dsengine.ui.shared import uploading
from dsengine.ui.shared.messages import on_screen
from dsengine.ui.shared.navigation import go_to
from dsengine.ui.shared.page import show_warnings
from dsengine.ui.shared.warm_up import warm_up_the_browser

NOBODY_TRACED = (
    "Nobody counts as traced, so mortality cannot be corrected. If you have tracing results, "
    "choose their table above, or upload them under **Add or replace a file**."
)


def study_to_confirm(reading: Reading) -> None:
    """The diagram shows the whole file, as those are the counts that the user knows."""
    cohort = reading.cohort
    with st.container():
        if cohort is None:
            st.caption("Its diagram appears here once the questions are settled.")
        else:
            counts = reading.counts_in_file()
            st.html(design_diagram(design_tree(counts)))
            st.caption(escape_markdown(design_line(cohort) + _left_outside(cohort, counts)))
            show_warnings(cohort.all_notes)
            if counts.lost and not counts.traced:
                st.warning(NOBODY_TRACED)
    left, right = st.columns(2, gap="large")
    with left:
        baseline_choice(reading)
    with right:
        sites_question(reading)
    with st.container(horizontal=True, vertical_alignment="center"):
        if cohort is not None:
            _confirmation()
    if cohort is not None:
        warm_up_the_browser()


def _left_outside(cohort: Cohort, counts: Counts) -> str:
    deaths = counts.in_view_died + counts.traced_died
    outside = {
        "patient": counts.enrolled - len(cohort),
        "death": deaths - int((cohort.died | cohort.undated).sum()),
    }
    parts = [counted(count, noun) for noun, count in outside.items() if count]
    text = f" Outside the period that is analysed: {' and '.join(parts)}." * bool(parts)
    within = cohort.counts
    if (within.lost, within.traced) != (counts.lost, counts.traced):
        text += f" The other pages count {within.lost:,} lost and {within.traced:,} traced."
    return text


def _confirmation() -> None:
    confirmed = uploading.uploads().confirmed
    if st.button("See mortality" if confirmed else "Confirm and see mortality", type="primary"):
        uploading.confirm()
        go_to("mortality")
    st.markdown(
        "This is the study in use. A change on this page applies at once."
        if confirmed
        else "Do these counts match your study? If not, open **Columns and values** below."
    )


def what_was_assumed(reading: Reading) -> None:
    notes = (note for cells in reading.files for note in cells.findings.notes)
    remarks = [note for note in notes if not note.warning and note.kind != NEW_DEFAULTS]
    st.markdown("\n".join(f"- {on_screen(note.text)}" for note in remarks) or "Nothing.")
