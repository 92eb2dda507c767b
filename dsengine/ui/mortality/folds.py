"""The topics that are folded under "Look further", each after its controls if it has any."""

import streamlit as st

from dsengine.report.parts import with_time_axis
from dsengine.report.text import number
from dsengine.report.topics import Topic
from dsengine.study.study import Study
from dsengine.ui.shared import state
from dsengine.ui.shared.display import show_parts

ODDS_RATIOS = (0.1, 0.2, 0.33, 0.5, 0.67, 0.8, 1.0, 1.25, 1.5, 2.0, 3.0, 5.0, 10.0)


def show_fold(topic: Topic) -> None:
    with state.working() as study:
        if topic.key in CONTROLS:
            CONTROLS[topic.key](study)
        section = topic.section(study)
    show_parts(*with_time_axis(section.parts if section else (), study.analysis.figure))


def _choose_odds(study: Study) -> None:
    if not study.cohort.not_found.any():
        st.markdown(
            "These data mark nobody as sought but not found. If your file has a tracing outcome "
            "column that does, say so on the Data page. You can then see here how much their "
            "unknown fate could matter."
        )
    elif study.not_found() is None:
        st.markdown("This needs a corrected estimate, such as the doubly robust one.")
    else:
        odds = study.analysis.not_found_odds
        st.select_slider(
            "Odds of death of the patients not found, relative to those found",
            sorted({*ODDS_RATIOS, odds}),
            odds,
            lambda ratio: f"× {number(ratio)}",
            **state.bind("not_found_odds"),
        )


CONTROLS = {"not_found": _choose_odds}
