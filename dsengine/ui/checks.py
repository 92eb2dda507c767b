"""The diagnostic checks of this browser's analysis, run once for the two pages that show them."""

from dsengine.core.cohort import Cohort
from dsengine.core.restriction import restrict
from dsengine.core.results import Curve
from dsengine.diagnostics import cohort_checks, time_checks
from dsengine.diagnostics.check import Check
from dsengine.estimation.estimators import leading_curve
from dsengine.ui.shared import state
from dsengine.ui.shared.progress_bar import progress_bar


def headline_time() -> float:
    """The last of the table's times that is not extrapolated, as in the Mortality headline."""
    times, leading = state.table_times(), leading_curve(_curves(None))
    if leading is None:
        return max(times)
    shown = leading.at(times)
    return float(shown.times[~shown.extrapolated].max(initial=min(times)))


def current_checks(cohort: Cohort, time: float, gamma: float | None = None) -> tuple[Check, ...]:
    chosen, curves = state.analysis(), _curves(gamma)
    key = (chosen.estimators, chosen.settings, gamma)
    patients = restrict(cohort, gamma)
    with progress_bar() as progress:
        return state.remember(
            ("cohort checks", *key),
            lambda: cohort_checks(patients, curves, chosen.settings, progress),
        ) + state.remember(
            ("time checks", *key, time),
            lambda: time_checks(patients, curves, time, chosen.settings, progress),
        )


def _curves(gamma: float | None) -> list[Curve]:
    return [state.curve(key, state.chart_times(), gamma) for key in state.analysis().estimators]
