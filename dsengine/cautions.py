"""Where the data give an estimate little support, whatever the estimator."""

import numpy as np

from dsengine.arrays import Flags, Floats
from dsengine.cohort import Cohort
from dsengine.design.criteria import lost_too_long
from dsengine.estimators import Estimator
from dsengine.result import Note
from dsengine.times import count_up_to, later

FEW_TRACED_DEATHS = 10
CLEARLY_BELOW = 0.002


def extrapolation(
    cohort: Cohort, estimator: Estimator, times: Floats
) -> tuple[Flags, tuple[Note, ...]]:
    """The times that no observation reaches, with the reasons."""
    followed = np.fmax(cohort.time, cohort.dropout_time)
    if estimator.key == "naive":
        followed = cohort.recorded_time
    limits = [(followed.max(), "the longest follow-up")]
    if estimator.key != "naive" and cohort.traced.any() and not cohort.known.all():
        limits = [(cohort.time[cohort.traced].max(), "the longest follow-up of a traced patient")]
        # A restriction that every dropout meets is no restriction.
        if cohort.gamma is not None and lost_too_long(cohort, cohort.gamma).any():
            limits.append((cohort.gamma, "as only more recent dropouts could be traced"))
    limit, reason = min(limits)
    beyond = later(times, limit)
    text = f"Mortality is extrapolated beyond {_rounded(limit)} {cohort.unit}, {reason}."
    return beyond, (Note(text, warning=True, at=beyond),)


def thin_evidence(
    cohort: Cohort, estimator: Estimator, times: Floats, mortality: Floats
) -> tuple[Note, ...]:
    notes = [
        Note(
            "No death is known by then, so an interval of no width does not mean certainty.",
            at=(mortality == 0) & (times > 0),
        )
    ]
    if estimator.corrected:
        certain = count_up_to(np.sort(cohort.time[cohort.died]), times) / len(cohort)
        text = (
            "The estimate is below the share of patients already known to have died, so it is "
            "too low. Use fewer covariates, or Weighted Kaplan-Meier."
        )
        notes.append(Note(text, warning=True, at=mortality < certain - CLEARLY_BELOW))
    if estimator.corrected and not cohort.known.all():
        deaths = count_up_to(np.sort(cohort.time[cohort.traced & cohort.died]), times)
        text = (
            f"Fewer than {FEW_TRACED_DEATHS} traced deaths carry the estimate, so its interval "
            "may be too narrow."
        )
        notes.append(Note(text, warning=True, at=(deaths < FEW_TRACED_DEATHS) & (times > 0)))
    return tuple(notes)


def _rounded(time: float) -> str:
    return f"{time:,.0f}" if time >= 100 else f"{time:.3g}"
