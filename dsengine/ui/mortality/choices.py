"""The Mortality page's main choices, and what is said beside its chart."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np
import streamlit as st

from dsengine.core.cohort import Cohort
from dsengine.core.errors import InputError
from dsengine.core.notes import Note
from dsengine.core.results import Curve
from dsengine.estimation.agreement import disagreement
from dsengine.estimation.estimators import ESTIMATORS
from dsengine.estimation.inference.bands import simultaneous_band
from dsengine.report.tables.mortality import gathered_notes, headline
from dsengine.report.text import confidence, escape_markdown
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


def pick_times(unit: str) -> None:
    def store(text: str) -> None:
        with suppress(InputError):  # it is shown below the field
            state.update_analysis(times=parse_times(text))

    typed = st.text_input(
        f"Times since enrolment ({escape_markdown(unit)})",
        format_times(state.table_times()),
        placeholder="Round times",
        help="Put a space between times. The headline uses the last that is not extrapolated.",
        width=420,
        **state.bind("times", store),
    )
    try:
        parse_times(typed or "")
    except InputError as error:
        st.error(f"{on_screen(error)} The tables still show the earlier times.")


def show_headline(cohort: Cohort, picked: Sequence[Curve]) -> None:
    """It needs clinic records even if they are not ticked, but no bootstrap of them."""
    settings = state.analysis().settings
    records = state.curve("naive", state.chart_times(), settings=replace(settings, bootstrap=0))
    curves = [*picked, records.at(state.table_times())]
    st.container(key="headline").markdown(escape_markdown(headline(cohort, curves, settings.level)))


def with_bands(curves: Sequence[Curve]) -> list[Curve]:
    """The curves, with simultaneous limits if the user asked for those."""
    analysis = state.analysis()
    if not analysis.simultaneous:
        return list(curves)
    limits = (simultaneous_band(curve, analysis.settings) for curve in curves)
    return [
        replace(curve, lower=lower, upper=upper)
        for curve, (lower, upper) in zip(curves, limits, strict=True)
    ]


def describe_bands(curves: Sequence[Curve]) -> str:
    analysis = state.analysis()
    scope = "each whole curve at once" if analysis.simultaneous else "each time on its own"
    sentences = [f"Bands give {confidence(analysis.settings.level)} confidence for {scope}."]
    sentences += [
        f"{ESTIMATORS[curve.estimator].name}: {curve.draws:,} bootstrap draws, "
        f"{curve.failed_draws:,} failed."
        for curve in curves
        if curve.draws
    ]
    return " ".join(sentences)


def notes_on(curves: Sequence[Curve], unit: str, labels: Sequence[str] | None = None) -> list[Note]:
    """Every curve starts on few deaths, so a caution that ends before the table is small print."""
    reported = curves[0].times >= min(state.table_times())
    notes = gathered_notes(curves, unit, labels)
    if labels is None and (conflict := disagreement(curves)):
        notes.insert(0, conflict)
    return [
        note if note.at is None or np.any(note.at & reported) else replace(note, warning=False)
        for note in notes
    ]
