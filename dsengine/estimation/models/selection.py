"""π, each dropout's chance of being traced."""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit, logit

from dsengine.core.arrays import Flags, Floats
from dsengine.core.cohort import Cohort
from dsengine.core.contradictions import covariate_gaps
from dsengine.core.errors import InputError
from dsengine.core.notes import Note, remark
from dsengine.core.results import ModelSummary
from dsengine.estimation.models.covariates import design_matrix, dropout_covariates
from dsengine.estimation.models.fitting import (
    LARGEST_PREDICTOR,
    Maximum,
    fallback_notes,
    fit_with_fallback,
    maximise,
    summarise,
)


@dataclass(frozen=True)
class Selection:
    probability: Floats  # 1 for patients in view
    weights: Floats  # 1/π for a known outcome, else 0
    # Patients × coefficients: each one's log-likelihood gradient. For a traced patient
    # it is also the gradient of log π.
    scores: Floats
    covariance: Floats  # of the coefficients
    fitted: Floats  # the part of π that the model supplies
    summary: ModelSummary | None  # None when nothing had to be fitted
    notes: tuple[Note, ...]


def fit_selection(cohort: Cohort, names: tuple[str, ...] | None = None) -> Selection:
    """Logistic regression of being traced, on `names` or on all the dropouts' covariates.

    With known probabilities, only the step from being sought to being found is fitted.
    """
    names = dropout_covariates(cohort) if names is None else names
    _check_covariates(cohort, names)
    probability, fitted = np.ones(len(cohort)), np.ones(len(cohort))
    candidates = cohort.lost
    subject = "who was traced"
    notes: tuple[Note, ...] = ()
    if cohort.probability is not None:
        probability[cohort.lost] = cohort.probability[cohort.lost]
        candidates = cohort.traced | cohort.not_found | cohort.withheld
        subject = "who was traced, among those sought"
        notes = (remark("known-probabilities", "The known selection probabilities were used."),)

    traced = cohort.traced[candidates]
    covariance: Floats = np.empty((0, 0))
    scores, summary = np.empty((len(cohort), 0)), None
    if traced.any() and not traced.all():
        design = design_matrix(cohort, names, candidates)
        regression = fit_with_fallback(
            design, lambda columns, penalised: _fit_logistic(columns, traced, penalised)
        )
        columns = np.column_stack([np.ones(len(traced)), design.values[:, regression.used]])
        estimates, covariance = regression.maximum.parameters, regression.maximum.covariance
        log_odds = (columns @ estimates).clip(-LARGEST_PREDICTOR, LARGEST_PREDICTOR)
        fitted[candidates] = expit(log_odds)
        probability *= fitted
        scores = np.zeros((len(cohort), len(estimates)))
        scores[candidates] = (traced - fitted[candidates])[:, None] * columns
        summary = summarise(
            subject,
            "log odds ratio",
            design,
            traced,
            regression.spread_out(estimates[1:], np.nan),
            regression.spread_out(np.sqrt(np.diag(covariance))[1:], np.nan),
            regression.fallback,
        )
        notes += fallback_notes(summary)
    weights = cohort.known / probability
    return Selection(probability, weights, scores, covariance, fitted, summary, notes)


def _fit_logistic(columns: Floats, outcome: Flags, penalised: bool) -> Maximum | None:
    # statsmodels' likelihood under our own solver, which adds the penalty and reports
    # separation as a value rather than as a warning. It is slow to import, hence here.
    from statsmodels.discrete.discrete_model import Logit

    terms = np.column_stack([np.ones(len(outcome)), columns])
    model = Logit(outcome.astype(float), terms, check_rank=False, hasconst=True)

    def likelihood(coefficients: Floats) -> tuple[float, Floats, Floats]:
        return model.loglike(coefficients), model.score(coefficients), -model.hessian(coefficients)

    start, penalty = np.zeros(terms.shape[1]), np.full(terms.shape[1], float(penalised))
    start[0], penalty[0] = logit(outcome.mean()), 0.0
    return maximise(likelihood, start, penalty)


def _check_covariates(cohort: Cohort, names: tuple[str, ...]) -> None:
    for name in names:
        if name not in cohort.covariates:
            raise InputError(
                f'The selection model names "{name}", which is not among the covariates. '
                f"Choose from: {', '.join(map(str, cohort.covariates.columns)) or 'none'}."
            )
    if problems := covariate_gaps(cohort.covariates, (), names, cohort.lost, cohort.rows):
        raise InputError(problems=problems)
