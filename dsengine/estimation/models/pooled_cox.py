"""Cox models of death and of the end of follow-up, on all known outcomes weighted by 1/π."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from dsengine.core.arrays import Floats
from dsengine.core.cohort import Cohort
from dsengine.core.notes import Note
from dsengine.core.results import ModelSummary
from dsengine.estimation.models.coarsening import coarsen
from dsengine.estimation.models.covariates import DesignMatrix, design_matrix
from dsengine.estimation.models.cox import CoxModel, fit_cox


class PooledCox(NamedTuple):
    design: DesignMatrix  # of the baseline covariates, for every patient
    time: Floats  # as fitted, which may be coarsened
    death: CoxModel
    censoring: CoxModel
    summaries: tuple[ModelSummary, ...]
    notes: tuple[Note, ...]


def fit_pooled_cox(cohort: Cohort, weights: Floats) -> PooledCox:
    known, weights = cohort.known, weights * cohort.weights
    time = cohort.time.copy()
    time[known], notes = coarsen(time[known], cohort.died[known])
    design = design_matrix(cohort, cohort.baseline, np.ones(len(cohort), dtype=bool))
    death, censoring = (
        fit_cox(name, design.rows(known), time[known], event[known], weights[known])
        for name, event in (("death", cohort.died), ("the end of follow-up", ~cohort.died))
    )
    # A weighted fit counts each weight as that many patients, so its errors are too small.
    summaries = tuple(
        replace(model.summary, standard_errors=np.full(len(design.terms), np.nan))
        for model in (death, censoring)
    )
    return PooledCox(design, time, death, censoring, summaries, notes)
