"""The Mortality page's main choices."""

from contextlib import suppress
from functools import partial

import streamlit as st

from dsengine.core.errors import InputError
from dsengine.estimation.estimators import ESTIMATORS
from dsengine.report.text import escape_markdown
from dsengine.study.study import Study
from dsengine.ui.shared import state
from dsengine.ui.shared.messages import on_screen
from dsengine.ui.shared.typed_times import format_times, parse_times


def pick_estimators() -> None:
    def store(key: str, ticked: bool) -> None:
        chosen = set(state.analysis().estimators) - {key} | ({key} if ticked else set())
        state.update_analysis(estimators=tuple(key for key in ESTIMATORS if key in chosen))

    st.markdown("**Estimators**")
    with st.container(gap="xsmall"):
        for key, estimator in ESTIMATORS.items():
            st.checkbox(
                estimator.name,
                key in state.analysis().estimators,
                help=escape_markdown(estimator.guidance),
                **state.bind(f"estimator-{key}", partial(store, key)),
            )


def pick_times(study: Study) -> None:
    def store(text: str) -> None:
        with suppress(InputError):  # it is shown below the field
            state.update_analysis(times=parse_times(text))

    typed = st.text_input(
        f"Times since enrolment ({escape_markdown(study.cohort.unit)})",
        format_times(study.table_times),
        placeholder="Round times",
        help="Put a space between times. The headline uses the last that is not extrapolated.",
        width=420,
        **state.bind("times", store),
    )
    try:
        parse_times(typed or "")
    except InputError as error:
        st.error(f"{on_screen(error)} The tables still show the earlier times.")
