"""Single Kaplan-Meier curves: of clinic records, of known outcomes, and weighted by 1/π."""

import numpy as np

from dsengine.arrays import Floats, blocks
from dsengine.cohort import Cohort
from dsengine.inference.influence import InfluenceCollector
from dsengine.models.product_limit import ProductLimit
from dsengine.models.selection import Selection, fit_selection
from dsengine.progress import Progress
from dsengine.result import CannotEstimate, Fit, Influence
from dsengine.settings import Settings


def fit_clinic_records(
    cohort: Cohort, times: Floats, settings: Settings, progress: Progress
) -> Fit:
    time = np.where(cohort.lost, cohort.dropout_time, cohort.time)
    curve = ProductLimit(time, cohort.died & ~cohort.lost, np.ones(len(cohort)), times)
    return Fit(curve.mortality, _influence(curve))


def fit_complete_cases(
    cohort: Cohort, times: Floats, settings: Settings, progress: Progress
) -> Fit:
    if not cohort.known.any():
        raise CannotEstimate("No patient's outcome is known: all are lost and none is traced.")
    curve = ProductLimit(cohort.time, cohort.died, cohort.known.astype(float), times)
    return Fit(curve.mortality, _influence(curve))


def fit_weighted(cohort: Cohort, times: Floats, settings: Settings, progress: Progress) -> Fit:
    selection = fit_selection(cohort, settings.selection)
    curve = ProductLimit(cohort.time, cohort.died, selection.weights, times)
    models = (selection.summary,) if selection.summary else ()
    return Fit(curve.mortality, _influence(curve, selection), selection.notes, models)


def _influence(curve: ProductLimit, selection: Selection | None = None) -> Influence:
    size, width = len(curve.weights), len(curve.mortality)
    batches = list(blocks(np.arange(size), width))
    scores, through_selection = np.empty((size, 0)), np.empty((0, width))
    if selection is not None:
        # A patient also moves the selection model, and through it every traced patient's weight.
        scores = selection.scores
        slopes = sum(scores[batch].T @ curve.influence(batch) for batch in batches)
        through_selection = selection.covariance @ slopes
    collector = InfluenceCollector(size, width)
    for batch in batches:
        collector.add(batch, size * (curve.influence(batch) - scores[batch] @ through_selection))
    return collector.finish()
