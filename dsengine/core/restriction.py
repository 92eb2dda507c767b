"""The γ restriction: only recent dropouts can be traced."""

from dataclasses import replace

import numpy as np

from dsengine.core.arrays import Flags, Floats
from dsengine.core.cohort import Cohort
from dsengine.core.errors import InputError
from dsengine.core.times import later


def lost_too_long(cohort: Cohort, gamma: float) -> Flags:
    """The dropouts who had been lost for more than `gamma` at the closing date."""
    if not gamma >= 0:
        raise InputError(f"gamma is a length of time and cannot be {gamma}.")
    return later(require_potential(cohort) + cohort.design.window, cohort.dropout_time + gamma)


def never_eligible(cohort: Cohort) -> Flags:
    """The dropouts whom the study's own limit gave no chance of being sought."""
    limit = cohort.design.eligible_within
    return np.zeros(len(cohort), dtype=bool) if limit is None else lost_too_long(cohort, limit)


def require_potential(cohort: Cohort) -> Floats:
    if cohort.potential is None:
        raise InputError(
            "Restricting tracing to recent dropouts needs each patient's potential follow-up "
            "(enrolment to the closing date). Give that column or a closing date."
        )
    return cohort.potential


def restrict(cohort: Cohort, gamma: float | None) -> Cohort:
    """The pseudo data set in which a traced patient with c − l > γ is untraced."""
    if gamma is None or np.isposinf(gamma):
        return cohort
    return replace(cohort.withhold(lost_too_long(cohort, gamma)), gamma=float(gamma))


def limits_in_order(*gammas: float | None) -> list[float | None]:
    """No limit, then each distinct limit from the loosest to the tightest."""
    finite = {gamma for gamma in gammas if gamma is not None and np.isfinite(gamma)}
    return [None, *sorted(finite, reverse=True)]
