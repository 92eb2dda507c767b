"""Single Kaplan-Meier curves: of clinic records, of known outcomes, and weighted by 1/π."""

import numpy as np

from dsengine.core.arrays import Floats, blocks
from dsengine.core.cohort import Cohort
from dsengine.core.progress import Progress
from dsengine.core.results import CannotEstimate, Fit, Influence
from dsengine.core.settings import Settings
from dsengine.estimation.inference.influence import InfluenceCollector, leverage_allowance
from dsengine.estimation.models.product_limit import ProductLimit
from dsengine.estimation.models.selection import Selection, fit_selection


def fit_clinic_records(
    cohort: Cohort, times: Floats, settings: Settings, progress: Progress
) -> Fit:
    time, died = cohort.recorded_time, cohort.died & ~cohort.lost
    curve = ProductLimit(time, died, cohort.weights, times, cohort.design.entry)
    return Fit(curve.mortality, _influence(cohort, curve))


def fit_complete_cases(
    cohort: Cohort, times: Floats, settings: Settings, progress: Progress
) -> Fit:
    if not cohort.known.any():
        raise CannotEstimate("No patient's outcome is known: all are lost and none is traced.")
    curve = _known_outcomes(cohort, cohort.known, times)
    return Fit(curve.mortality, _influence(cohort, curve))


def fit_weighted(cohort: Cohort, times: Floats, settings: Settings, progress: Progress) -> Fit:
    selection = fit_selection(cohort, settings.selection)
    curve = _known_outcomes(cohort, selection.weights, times)
    models = (selection.summary,) if selection.summary else ()
    influence = _influence_with_selection(cohort, curve, selection)
    return Fit(curve.mortality, influence, selection.notes, models, weights=selection.weights)


def _known_outcomes(cohort: Cohort, weights: np.ndarray, times: Floats) -> ProductLimit:
    weights = weights * cohort.weights
    return ProductLimit(cohort.time, cohort.died, weights, times, cohort.design.entry)


def _influence(cohort: Cohort, curve: ProductLimit) -> Influence:
    size, width = len(curve.weights), len(curve.mortality)
    collector = InfluenceCollector(cohort, width)
    for batch in blocks(np.arange(size), width):
        collector.add(batch, size * curve.influence(batch))
    return collector.finish()


def _influence_with_selection(
    cohort: Cohort, curve: ProductLimit, selection: Selection
) -> Influence:
    """A patient also moves the selection model, and through it every traced patient's weight."""
    size, width = len(curve.weights), len(curve.mortality)
    batches = list(blocks(np.arange(size), width))
    scores, fitted = selection.scores, selection.fitted
    pull = scores @ selection.covariance
    slopes = sum(scores[batch].T @ curve.influence(batch) for batch in batches)
    # This amounts to a regression among the traced, in which each has a leverage.
    leverage = (curve.weights > 0) * np.sum(pull * scores, axis=1) / np.maximum(1 - fitted, 1e-12)
    allowance = leverage_allowance(leverage)
    collector = InfluenceCollector(cohort, width, selection.groups)
    for batch in batches:
        direct = curve.influence(batch)
        values = direct - pull[batch] @ slopes
        residuals = values - fitted[batch, None] * direct
        collector.add(batch, size * (values + allowance[batch, None] * residuals))
    return collector.finish()
