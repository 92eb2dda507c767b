"""Simultaneous bands, the bootstrap, and the coarsened grid."""

from dataclasses import replace
from unittest.mock import patch

import numpy as np

from dsengine.core.arrays import Floats
from dsengine.core.parallel import run_seeded
from dsengine.core.progress import silent
from dsengine.core.settings import Settings
from dsengine.estimation.engine import estimate_curve
from dsengine.estimation.inference.bands import simultaneous_band
from dsengine.simulation.generators import EXAMPLE_SIZE, simulate_cohort, true_mortality
from dsengine.simulation.runs import Simulation
from validation.runs import SEED, run
from validation.tables import markdown, points

BAND_TIMES = np.linspace(0.05, 2, 40)
BAND_ESTIMATORS = ("de-cox", "de-pooled", "dr", "km-w")
BOOTSTRAP_DRAWS = 100
COARSENED_SIZE = 20_000


def bands(replicates: int) -> str:
    limits = np.array(run_seeded(_limits, replicates, SEED, "Cohort", silent))
    truth = true_mortality("clinic", BAND_TIMES)
    inside = (limits[..., 0, :] <= truth) & (truth <= limits[..., 1, :])
    whole, late = inside.all(axis=-1).mean(0), inside[..., BAND_TIMES >= 0.5].all(axis=-1).mean(0)
    return markdown(
        ["Estimator", "Usual intervals", "Simultaneous band", "Simultaneous band, from t = 0.5"],
        [
            (f"`{key}`", *map(points, (*whole[index], late[index, 1])))
            for index, key in enumerate(BAND_ESTIMATORS)
        ],
    )


def _limits(seed: np.random.SeedSequence) -> Floats:
    cohort = simulate_cohort("clinic", EXAMPLE_SIZE, seed)
    curves = [estimate_curve(cohort, key, BAND_TIMES, Settings()) for key in BAND_ESTIMATORS]
    return np.array([[(c.lower, c.upper), simultaneous_band(c, Settings())] for c in curves])


def bootstrap(replicates: int) -> str:
    study = Simulation("clinic", EXAMPLE_SIZE, replicates // 5, ("de-cox", "dr"), (1,), seed=SEED)
    own, resampled = run(study), run(replace(study, settings=Settings(bootstrap=BOOTSTRAP_DRAWS)))
    rows = [
        (
            f"`{first.estimator}`",
            *(points(x, 2) for x in (first.sd, first.mean_se, second.mean_se)),
            *map(points, (first.coverage, second.coverage)),
        )
        for first, second in zip(own.itertuples(), resampled.itertuples(), strict=True)
    ]
    header = ["Estimator", "SD", "Usual SE", "Bootstrap SE", "Usual coverage", "Bootstrap coverage"]
    size = f"The table uses {study.replicates} cohorts, with {BOOTSTRAP_DRAWS} draws for each."
    return f"{size}\n\n{markdown(header, rows)}"


def coarsening(replicates: int) -> str:
    keys, rows = ("de-cox", "de-ln", "dr"), []
    for model, times in (("clinic", BAND_TIMES[3::4]), ("gm1", np.linspace(0.4, 1.3, 10))):
        cohort = simulate_cohort(model, COARSENED_SIZE, SEED)
        coarse = [estimate_curve(cohort, key, times, Settings()) for key in keys]
        with patch("dsengine.estimation.models.coarsening.MAX_DISTINCT_TIMES", np.inf):
            afresh = replace(cohort, in_view_fits={})
            exact = [estimate_curve(afresh, key, times, Settings()) for key in keys]
        gaps = [np.abs(a.mortality - b.mortality).max() for a, b in zip(coarse, exact, strict=True)]
        rows.append((f"`{model}`", *(points(gap, 3) for gap in gaps)))
    return markdown(["Model", *(f"`{key}`" for key in keys)], rows)
