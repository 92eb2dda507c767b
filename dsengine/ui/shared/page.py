"""How every page begins."""

from pathlib import Path
from typing import TYPE_CHECKING

import streamlit as st

from dsengine.core.plurals import counted
from dsengine.report.text import cohort_line, escape_markdown
from dsengine.ui.shared import state
from dsengine.ui.shared.navigation import ensure_navigation, link_to, open_at_the_top

if TYPE_CHECKING:
    from dsengine.study.study import Study

MAX_NOTES_UNFOLDED = 3  # more would push the chart off a laptop's screen


def start_page(title: str) -> None:
    """Every page's first call."""
    ensure_navigation()
    st.set_page_config(page_title=f"{title} · dsengine", layout="wide")
    st.html(Path(__file__).with_name("look.css"))
    open_at_the_top(title)
    st.title(title, anchor=False)


def require_study() -> "Study":
    """Says what the data are and what was left out. Without a study, the page ends."""
    study = state.study()
    if study is None:
        if state.source() is None:
            st.info("Load a cohort first: your own file on the Data page, or the example on Home.")
        else:
            st.info("Your file is not ready yet. Settle the Data page's checks, then confirm it.")
        link_to("data", "Go to Data")
        link_to("home", "Try the simulated example on Home")
        st.stop()
    cohort = study.cohort
    line = f"**{escape_markdown(study.files[0].title)}**: {cohort_line(cohort)}"
    if cohort.excluded:
        line += f" **{counted(cohort.excluded, 'row')} of the file excluded.**"
    notes = [escape_markdown(note.text) for note in cohort.notes]
    folded = len(notes) > MAX_NOTES_UNFOLDED
    with st.container(gap="xsmall"):
        st.caption("  \n".join([line, *([] if folded else notes)]))
        if folded:
            label = f"What was excluded, filled in or assumed ({len(notes)} notes)"
            st.expander(label).caption("  \n".join(notes))
        if cohort.exclusion_warning:
            st.warning(cohort.exclusion_warning.text)
    return study
