"""The topics that are folded under "Look further", each after its controls if it has any."""

from dataclasses import replace

import streamlit as st

from dsengine.estimation.inference.groups import MAX_GROUPS
from dsengine.report.figures.mortality import apply_style
from dsengine.report.parts import Picture
from dsengine.report.text import number
from dsengine.report.topics import Topic
from dsengine.study.answers.groups import groupable_columns, reference_group
from dsengine.study.study import Study
from dsengine.ui.shared import state
from dsengine.ui.shared.display import show_parts

ODDS_RATIOS = (0.1, 0.2, 0.33, 0.5, 0.67, 0.8, 1.0, 1.25, 1.5, 2.0, 3.0, 5.0, 10.0)


def show_fold(topic: Topic) -> None:
    with state.working() as study:
        if topic.key in CONTROLS:
            CONTROLS[topic.key](study)
        section = topic.section(study)
    # The main figure's title would be wrong here, and its range could cut a higher curve off.
    style = replace(study.analysis.figure, title="", y_min=None, y_max=None)
    for part in section.parts if section else ():
        if isinstance(part, Picture) and part.against_time:
            apply_style(part.figure, style)
        show_parts(part)


def _choose_groups(study: Study) -> None:
    columns = groupable_columns(study)
    if not columns:
        st.markdown(
            f"Groups need a column with 2 to {MAX_GROUPS} values, such as sex or site. "
            "These data have none."
        )
        return
    column = study.analysis.group if study.analysis.group in columns else None
    left, right = st.columns(2)
    options = [None, *columns]
    left.selectbox(
        "Group by",
        options,
        options.index(column),
        lambda name: "No groups" if name is None else name,
        placeholder="No groups",
        **state.bind("group", lambda name: state.update_analysis(group=name, reference_group=None)),
    )
    if column is not None:
        names = list(study.groups_by(column))
        right.selectbox(
            "Compare with",
            names,
            names.index(reference_group(study, column)),
            **state.bind(
                f"reference-{columns.index(column)}",
                lambda name: state.update_analysis(reference_group=name),
            ),
        )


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


CONTROLS = {"groups": _choose_groups, "not_found": _choose_odds}
