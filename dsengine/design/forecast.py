"""The standard error that a tracing design would give, before anyone is sought.

With ψ a patient's influence on the Kaplan-Meier curve of complete data, π a dropout's chance of
being traced, and m the estimator's prediction of ψ,

    n² × variance = Σ over patients of E ψ²  +  Σ over dropouts of (1/π − 1) × E (ψ − m)².

The first sum is what tracing everyone would leave. Only the second depends on the design.
"""

from dataclasses import dataclass

import numpy as np

from dsengine.arrays import Floats, Ints, blocks
from dsengine.cohort import Cohort
from dsengine.design.after_dropout import AfterDropout
from dsengine.models.covariates import design_matrix, dropout_covariates, independent_columns
from dsengine.models.product_limit import ProductLimit
from dsengine.times import later

CELLS = 50  # the time up to the planning time is cut into this many


@dataclass(frozen=True)
class Forecast:
    """The arrays have an entry for each dropout."""

    patients: int
    mortality: float
    in_view: float  # Σ ψ² over the patients in view
    mean: Floats  # E ψ
    variance: Floats  # of ψ
    terms: Floats  # what the estimator predicts ψ from; no columns if it predicts nothing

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
        return float(np.sqrt(self.in_view + squares.sum()) / self.patients)

    def _prediction(self, chance: Floats) -> Floats:
        weighted = self.terms.T * chance
        return self.terms @ (np.linalg.pinv(weighted @ self.terms) @ (weighted @ self.mean))


class _Outcomes:
    """The chance of each outcome: dying in cell j, or leaving alive after e whole cells."""

    def __init__(self, cohort: Cohort, law: AfterDropout, time: float) -> None:
        self._law = law
        self._ends = np.linspace(0, time, CELLS + 1)[1:]
        self._middles = self._ends - time / CELLS / 2
        self._dropout_time = cohort.dropout_time[cohort.lost]
        self._potential = None if cohort.potential is None else cohort.potential[cohort.lost]
        if self._potential is None:
            # The clinic's records show how long follow-up lasts, as dropout only censors it.
            recorded = np.where(cohort.lost, cohort.dropout_time, cohort.time)
            closed = ~cohort.lost & ~cohort.died
            ending = ProductLimit(recorded, closed, np.ones(len(cohort)), self._middles)
            self._followed = 1 - ending.mortality

        seen = cohort.time[~cohort.lost]
        dead = cohort.died[~cohort.lost] & ~later(seen, time)
        cells = np.minimum(np.searchsorted(self._ends, seen[dead]), CELLS - 1)
        self.in_view_deaths = np.bincount(cells, minlength=CELLS)
        exposures = np.searchsorted(self._middles, seen[~dead], side="right")
        self.in_view_alive = np.bincount(exposures, minlength=CELLS + 1)

    def of_dropouts(self, dropouts: Ints) -> tuple[Floats, Floats]:
        survival = self._law.survival(dropouts, self._dropout_time, self._ends)
        survival = np.pad(survival, ((0, 0), (1, 0)), constant_values=1.0)
        followed = self._chance_followed(dropouts)
        leaving = -np.diff(followed, prepend=1.0, append=0.0)
        return -np.diff(survival) * followed, survival * leaving

    def _chance_followed(self, dropouts: Ints) -> Floats:
        if self._potential is not None:
            return (self._potential[dropouts, None] >= self._middles).astype(float)
        passed = np.searchsorted(self._middles, self._dropout_time[dropouts], side="right")
        at_dropout = np.append(1.0, self._followed)[passed, None]
        ratio = self._followed / np.maximum(at_dropout, np.finfo(float).eps)
        return np.where(np.arange(CELLS) < passed[:, None], 1.0, ratio)


def make_forecast(
    cohort: Cohort, law: AfterDropout, time: float, regresses: bool, weights: Floats | None = None
) -> Forecast:
    """`weights` says how much each dropout counts, when some are to stand for others."""
    outcomes = _Outcomes(cohort, law, time)
    count = cohort.counts.lost
    weights = np.ones(count) if weights is None else weights
    batches = list(blocks(np.arange(count), CELLS))
    deaths, alive = outcomes.in_view_deaths.astype(float), outcomes.in_view_alive.astype(float)
    for batch in batches:
        dying, leaving = outcomes.of_dropouts(batch)
        deaths += weights[batch] @ dying
        alive += weights[batch] @ leaving

    at_risk = np.cumsum((deaths + alive[1:])[::-1])[::-1]
    hazard = np.divide(deaths, at_risk, out=np.zeros(CELLS), where=at_risk > 0)
    survival = float(np.prod(1 - hazard))
    survivors = at_risk - deaths
    effect = np.divide(len(cohort) * survival, survivors, out=np.zeros(CELLS), where=survivors > 0)
    if_alive = -np.append(0.0, np.cumsum(effect * hazard))
    if_dead = effect + if_alive[1:]

    mean, square = np.empty(count), np.empty(count)
    for batch in batches:
        dying, leaving = outcomes.of_dropouts(batch)
        mean[batch] = dying @ if_dead + leaving @ if_alive
        square[batch] = dying @ if_dead**2 + leaving @ if_alive**2
    return Forecast(
        patients=len(cohort),
        mortality=1 - survival,
        in_view=float(outcomes.in_view_deaths @ if_dead**2 + outcomes.in_view_alive @ if_alive**2),
        mean=mean,
        variance=np.maximum(square - mean**2, 0.0),
        terms=_regression_terms(cohort) if regresses else np.empty((count, 0)),
    )


def _regression_terms(cohort: Cohort) -> Floats:
    values = design_matrix(cohort, dropout_covariates(cohort), cohort.lost).values
    return np.column_stack([np.ones(len(values)), values[:, independent_columns(values)]])
