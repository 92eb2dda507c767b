"""The doubly robust estimator: a pooled Cox prediction, corrected by weighted residuals."""

import numpy as np

from dsengine.core.arrays import Floats, Ints, blocks
from dsengine.core.cohort import Cohort
from dsengine.core.notes import remark
from dsengine.core.progress import Progress
from dsengine.core.results import Fit
from dsengine.core.settings import Settings
from dsengine.core.times import count_up_to, later
from dsengine.estimation.inference.influence import InfluenceCollector, leverage_allowance
from dsengine.estimation.models.covariates import (
    design_matrix,
    dropout_covariates,
    independent_columns,
)
from dsengine.estimation.models.fitting import fallback_notes
from dsengine.estimation.models.pooled_cox import fit_pooled_cox
from dsengine.estimation.models.selection import fit_selection

FOLLOW_UP_FLOOR = 0.05
LARGEST_HAZARD = 500.0  # exp() of it is finite, and survival there is zero for all purposes
TRACED_PER_TERM = 3  # with fewer, the regression of residuals would mostly fit noise


class _PooledModels:
    """What the two pooled Cox models predict for each patient, and leave over."""

    def __init__(self, cohort: Cohort, weights: Floats, times: Floats) -> None:
        known = cohort.known
        design, time, death, censoring, self.summaries, self.notes = fit_pooled_cox(cohort, weights)
        self.death_risk = death.risk(design.values)
        self.censoring_risk = censoring.risk(design.values)
        steps = np.flatnonzero(death.hazard[: count_up_to(death.times, times[-1:])[0]])
        self.width = len(steps) + len(times)
        self.ends = count_up_to(death.times[steps], times)
        self.death_hazard = np.append(0.0, np.cumsum(death.hazard[steps]))
        self.censoring_hazard = np.append(0.0, np.cumsum(censoring.hazard))[steps]
        self.exposure = np.searchsorted(death.times[steps], time, side="right")
        self.died = cohort.died & ~later(time, times[-1])
        floor_hazard = -np.log(FOLLOW_UP_FLOOR) / self.censoring_risk[known]
        floored_from = np.searchsorted(self.censoring_hazard, floor_hazard, side="right")
        binding = floored_from[floored_from < self.exposure[known]]
        self.floored = self.ends > binding.min(initial=len(steps))

    def survival(self, patients: Ints) -> Floats:
        hazard = np.outer(self.death_risk[patients], self.death_hazard[self.ends])
        return np.exp(-np.minimum(hazard, LARGEST_HAZARD))

    def residuals(self, patients: Ints) -> Floats:
        """S(t) Σ [dN(u) − Y(u) h(u)] / [S(u) G(u−)] over death times u ≤ t, for known outcomes.

        h(u) = 1 − S(u)/S(u−) is the discrete hazard, which keeps this exact with tied times.
        """
        hazard = np.outer(self.death_risk[patients], self.death_hazard)
        per_survivor = np.exp(np.minimum(hazard, LARGEST_HAZARD))
        censoring = np.outer(self.censoring_risk[patients], self.censoring_hazard)
        per_followed = np.exp(np.minimum(censoring, -np.log(FOLLOW_UP_FLOOR)))
        expected = np.zeros_like(hazard)
        np.cumsum(np.diff(per_survivor, axis=1) * per_followed, axis=1, out=expected[:, 1:])
        exposure = self.exposure[patients]
        dead = np.flatnonzero(self.died[patients])
        observed = np.zeros(len(patients))
        observed[dead] = per_survivor[dead, exposure[dead]] * per_followed[dead, exposure[dead] - 1]
        reached = np.minimum(exposure[:, None], self.ends)
        surplus = observed[:, None] * (exposure[:, None] <= self.ends)
        surplus -= np.take_along_axis(expected, reached, axis=1)
        return surplus / per_survivor[:, self.ends]


def fit(cohort: Cohort, times: Floats, settings: Settings, progress: Progress) -> Fit:
    selection = fit_selection(cohort, settings.selection)
    models = _PooledModels(cohort, selection.weights, times)
    notes = selection.notes + models.notes + fallback_notes(*models.summaries)

    terms, crowded = _dropout_terms(cohort)
    if crowded:
        text = "Too few were traced to predict dropouts' outcomes from covariates: a mean was used."
        notes += (remark("too-few-to-predict", text),)
    products = np.zeros((terms.shape[1], len(times)))
    for batch in blocks(np.flatnonzero(cohort.traced), models.width):
        products += terms[batch].T @ models.residuals(batch)
    inverse = np.linalg.inv(terms[cohort.traced].T @ terms[cohort.traced])
    coefficients = inverse @ products
    allowance = (selection.weights - 1) * leverage_allowance(np.sum(terms @ inverse * terms, 1))

    mortality = np.zeros(len(times))
    collector = InfluenceCollector(cohort, len(times), selection.groups)
    for batch in blocks(np.arange(len(cohort)), models.width):
        progress(batch[0] / len(cohort), "Weighing each patient's outcome")
        predicted = terms[batch] @ coefficients
        values = 1 - models.survival(batch) + predicted
        known = cohort.known[batch]
        surprise = models.residuals(batch[known]) - predicted[known]
        values[known] += selection.weights[batch[known], None] * surprise
        mortality += cohort.weights[batch] @ values / len(cohort)
        values[known] += allowance[batch[known], None] * surprise
        collector.add(batch, cohort.weights[batch, None] * values)

    if models.floored.any():
        text = (
            "Some patients had under a {floor:.0%} chance of being followed this long. "
            "Their weight was capped, so the estimate leans on the model of death."
        )
        notes += (remark("follow-up-capped", text, at=models.floored, floor=FOLLOW_UP_FLOOR),)
    summaries = ((selection.summary,) if selection.summary else ()) + models.summaries
    return Fit(mortality, collector.finish(mortality), notes, summaries, weights=selection.weights)


def _dropout_terms(cohort: Cohort) -> tuple[Floats, bool]:
    """Regressors for the residuals, zero in view; and whether the covariates had to go."""
    if cohort.known.all():
        return np.empty((len(cohort), 0)), False
    values = design_matrix(cohort, dropout_covariates(cohort), cohort.lost).values
    usable = independent_columns(values[cohort.traced[cohort.lost]])
    crowded = bool(usable.any() and cohort.traced.sum() < TRACED_PER_TERM * (usable.sum() + 1))
    values = values[:, usable & (not crowded)]
    terms = np.zeros((len(cohort), 1 + values.shape[1]))
    terms[cohort.lost] = np.column_stack([np.ones(len(values)), values])
    return terms, crowded
