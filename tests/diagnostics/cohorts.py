"""Cohorts that are sound unless a fault is asked for."""

import numpy as np
import pandas as pd

from dsengine.core.cohort import build_cohort
from dsengine.core.settings import Settings
from dsengine.diagnostics import cohort_checks, time_checks
from dsengine.estimation.engine import estimate_curve

DEFAULTS = Settings()


def steady_death(random, patients):
    return random.exponential(4 * np.exp(-0.5 * patients.z))


def make_cohort(seed, size=1200, death=steady_death, chance=lambda patients: 0.3, **overrides):
    """Exponential deaths, dropout unrelated to anything, and tracing at random."""
    random = np.random.default_rng(seed)
    patients = pd.DataFrame(
        {
            "z": random.normal(size=size),
            "site": pd.Categorical(random.choice(["town", "village"], size)),
            "potential": random.uniform(1, 4, size),
            "l": random.exponential(3, size),
        }
    )
    died_at = np.asarray(death(random, patients))
    time = np.minimum(died_at, patients.potential.to_numpy())
    lost = patients.l.to_numpy() < time
    traced = lost & (random.random(size) < np.asarray(chance(patients)))
    known = ~lost | traced
    columns = {
        "lost": lost,
        "traced": traced,
        "time": np.where(known, time, np.nan),
        "event": np.where(known, died_at <= patients.potential, np.nan),
        "dropout_time": np.where(lost, patients.l, np.nan),
        "potential": patients.potential.to_numpy(),
        "ids": np.array([f"P{index:05d}" for index in range(size)]),
        "covariates": patients[["z", "site"]].assign(l=patients.l.where(lost)),
        "baseline": ("z",),
        "at_dropout": ("l",),
    }
    return build_cohort(**columns | overrides)


def all_checks(cohort, estimators=("de-cox", "dr"), time=1.0, settings=DEFAULTS):
    curves = [estimate_curve(cohort, key, [time], settings) for key in estimators]
    checks = cohort_checks(cohort, curves, settings) + time_checks(cohort, curves, time, settings)
    return {check.key: check for check in checks}
