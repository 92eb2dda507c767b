"""The generative models: simulated cohorts whose true mortality is known."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd
from scipy.special import expit, logit, ndtr, ndtri

from dsengine.core.arrays import Floats
from dsengine.core.cohort import Cohort, build_cohort
from dsengine.core.errors import InputError
from dsengine.core.units import DAYS_A_YEAR
from dsengine.simulation.programme import Programme, read_register
from dsengine.simulation.searches import SEARCHES

EXAMPLE_SIZE = 1773
REGISTER_EXAMPLE_SIZE = 9000
TRUTH_PATIENTS = 4_000_000  # Monte Carlo error of at most 0.025 points


@dataclass(frozen=True)
class Population:
    """Everything about each patient, seen or not."""

    covariates: dict[str, Floats]
    death: Floats
    potential: Floats
    dropout: Floats  # infinite for those who would never drop out
    tracing_chance: Floats


@dataclass(frozen=True)
class Model:
    description: str
    draw: Callable[[np.random.Generator, int], Population] | Programme
    default_times: tuple[float, ...]


def _paper_population(
    random: np.random.Generator, z: Floats, death: Floats, potential: Floats, z_effect: float
) -> Population:
    stays = random.random(len(z)) < (z + 3) / 6
    dropout = np.where(stays, np.inf, random.uniform(death / 3, death))
    return Population({"z": z}, death, potential, dropout, expit((dropout + z_effect * z + 1) / 2))


def _weibull_population(random: np.random.Generator, z: Floats) -> Population:
    death = (random.exponential(size=len(z)) / np.exp(z)) ** (1 / 5)
    return _paper_population(random, z, death, random.uniform(0.5, 2, len(z)), z_effect=1)


def _gm1(random: np.random.Generator, size: int) -> Population:
    return _weibull_population(random, random.uniform(-2, 2, size))


def _gm1_levels(random: np.random.Generator, size: int) -> Population:
    return _weibull_population(random, random.integers(-2, 3, size).astype(float))


def _gm2(random: np.random.Generator, size: int) -> Population:
    z = random.uniform(-2, 2, size)
    below_seven = ndtr((np.log(7) - z) / 0.5)
    death, potential = np.exp(z + 0.5 * ndtri(random.random((2, size)) * below_seven))
    return _paper_population(random, z, death, potential, z_effect=-1)


def _clinic(random: np.random.Generator, size: int) -> Population:
    age = random.normal(38, 9, size).clip(18, 75)
    cd4 = random.gamma(2, 90, size).clip(2, 700)
    risk = np.exp(0.015 * (age - 38) - 0.004 * (cd4 - 180))
    potential = random.uniform(0.05, 3, size)
    dropout = 3.6 * random.weibull(0.7, size) * risk**-0.2
    death_in_care = (random.exponential(size=size) / (0.05 * risk)) ** 2
    death_after_dropout = dropout + (random.exponential(size=size) / (0.30 * risk)) ** 2.5
    death = np.where(dropout < death_in_care, death_after_dropout, death_in_care)
    chance = expit(logit(0.135) + 0.4 * (dropout - 0.6))
    return Population({"age": age, "cd4": cd4}, death, potential, dropout, chance)


MODELS = {
    "clinic": Model(
        "Shaped like an HIV clinic: 38% lost, 14% of them traced", _clinic, (0.5, 1, 1.5, 2)
    ),
    "programme": Model(
        "A national register: 30 sites, visits, a fixed number sought at each",
        Programme(),
        (0.5, 1, 2),
    ),
    "gm1": Model("The paper's first model: Weibull survival", _gm1, (0.7,)),
    "gm2": Model("The paper's second model: follow-up depends on the covariate", _gm2, (0.7,)),
    "gm1-levels": Model("The first model with a five-level covariate", _gm1_levels, (0.7,)),
    **{name: Model(*search, (1, 2, 3)) for name, search in SEARCHES.items()},
}


def find_model(name: str) -> Model:
    if name not in MODELS:
        raise InputError(f'There is no model "{name}". Choose from {", ".join(MODELS)}.')
    return MODELS[name]


def simulate_frame(
    model: str, size: int, seed: int | np.random.SeedSequence = 0, whole_days: bool = False
) -> pd.DataFrame:
    """A cohort in the paper's columns, in years, or in days rounded up if `whole_days`.

    A programme is a register of dates instead.
    """
    if isinstance(draw := find_model(model).draw, Programme):
        return draw.register(size, seed)
    random = np.random.default_rng(seed)
    population = draw(random, size)
    time = np.minimum(population.death, population.potential)
    lost = population.dropout < time
    traced = lost & (random.random(size) < population.tracing_chance)
    known = ~lost | traced
    frame = pd.DataFrame(
        {
            "id": np.arange(1, size + 1),
            **population.covariates,
            "l": np.where(lost, population.dropout, np.nan),
            "c": population.potential,
            "robs": (~lost).astype(int),
            "s": traced.astype(int),
            "x": np.where(known, time, np.nan),
            "delta": np.where(known, population.death <= population.potential, np.nan),
        }
    )
    if whole_days:
        frame[["l", "c", "x"]] = np.ceil(frame[["l", "c", "x"]] * DAYS_A_YEAR)
    return frame


def simulate_cohort(
    model: str, size: int, seed: int | np.random.SeedSequence = 0, whole_days: bool = False
) -> Cohort:
    """As `simulate_frame`, with all the model's covariates and the dropout time in use."""
    frame = simulate_frame(model, size, seed, whole_days)
    if isinstance(draw := find_model(model).draw, Programme):
        return read_register(frame, unit="days" if whole_days else "years", **draw.choices)
    baseline = tuple(frame.columns.drop(["id", "l", "c", "robs", "s", "x", "delta"]))
    return build_cohort(
        lost=frame["robs"].to_numpy() == 0,
        traced=frame["s"].to_numpy() == 1,
        time=frame["x"].to_numpy(),
        event=frame["delta"].to_numpy(),
        dropout_time=frame["l"].to_numpy(),
        potential=frame["c"].to_numpy(),
        ids=frame["id"].astype(str).to_numpy(),
        covariates=frame[[*baseline, "l"]],
        baseline=baseline,
        at_dropout=("l",),
        unit="days" if whole_days else "years",
    )


def example_frame() -> pd.DataFrame:
    """The dashboard's simulated example, in whole days, with a column to compare groups by."""
    frame = simulate_frame("clinic", EXAMPLE_SIZE, whole_days=True)
    return frame.assign(cd4_group=np.where(frame["cd4"] < 200, "Under 200", "200 or more"))


def register_example() -> pd.DataFrame:
    """The dashboard's second example: a national programme, as a register of dates."""
    return Programme(undated=0.15).register(REGISTER_EXAMPLE_SIZE)


@cache
def _sorted_deaths(model: str | Programme) -> Floats:
    random = np.random.default_rng(0)
    source = find_model(model).draw if isinstance(model, str) else model
    draw = source.analysed if isinstance(source, Programme) else source
    draws = [draw(random, TRUTH_PATIENTS // 8).death for _ in range(8)]
    return np.sort(np.concatenate(draws).astype(np.float32))


def true_mortality(model: str | Programme, times: Floats) -> Floats:
    """P(T ≤ t), with t in years."""
    limits, deaths = np.asarray(times, dtype=np.float32), _sorted_deaths(model)
    return np.searchsorted(deaths, limits, side="right") / len(deaths)
