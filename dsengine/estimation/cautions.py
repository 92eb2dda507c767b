"""Where the data give an estimate little support, whatever the estimator."""

import numpy as np

from dsengine.core.arrays import Flags, Floats
from dsengine.core.cohort import Cohort
from dsengine.core.notes import Note, caution, remark
from dsengine.core.restriction import lost_too_long
from dsengine.core.times import count_up_to, later
from dsengine.estimation.estimators import Estimator

FEW_TRACED_DEATHS = 10
CLEARLY_BELOW = 0.002
EXTRAPOLATION = "extrapolated"  # the kind of its note


def extrapolation(
    cohort: Cohort, estimator: Estimator, times: Floats
) -> tuple[Flags, tuple[Note, ...]]:
    """The times that no observation reaches, with the reasons."""
    followed = np.fmax(cohort.time, cohort.dropout_time)
    if not estimator.uses_tracing:
        followed = cohort.recorded_time
    limits = [(followed.max(), "the longest follow-up")]
    if estimator.uses_tracing and cohort.traced.any() and not cohort.known.all():
        limits = [(cohort.time[cohort.traced].max(), "the longest follow-up of a traced patient")]
        # A restriction that every dropout meets is no restriction.
        if cohort.gamma is not None and lost_too_long(cohort, cohort.gamma).any():
            limits.append((cohort.gamma, "as only more recent dropouts could be traced"))
    limit, reason = min(limits)
    beyond = later(times, limit)
    text = "Mortality is extrapolated beyond {limit} {unit}, {reason}."
    unit = cohort.unit.removesuffix("s") if _rounded(limit) == "1" else cohort.unit
    note = caution(EXTRAPOLATION, text, at=beyond, limit=_rounded(limit), unit=unit, reason=reason)
    return beyond, (note,)


def thin_evidence(
    cohort: Cohort, estimator: Estimator, times: Floats, mortality: Floats
) -> tuple[Note, ...]:
    notes = [
        remark(
            "no-deaths-yet",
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
        notes.append(caution("below-known-deaths", text, at=mortality < certain - CLEARLY_BELOW))
    if estimator.corrected and not cohort.known.all():
        deaths = count_up_to(np.sort(cohort.time[cohort.traced & cohort.died]), times)
        text = (
            "Fewer than {deaths} traced deaths carry the estimate, so its interval "
            "may be too narrow."
        )
        few = (deaths < FEW_TRACED_DEATHS) & (times > 0)
        notes.append(caution("few-traced-deaths", text, at=few, deaths=FEW_TRACED_DEATHS))
    return tuple(notes)


def _rounded(time: float) -> str:
    return f"{time:,.0f}" if time >= 100 else f"{time:.3g}"
