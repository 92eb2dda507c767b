"""The standard error that a tracing design would give, before anyone is sought.

With ψ a patient's influence on the estimate were all outcomes known, π a dropout's chance of being
traced, and m the estimator's prediction of ψ,

    n² × variance = Σ over patients of E ψ²  +  Σ over dropouts of (1/π − 1) × E (ψ − m)².

Site weights multiply ψ, and sites that are a sample add a variance of their own.
The first sum is what tracing everyone would leave. Only the second depends on the design.
"""

from dataclasses import dataclass

import numpy as np

from dsengine.core.arrays import Floats, blocks
from dsengine.core.cohort import Cohort
from dsengine.estimation.estimators.doubly_robust import FOLLOW_UP_FLOOR
from dsengine.estimation.models.covariates import (
    design_matrix,
    dropout_covariates,
    independent_columns,
)
from dsengine.estimation.models.cox import fit_cox
from dsengine.planning.after_dropout import AfterDropout
from dsengine.planning.choices import PlannedEstimator
from dsengine.planning.outcome_chances import CELLS, OutcomeChances

ALMOST_ALL = 1 - 1e-12  # keeps a cumulative hazard finite


@dataclass(frozen=True)
class Forecast:
    """The arrays have an entry for each dropout."""

    patients: int
    mortality: float
    in_view: float  # Σ ψ² over the patients in view
    dying: Floats  # the chance that tracing them finds a death by the planning time
    mean: Floats  # E ψ
    variance: Floats  # of ψ
    explained: Floats  # the part of ψ that baseline covariates give without tracing
    terms: Floats  # what the estimator predicts the rest from; no columns if it does not
    at_risk: float  # at the planning time
    between_sites: float = 0.0  # the variance that comes from the sites' being a sample

    def residual_variance(self, chance: Floats) -> Floats:
        """E (ψ − m)², when m is fitted on dropouts traced with these chances."""
        return self.variance + (self.mean - self._prediction(chance)) ** 2

    def standard_error(self, chance: Floats, modelled: Floats | None = None) -> float:
        """`modelled` is the chance that the estimator will weight by, if not the true one."""
        modelled = chance if modelled is None else modelled
        predicted = self._prediction(chance)
        gap = self.mean - predicted
        squares = predicted**2 + chance / modelled * (
            2 * predicted * gap + (self.variance + gap**2) / modelled
        )
        return float(
            np.sqrt((self.in_view + squares.sum()) / self.patients**2 + self.between_sites)
        )

    def _prediction(self, chance: Floats) -> Floats:
        weighted = self.terms.T * chance
        products = weighted @ (self.mean - self.explained)
        return self.explained + self.terms @ (np.linalg.pinv(weighted @ self.terms) @ products)


