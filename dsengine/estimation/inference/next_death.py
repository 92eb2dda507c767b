"""How much one more death would move an estimate. The gamma interval allows for that."""

import numpy as np

from dsengine.core.arrays import Flags, Floats, distinct_values
from dsengine.core.cohort import Cohort
from dsengine.core.times import ROUNDING, count_up_to

SHARE_TO_BE_TYPICAL = 0.5


def next_death(cohort: Cohort, weights: Floats, time: Floats, times: Floats) -> Floats:
    """A typical death's weight over the weight at risk, at each of `times`.

    `weights` and `time` are each patient's in the estimate.
    """
    used, typical = weights > 0, weight_of_a_death(cohort, weights, times)
    if (thin := _barely_represented(cohort, weights, times)).any():
        of_anyone = weight_of_a_death(cohort, weights, np.array([np.inf]))
        typical = np.where(thin, np.maximum(typical, of_anyone), typical)
    # Past the end of follow-up, the last risk set stands.
    reached = np.minimum(times, time[used].max())

    def weight_until(moments: Floats) -> Floats:
        if len(times) == 1:  # a sum is quicker than the sort
            return (moments < reached[:, None] * (1 - ROUNDING)) @ weights[used]
        distinct, totals = _running_totals(moments, weights[used])
        return totals[np.searchsorted(distinct, reached * (1 - ROUNDING))]

    entry = cohort.design.entry
    entered = weights.sum() if entry is None else weight_until(entry[used])
    return (times > 0) * typical / np.maximum(entered - weight_until(time[used]), typical)


def _barely_represented(cohort: Cohort, weights: Floats, times: Floats) -> Flags:
    """When the traced stand for few of those lost by then, as they can under a tight limit."""
    lost = np.flatnonzero(cohort.lost)
    actual = cohort.weights[lost] * weights.sum() / len(cohort)
    surplus = weights[lost] - SHARE_TO_BE_TYPICAL * actual
    distinct, totals = _running_totals(cohort.dropout_time[lost], surplus)
    return totals[count_up_to(distinct, times)] < 0


def _running_totals(moments: Floats, values: Floats) -> tuple[Floats, Floats]:
    """The distinct moments, and the sum of `values` over the first 0, 1, 2, … of them."""
    distinct, position = distinct_values(moments)
    return distinct, np.append(0.0, np.cumsum(np.bincount(position, values)))


def weight_of_a_death(cohort: Cohort, weights: Floats, times: Floats) -> Floats:
    """The traced stand for many, so where there are any the death is one of theirs: of one who
    had been lost by then, if any had.
    """
    traced = np.flatnonzero(cohort.traced & (weights > 0))
    if not len(traced):
        return np.full(len(times), weights @ weights / weights.sum())
    traced = traced[np.argsort(cohort.dropout_time[traced])]
    last = count_up_to(cohort.dropout_time[traced], times) - 1  # −1 takes them all
    return (np.cumsum(weights[traced] ** 2) / np.cumsum(weights[traced]))[last]
