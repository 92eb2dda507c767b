"""Patients of like risk put together, so that dropouts share their z with patients in view."""

from dataclasses import replace

import numpy as np

from dsengine.core.arrays import Floats, Ints, distinct_values, sum_by
from dsengine.core.cohort import Cohort
from dsengine.estimation.models.covariates import independent_columns
from dsengine.estimation.models.pooled_cox import PooledCox

DEATH_GROUPS = 10  # five leave a bias of a point on the paper's second model
FOLLOW_UP_GROUPS = 2  # in each of those
SCORES = ("Death score", "Follow-up score")


def pooled_by_score(cohort: Cohort, models: PooledCox) -> Cohort:
    """With each patient's baseline covariates replaced by their group's two mean scores."""
    scores = np.column_stack(
        [models.design.values @ model.coefficients for model in (models.death, models.censoring)]
    )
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
    return replace(cohort, covariates=covariates, baseline=tuple(names), in_view_fits={})


def _equal_parts(scores: Floats, parts: int) -> Ints:
    """By the middle of each score's ranks, so that patients with one score stay together."""
    _, position = distinct_values(scores.round(9))
    sizes = np.bincount(position)
    return ((2 * np.cumsum(sizes) - sizes) * parts // (2 * len(scores)))[position]