def make_forecast(
    cohort: Cohort,
    law: AfterDropout,
    time: float,
    estimator: PlannedEstimator,
    fitted_weights: Floats | None = None,
) -> Forecast:
    """`fitted_weights` are each patient's, when a fitted model lets some stand for others.

    The weighted Kaplan-Meier curve is the doubly robust estimator without covariates, and with
    no prediction of ψ. Fitting its weights acts as such a prediction.
    """
    size, lost, adjusted = len(cohort), cohort.lost, estimator == "dr"
    chances = OutcomeChances(cohort, law, time)
    own = cohort.weights
    weights = own if fitted_weights is None else own * fitted_weights
    death_risk, closing_risk = _relative_risks(cohort) if adjusted else np.ones((2, size))
    death_hazard, closing_hazard, at_risk = _baselines(chances, weights, death_risk, closing_risk)
    floor = FOLLOW_UP_FLOOR if adjusted else 1 / size

    expected, residual, square, dies = np.empty((4, size))
    for batch in blocks(np.arange(size), CELLS):
        hazard = np.outer(death_risk[batch], death_hazard)
        cumulative = np.cumsum(hazard, axis=1)
        followed = np.exp(-np.outer(closing_risk[batch], np.cumsum(closing_hazard)))
        if cohort.design.entry is not None:  # the risk set also grows
            followed = at_risk / size * np.exp(cumulative - hazard)
        effect = np.exp(cumulative - cumulative[:, -1:]) / np.maximum(followed, floor)
        effect *= chances.entered(batch)
        if_alive = np.pad(np.cumsum(effect * np.expm1(-hazard), axis=1), ((0, 0), (1, 0)))
        if_dead = effect + if_alive[:, 1:]
        dying, leaving = chances.of(batch)
        dies[batch] = dying.sum(axis=1)
        expected[batch] = -np.expm1(-cumulative[:, -1])
        residual[batch] = (dying * if_dead).sum(axis=1) + (leaving * if_alive).sum(axis=1)
        square[batch] = (dying * if_dead**2).sum(axis=1) + (leaving * if_alive**2).sum(axis=1)

    mortality = float(np.mean(own * expected + weights * residual).clip(0, 1))
    mean = own * (expected + residual - mortality)
    predicts = adjusted or fitted_weights is not None
    return Forecast(
        patients=size,
        mortality=mortality,
        in_view=float(mean[~lost] @ mean[~lost]),
        dying=dies[lost],
        mean=mean[lost],
        variance=(own**2 * np.maximum(square - residual**2, 0.0))[lost],
        explained=(own * (expected - mortality))[lost],
        terms=own[lost, None] * _regression_terms(cohort)[:, : None if predicts else 0],
        at_risk=float(at_risk[-1]),
    )


def _relative_risks(cohort: Cohort) -> Floats:
    """Of death and of the end of follow-up, by Cox models of the clinic's own records.

    These exist before anyone is traced, and only their ratios between patients are used.
    """
    design = design_matrix(cohort, cohort.baseline, np.ones(len(cohort), dtype=bool))
    recorded = cohort.recorded_time
    events = (cohort.died & ~cohort.lost, ~cohort.died & ~cohort.lost)
    return np.array([fit_cox("", design, recorded, event).risk(design.values) for event in events])


def _baselines(
    chances: OutcomeChances, weights: Floats, death_risk: Floats, closing_risk: Floats
) -> tuple[Floats, Floats, Floats]:
    """In each cell: the hazards of death and of follow-up having just ended, and the risk set."""
    scales = weights * np.array([np.ones(len(weights)), death_risk, closing_risk])
    deaths, waiting, exits = np.zeros((3, CELLS)), np.zeros((3, CELLS)), np.zeros((3, CELLS + 1))
    for batch in blocks(np.arange(len(weights)), CELLS):
        dying, leaving = chances.of(batch)
        deaths += scales[:, batch] @ dying
        exits += scales[:, batch] @ leaving
        waiting += scales[:, batch] @ ~chances.entered(batch)
    at_risk = np.cumsum((deaths + exits[:, 1:])[:, ::-1], axis=1)[:, ::-1] - waiting
    arriving = at_risk + exits[:, :-1]
    closing = _hazard(exits[0, :-1], *arriving[[0, 2]])
    return _hazard(deaths[0], at_risk[0], at_risk[1]), closing, at_risk[0]


def _hazard(events: Floats, at_risk: Floats, total_risk: Floats) -> Floats:
    """Kaplan-Meier's step, for a patient whose relative risk is 1."""
    hazard, some = np.zeros(CELLS), total_risk > 0
    share = np.minimum(events[some] / at_risk[some], ALMOST_ALL)
    hazard[some] = -np.log1p(-share) * at_risk[some] / total_risk[some]
    return hazard


def _regression_terms(cohort: Cohort) -> Floats:
    values = design_matrix(cohort, dropout_covariates(cohort), cohort.lost).values
    return np.column_stack([np.ones(len(values)), values[:, independent_columns(values)]])
