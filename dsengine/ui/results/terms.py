"""The reference levels and the units of the risk factors."""

from functools import partial

import streamlit as st

from dsengine.core.errors import InputError
from dsengine.estimation.measures.terms import levels_of
from dsengine.report.text import escape_markdown
from dsengine.study.analysis import ReferenceLevel, Step
from dsengine.study.answers.risk_factors import reference_levels, steps
from dsengine.study.study import Study
from dsengine.ui.shared import state
from dsengine.ui.shared.messages import on_screen

ACROSS = 4


def choose_terms(study: Study) -> None:
    references, sizes = reference_levels(study), steps(study)
    names = [name for name in study.cohort.baseline if name in references or name in sizes]
    slots = [
        slot
        for _ in range(0, len(names), ACROSS)
        for slot in st.columns(ACROSS, vertical_alignment="bottom")
    ]
    for slot, name in zip(slots, names, strict=False):
        if name in references:
            levels = levels_of(study.cohort.covariates[name])
            store = partial(_store, "reference_levels", ReferenceLevel, name)
            slot.selectbox(
                f"{escape_markdown(name)}: compare with",
                levels,
                levels.index(references[name]),
                **state.bind(f"level-{name}", store),
            )
        else:
            store = partial(_store, "per", Step, name)
            slot.number_input(
                f"{escape_markdown(name)}: per",
                value=float(sizes[name]),
                step=1.0,
                format="%g",
                **state.bind(f"per-{name}", store),
            )


def _store(field: str, kind: type, column: str, value: object) -> None:
    others = (each for each in getattr(state.analysis(), field) if each.column != column)
    try:
        state.update_analysis(**{field: (*others, kind(column, value))})
    except InputError as error:
        st.toast(on_screen(error))
        state.refresh_widgets()
