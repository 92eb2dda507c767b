"""Where follow-up starts and ends: the closing window, and patients who started earlier."""

from dataclasses import replace

import numpy as np

from dsengine.core.arrays import Floats
from dsengine.core.cohort import Cohort
from dsengine.core.times import later, merge_rounding


def end_early(cohort: Cohort, end: Floats) -> Cohort:
    """With each patient's follow-up ended at `end`, which is not below 0.

    Whoever was seen after that was alive and in view then, whatever became of them later.
    """
    end, time, dropout = merge_rounding(end, cohort.time, cohort.dropout_time)
    lost = cohort.lost & later(end, dropout)
    outlived = later(time, end) | (cohort.lost & ~lost & ~(cohort.died & (time == end)))
    undated = cohort.design.undated
    if undated:
        undated = replace(undated, follow_up=np.minimum(undated.follow_up, end))
    return replace(
        cohort,
        lost=lost,
        traced=cohort.traced & lost,
        not_found=cohort.not_found & lost,
        time=np.where(outlived, end, time),
        died=cohort.died & ~outlived,
        whereabouts=cohort.whereabouts * (lost | ~(outlived | cohort.lost)),
        dropout_time=np.where(lost, dropout, np.nan),
        potential=None if cohort.potential is None else end,
        probability=None
        if cohort.probability is None
        else np.where(lost, cohort.probability, np.nan),
        design=replace(cohort.design, undated=undated),
    )


def count_from(cohort: Cohort, start: Floats) -> Cohort:
    """With every time counted from each patient's `start`, and not from enrolment."""
    potential = start if cohort.potential is None else cohort.potential
    time, dropout, potential = merge_rounding(
        *((times - start).clip(0) for times in (cohort.time, cohort.dropout_time, potential))
    )
    undated = cohort.design.undated
    if undated:
        bounds = {name: getattr(undated, name) - start for name in ("after", "by", "follow_up")}
        undated = replace(undated, **bounds)
    return replace(
        cohort,
        time=time,
        dropout_time=dropout,
        potential=None if cohort.potential is None else potential,
        design=replace(cohort.design, undated=undated),
    )
