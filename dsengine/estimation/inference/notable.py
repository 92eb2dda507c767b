"""When a shift of a curve is large enough to be said beside the headline."""

import numpy as np

from dsengine.core.arrays import Flags, Floats
from dsengine.core.results import Curve

# However precise the estimate, a shift below both of these changes no report.
SMALLEST_SHIFT, SMALLEST_SHARE = 0.005, 0.05


def is_notable(shift: Floats, curve: Curve, errors: float) -> Flags:
    """Whether it is also above this many standard errors, at a time that rests on observation."""
    floor = np.minimum(SMALLEST_SHIFT, SMALLEST_SHARE * curve.mortality)
    return (shift > np.fmax(errors * curve.se, floor) + 1e-12) & ~curve.extrapolated
