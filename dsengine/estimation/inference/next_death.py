"""How much one more death would move an estimate. The gamma interval allows for that."""

import numpy as np

from dsengine.core.arrays import Floats
from dsengine.core.cohort import Cohort
from dsengine.core.times import ROUNDING, count_up_to


def next_death(cohort: Cohort, weights: Floats, time: Floats, times: Floats) -> Floats:
    """A typical death's weight over the weight at risk, at each of `times`.

    `weights` and `time` are each patient's in the estimate. The traced stand for many, so where
    there are any the death is one of theirs: of one who had been lost by then, if any had.
    """
    used = weights > 0
    traced = np.flatnonzero(cohort.traced & used)
    if len(traced):
        traced = traced[np.argsort(cohort.dropout_time[traced])]
        last = count_up_to(cohort.dropout_time[traced], times) - 1  # −1 takes them all
        typical = (np.cumsum(weights[traced] ** 2) / np.cumsum(weights[traced]))[last]
    else:
        typical = weights @ weights / weights.sum()
    # Past the end of follow-up, the last risk set stands.
    reached = np.minimum(times, time[used].max())

    def weight_until(moments: Floats) -> Floats:
        order = np.argsort(moments)
        before = np.searchsorted(moments[order], reached * (1 - ROUNDING))
        return np.append(0.0, np.cumsum(weights[used][order]))[before]

    entry = cohort.design.entry
    entered = weights.sum() if entry is None else weight_until(entry[used])
    return (times > 0) * typical / np.maximum(entered - weight_until(time[used]), typical)
