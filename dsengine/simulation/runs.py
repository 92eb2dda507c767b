"""Simulation studies: how estimators do on many cohorts whose true mortality is known."""

from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
import pandas as pd

from dsengine.core.arrays import Floats
from dsengine.core.cohort import Cohort
from dsengine.core.errors import InputError
from dsengine.core.parallel import run_seeded
from dsengine.core.progress import Progress, silent
from dsengine.core.restriction import restrict
from dsengine.core.settings import Settings
from dsengine.estimation.engine import checked_times, estimate_curve
from dsengine.estimation.estimators import ESTIMATORS
from dsengine.simulation.generators import find_model, simulate_cohort, true_mortality
from dsengine.simulation.published import published
from dsengine.simulation.variants import find_variant

LARGEST_SIZE = 2_000_000
MAX_REPLICATES = 100_000


@dataclass(frozen=True)
class Simulation:
    model: str
    size: int
    replicates: int
    estimators: tuple[str, ...]
    times: tuple[float, ...] | None = None  # in years; None takes the model's own
    gamma: float | None = None
    seed: int = 0
    settings: Settings = field(default_factory=Settings)

    def __post_init__(self) -> None:
        if not 2 <= self.size <= LARGEST_SIZE:
            raise InputError(f"A cohort needs 2 to {LARGEST_SIZE:,} patients, not {self.size}.")
        if not 1 <= self.replicates <= MAX_REPLICATES:
            raise InputError(f"Ask for 1 to {MAX_REPLICATES:,} replicates, not {self.replicates}.")
        if not self.estimators:
            raise InputError("Choose at least one estimator.")
        if self.seed < 0:
            raise InputError(f"The seed must be a whole number from 0 up, not {self.seed}.")
        for key in self.estimators:
            find_variant(key)

    @property
    def sorted_times(self) -> Floats:
        model = find_model(self.model)
        return checked_times(model.default_times if self.times is None else self.times)


def run_simulation(
    simulation: Simulation, progress: Progress = silent, workers: int = -1
) -> pd.DataFrame:
    """A row for each estimator and time, on the mortality scale, as proportions."""
    return summarise(simulation, run_replicates(simulation, progress, workers))


def run_replicates(
    simulation: Simulation, progress: Progress = silent, workers: int = -1
) -> Floats:
    """Replicates × estimators × times × (estimate, standard error, lower, upper, α)."""
    work = partial(_replicate, simulation, simulation.sorted_times)
    return np.array(
        run_seeded(work, simulation.replicates, simulation.seed, "Cohort", progress, workers)
    )


def _replicate(simulation: Simulation, times: Floats, seed: np.random.SeedSequence) -> Floats:
    try:
        cohort = simulate_cohort(simulation.model, simulation.size, seed)
    except InputError:  # the reader can refuse a very small register
        return np.full((len(simulation.estimators), len(times), 5), np.nan)
    cohort = restrict(cohort, simulation.gamma)
    base = replace(simulation.settings, seed=int(seed.generate_state(5)[-1]))
    outcomes = []
    for key in simulation.estimators:
        variant = find_variant(key)
        estimator = ESTIMATORS[variant.estimator]
        given, settings = cohort, variant.settings(base)
        if simulation.model == "gm2" and estimator.takes_step_and_tilt and estimator.in_paper:
            given, settings = _with_log_dropout_time(cohort, settings)
        curve = estimate_curve(given, variant.estimator, times, settings)
        outcomes.append([curve.mortality, curve.se, curve.lower, curve.upper, curve.alpha])
    return np.transpose(outcomes, (0, 2, 1))


def _with_log_dropout_time(cohort: Cohort, settings: Settings) -> tuple[Cohort, Settings]:
    """The paper's tables are reproduced only with this. The selection model stays correct."""
    covariates = cohort.covariates.assign(log_l=np.log(cohort.dropout_time))
    selection = ("z", "l") if settings.selection is None else settings.selection
    return (
        replace(cohort, covariates=covariates, at_dropout=("log_l",)),
        replace(settings, selection=selection),
    )


def summarise(simulation: Simulation, replicates: Floats) -> pd.DataFrame:
    times = simulation.sorted_times
    truths = true_mortality(simulation.model, times)
    unrestricted = simulation.gamma is None or np.isinf(simulation.gamma)
    rows = []
    for which, key in enumerate(simulation.estimators):
        for when, (time, truth) in enumerate(zip(times, truths, strict=True)):
            paper = published(simulation.model if unrestricted else "", key, simulation.size, time)
            rows.append(
                {"estimator": key, "n": simulation.size, "time": time, "truth": truth}
                | _performance(replicates[:, which, when], truth)
                | dict(zip(("paper_bias", "paper_sd", "paper_coverage"), paper, strict=True))
            )
    return pd.DataFrame(rows)


def _performance(replicates: Floats, truth: float) -> dict[str, float]:
    """Among the replicates with an estimate and an interval; `failed` is the share without."""
    good = pd.DataFrame(replicates[:, :4], columns=["estimate", "se", "lower", "upper"]).dropna()
    count = len(good) or np.nan
    sd = good["estimate"].std()
    coverage = ((good["lower"] <= truth) & (truth <= good["upper"])).mean()
    # The SD's error allows for heavy tails, which a few large weights produce.
    squares = (good["estimate"] - good["estimate"].mean()) ** 2
    return {
        "bias": good["estimate"].mean() - truth,
        "sd": sd,
        "mean_se": good["se"].mean(),
        "coverage": coverage,
        "failed": 1 - len(good) / len(replicates),
        "bias_mcse": sd / np.sqrt(count),
        "sd_mcse": squares.std() / np.sqrt(count) / (2 * sd) if sd else 0.0,
        "coverage_mcse": np.sqrt(coverage * (1 - coverage) / count),
    }
