"""The bootstrap that refits every model, for any estimator."""

from functools import partial

import numpy as np

from dsengine.core.arrays import Floats
from dsengine.core.cohort import Cohort
from dsengine.core.parallel import run_seeded
from dsengine.core.progress import Progress
from dsengine.core.results import CannotEstimate
from dsengine.core.settings import Settings
from dsengine.estimation.estimators import Estimator
from dsengine.estimation.models.covariates import comparable_columns, dropout_covariates


def bootstrap_draws(
    cohort: Cohort,
    estimator: Estimator,
    times: Floats,
    settings: Settings,
    progress: Progress,
    workers: int = -1,
) -> Floats:
    """Draws × times, the same for any row order and number of workers. A failed draw is NaN."""
    draw = partial(_draw, _in_fixed_order(cohort, settings), estimator, times, settings)
    return np.array(
        run_seeded(draw, settings.bootstrap, settings.seed, "Bootstrap draw", progress, workers)
    )


def _draw(
    cohort: Cohort,
    estimator: Estimator,
    times: Floats,
    settings: Settings,
    seed: np.random.SeedSequence,
) -> Floats:
    positions = np.random.default_rng(seed).integers(len(cohort), size=len(cohort))
    try:
        return estimator.fit(cohort.take(positions), times, settings).mortality.clip(0, 1)
    except CannotEstimate:
        return np.full(len(times), np.nan)


def _in_fixed_order(cohort: Cohort, settings: Settings) -> Cohort:
    chosen = (name for name in settings.selection or () if name in cohort.covariates)
    names = (*dropout_covariates(cohort), *chosen)
    keys = [cohort.time, cohort.dropout_time, cohort.died, cohort.not_found, cohort.withheld]
    keys += [column for column in (cohort.potential, cohort.probability) if column is not None]
    return cohort.take(np.lexsort([*keys, *comparable_columns(cohort, names)]))
