"""Patients of like risk put together, so that dropouts share their z with patients in view."""

from dataclasses import replace

import numpy as np

from dsengine.core.arrays import Floats, Ints, distinct_values, sum_by
from dsengine.core.cohort import Cohort
from dsengine.core.notes import Note
from dsengine.estimation.models.covariates import independent_columns
from dsengine.estimation.models.out_of_reach import OutOfReach, out_of_reach
from dsengine.estimation.models.pooled_cox import PooledCox

DEATH_GROUPS = 10  # five leave a bias of a point on the paper's second model
FOLLOW_UP_GROUPS = 2  # in each of those
SCORES = ("Death score", "Follow-up score")
LEAST_FOLLOWED = 0.2  # a group's chance of long follow-up, as a share of everyone's
_BY_RISK_ALONE = (
    "Patients were grouped by their risk of death alone, which keeps the estimate steady."
)
_LEFT_OUT = (
    "This estimator had to leave it out. If it bears on the risk of death, report the doubly "
    "robust estimate."
)


def pooled_by_score(
    cohort: Cohort, models: PooledCox, times: Floats
) -> tuple[Cohort, tuple[Note, ...]]:
    """With each patient's baseline covariates replaced by their group's two mean scores."""
    scores = np.column_stack(
        [models.design.values @ model.coefficients for model in (models.death, models.censoring)]
    )
    notes: tuple[Note, ...] = ()
    if calendar := out_of_reach(cohort, models):
        # A group's mean score would then rule out follow-up that a few of its members do have,
        # and one of them could move the estimate by tens of points.
        scores[:, 0], whole = _death_score_within_reach(models, calendar)
        scores[:, 1] = 0.0
        notes = (calendar.note(_BY_RISK_ALONE),)
        if not whole:
            notes += (calendar.note(_LEFT_OUT, times, warning=True),)
    group = _equal_parts(scores[:, 0], DEATH_GROUPS) * FOLLOW_UP_GROUPS
    for members in [group == each for each in np.unique(group)]:
        group[members] += _equal_parts(scores[members, 1], FOLLOW_UP_GROUPS)
    sizes = np.bincount(group).clip(1)[:, None]
    means = (sum_by(group, scores, len(sizes)) / sizes)[group]

    covariates = cohort.covariates[list(cohort.at_dropout)].copy()
    names = []
    usable = independent_columns(means / means.std(axis=0).clip(1e-6))
    for index in np.flatnonzero(usable):
        names.append(SCORES[index] + " (pooled)" * (SCORES[index] in covariates))
        covariates[names[-1]] = means[:, index]
    return replace(cohort, covariates=covariates, baseline=tuple(names), in_view_fits={}), notes


def _death_score_within_reach(models: PooledCox, calendar: OutOfReach) -> tuple[Floats, bool]:
    """Without as many covariates as keep a group from being followed; and whether all are in."""
    coefficients = models.death.coefficients
    for left_out, terms in enumerate(calendar.terms.values()):
        score = models.design.values @ coefficients
        group = distinct_values(_equal_parts(score, DEATH_GROUPS))[1]
        followed = np.bincount(group, calendar.followed) / np.bincount(group)
        if followed.min() >= LEAST_FOLLOWED * calendar.followed.mean():
            return score, not left_out
        coefficients = coefficients * ~terms
    return np.zeros(len(calendar.followed)), False


def _equal_parts(scores: Floats, parts: int) -> Ints:
    """By the middle of each score's ranks, so that patients with one score stay together."""
    _, position = distinct_values(scores.round(9))
    sizes = np.bincount(position)
    return ((2 * np.cumsum(sizes) - sizes) * parts // (2 * len(scores)))[position]
