"""Every estimator at the product's own settings, against the known truth."""

from functools import partial

import numpy as np
import pandas as pd

from dsengine.core.arrays import Floats
from dsengine.core.parallel import run_seeded
from dsengine.core.progress import silent
from dsengine.core.settings import Settings
from dsengine.estimation.engine import estimate_curve
from dsengine.estimation.estimators import ESTIMATORS
from dsengine.simulation.generators import EXAMPLE_SIZE, MODELS
from dsengine.simulation.runs import Simulation, summarise
from validation.designs import PATIENTS
from validation.planning import after_tracing, complete_cohort
from validation.runs import SEED, run
from validation.tables import failures, markdown, points

DEDUCTIVE = ("de-cox", "de-ln")
CLINIC_ESTIMATORS = ("de-cox", "de-cox-fixed-step", "de-ln", "de-ln-fixed-step")
CLINIC_ESTIMATORS += tuple(key for key in ESTIMATORS if key not in DEDUCTIVE)
MEASURES = ("bias", "sd", "mean_se", "coverage")
SHARE_TRACED_AT_RANDOM = 0.14  # as many as the clinic model traces


def clinic(replicates: int) -> str:
    parts = []
    for gamma in (None, 2, 1):
        table = run(
            Simulation("clinic", EXAMPLE_SIZE, replicates, CLINIC_ESTIMATORS, None, gamma, SEED)
        )
        title = f"Limit γ = {gamma} {'year' if gamma == 1 else 'years'}" if gamma else "No limit"
        parts += [f"### {title}", _by_time(table), failures(table)]
    return "\n\n".join(parts)


def random_tracing(replicates: int) -> str:
    """Stratified Kaplan-Meier is biased even when every dropout has the same chance."""
    study = Simulation("clinic", EXAMPLE_SIZE, replicates, ("km-s", "km-w"), seed=SEED)
    outcomes = run_seeded(partial(_traced_at_random, study), replicates, SEED, "Cohort", silent)
    return _by_time(summarise(study, np.array(outcomes)))


def _traced_at_random(study: Simulation, seed: np.random.SeedSequence) -> Floats:
    """Estimators × times × (estimate, standard error, lower, upper) in one cohort."""
    random = np.random.default_rng(seed)
    complete, _ = complete_cohort(random)
    traced = complete.lost & (random.random(len(complete)) < SHARE_TRACED_AT_RANDOM)
    cohort = after_tracing(complete, traced, traced)
    settings = Settings(selection=(), seed=int(random.integers(2**32)))
    curves = [estimate_curve(cohort, key, study.sorted_times, settings) for key in study.estimators]
    return np.array([np.c_[c.mortality, c.se, c.lower, c.upper] for c in curves])


def pooled(replicates: int) -> str:
    sizes = {"clinic": EXAMPLE_SIZE, "gm1": 500, "gm2": 500, "programme": PATIENTS}
    rows = [
        (f"`{model}`", f"{size:,}", f"{row.time:g}", points(row.truth), _cell(row))
        for model, size in sizes.items()
        for row in run(Simulation(model, size, replicates, ("de-pooled",), seed=SEED)).itertuples()
    ]
    return markdown(["Model", "Patients", "t", "Truth", "`de-pooled`"], rows)


def five_levels(replicates: int) -> str:
    table = run(Simulation("gm1-levels", 2000, replicates, (*DEDUCTIVE, "dr", "km-c"), seed=SEED))
    return _by_time(table)


def paper_models(replicates: int) -> str:
    tables = [
        run(Simulation(m, 500, replicates, tuple(ESTIMATORS), seed=SEED)) for m in ("gm1", "gm2")
    ]
    rows = [
        (f"`{first.estimator}`", _cell(first), _cell(second))
        for first, second in zip(*(table.itertuples() for table in tables), strict=True)
    ]
    return markdown(["Estimator", "GM-1", "GM-2"], rows)


def small_cohorts(replicates: int) -> str:
    rows = []
    for model in (name for name in MODELS if name != "programme"):  # it has 30 sites
        table = run(Simulation(model, 50, replicates, tuple(ESTIMATORS), seed=SEED))
        failed = table.groupby("estimator", sort=False)["failed"].max()
        rows.append((f"`{model}`", *map(points, failed)))
    return markdown(["Model", *(f"`{key}`" for key in ESTIMATORS)], rows)


def _cell(row: pd.Series) -> str:
    return " / ".join(
        points(getattr(row, name), 1 if name == "coverage" else 2) for name in MEASURES
    )


def _by_time(table: pd.DataFrame) -> str:
    truths = table.groupby("time")["truth"].first()
    return markdown(
        ["Estimator", *(f"t = {t:g} (truth {points(truth)})" for t, truth in truths.items())],
        [
            (f"`{key}`", *map(_cell, rows.itertuples()))
            for key, rows in table.groupby("estimator", sort=False)
        ],
    )
