"""The Mortality page's main choices."""

from functools import partial

import streamlit as st

from dsengine.estimation.estimators import ESTIMATORS
from dsengine.report.text import escape_markdown
from dsengine.study.study import Study
from dsengine.ui.shared import state
from dsengine.ui.shared.typed_times import type_times

PICKER_COLUMNS = 3


def pick_estimators() -> None:
    def store(key: str, ticked: bool) -> None:
        chosen = set(state.analysis().estimators) - {key} | ({key} if ticked else set())
        state.update_analysis(estimators=tuple(key for key in ESTIMATORS if key in chosen))

    columns = st.columns(PICKER_COLUMNS, gap="xsmall")
    for at, (key, estimator) in enumerate(ESTIMATORS.items()):
        with columns[at * PICKER_COLUMNS // len(ESTIMATORS)]:
            st.checkbox(
                estimator.name,
                key in state.analysis().estimators,
                help=escape_markdown(estimator.guidance),
                **state.bind(f"estimator-{key}", partial(store, key)),
            )
    st.toggle(
        "Draw a band for every estimator", state.analysis().all_bands, **state.bind("all_bands")
    )


def pick_times(study: Study) -> None:
    label = f"Times since {study.cohort.design.origin} ({study.cohort.unit})"
    tip = "Put a space between times. Your own times also replace 6, 12 and 24 months above."
    type_times("times", label, study.table_times, "Round times", tip)
