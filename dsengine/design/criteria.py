"""The γ restriction: only recent dropouts can be traced."""

from dataclasses import replace

import numpy as np

from dsengine.arrays import Flags
from dsengine.cohort import Cohort
from dsengine.errors import InputError
from dsengine.times import later


def lost_too_long(cohort: Cohort, gamma: float) -> Flags:
    """The dropouts who had been lost for more than `gamma` at the closing date."""
    if not gamma >= 0:
        raise InputError(f"gamma is a length of time and cannot be {gamma}.")
    if cohort.potential is None:
        raise InputError(
            "Restricting tracing to recent dropouts needs each patient's potential follow-up "
            "(enrolment to the closing date). Give that column or a closing date."
        )
    return later(cohort.potential, cohort.dropout_time + gamma)


def restrict(cohort: Cohort, gamma: float | None) -> Cohort:
    """The pseudo data set in which a traced patient with c − l > γ is untraced."""
    if gamma is None or np.isposinf(gamma):
        return cohort
    return replace(cohort.withhold(lost_too_long(cohort, gamma)), gamma=float(gamma))
