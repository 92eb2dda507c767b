"""How much one more death would move an estimate. The gamma interval allows for that."""

import numpy as np

from dsengine.core.arrays import Floats
from dsengine.core.cohort import Cohort
from dsengine.core.times import ROUNDING


def next_death(cohort: Cohort, weights: Floats, time: Floats, times: Floats) -> Floats:
    """A typical death's weight over the weight at risk, at each of `times`.

    `weights` and `time` are each patient's in the estimate. The traced stand for many, so where
    there are any the death is one of theirs.
    """
    used = weights > 0
    heavy = weights[cohort.traced & used] if (cohort.traced & used).any() else weights[used]
    typical = heavy @ heavy / heavy.sum()
    # Past the end of follow-up, the last risk set stands.
    reached = np.minimum(times, time[used].max())

    def weight_until(moments: Floats) -> Floats:
        order = np.argsort(moments)
        before = np.searchsorted(moments[order], reached * (1 - ROUNDING))
        return np.append(0.0, np.cumsum(weights[used][order]))[before]

    entry = cohort.design.entry
    entered = weights.sum() if entry is None else weight_until(entry[used])
    return (times > 0) * typical / np.maximum(entered - weight_until(time[used]), typical)
