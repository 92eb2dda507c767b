"""Each fault of real studies, with and without its remedy, read from a register of dates."""

import math
import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from dsengine.core.arrays import Floats
from dsengine.core.parallel import run_seeded
from dsengine.core.plurals import counted
from dsengine.core.progress import silent
from dsengine.core.settings import Settings
from dsengine.core.units import DAYS_A_YEAR
from dsengine.estimation.engine import estimate_curve
from dsengine.intake.checks.whole import BY_CHANCE
from dsengine.intake.formats.frames import frame_table
from dsengine.intake.mapping import Assignment, ColumnMapping, FileMapping
from dsengine.intake.reader import read_tables
from dsengine.simulation.generators import EXAMPLE_SIZE, MODELS, true_mortality
from dsengine.simulation.programme import CLOSING, COVARIATES, Programme
from validation.runs import SEED
from validation.tables import markdown, points

PATIENTS = 6000
MONTHS = {30: 1, 91: 3, 182: 6, 365: 12, 548: 18, 730: 24}  # by day
Register = Callable[[np.random.SeedSequence], pd.DataFrame]


@dataclass(frozen=True)
class Arm:
    """One way to analyse a study. `choices` are given to the reader."""

    label: str
    estimators: tuple[str, ...] = ("dr",)
    choices: Mapping[str, Any] = field(default_factory=dict)
    settings: Settings = field(default_factory=Settings)


@dataclass(frozen=True)
class Case:
    source: str | Programme  # of the truth
    register: Register
    arms: tuple[Arm, ...]
    days: tuple[int, ...] = (182, 365, 730)


def programme(*arms: Arm, days=(182, 365, 730), size=PATIENTS, **study: Any) -> Case:
    model = Programme(**study)
    return Case(model, partial(model.register, size), arms, days)


def clinic_register(
    seed: np.random.SeedSequence, traced: int | None = None, within: float = math.inf
) -> pd.DataFrame:
    """The `clinic` model as dates. It traces as the model does, or this number at random.

    Only those lost for at most `within` days are sought.
    """
    random = np.random.default_rng(seed)
    truth = MODELS["clinic"].draw(random, EXAMPLE_SIZE)
    death, closing, visit = (
        np.ceil(years.clip(max=100) * DAYS_A_YEAR)
        for years in (truth.death, truth.potential, truth.dropout)
    )
    lost = truth.dropout < np.minimum(truth.death, closing / DAYS_A_YEAR)
    eligible = lost & (closing - visit <= within)
    turn = np.where(eligible, random.random(EXAMPLE_SIZE), np.inf)
    found = turn < (truth.tracing_chance if traced is None else np.sort(turn)[traced])
    dead = (death <= closing) & (found | ~lost)

    def date(days: np.ndarray, given: np.ndarray | bool = True) -> np.ndarray:
        moments = CLOSING + (days - closing).astype("timedelta64[D]")
        return np.where(given, moments, np.datetime64("NaT"))

    return pd.DataFrame(
        {
            "Age": truth.covariates["age"],
            "CD4": truth.covariates["cd4"],
            "Enrolment date": date(0 * closing),
            "Status": np.select([lost, dead], ["Lost", "Died"], "In care"),
            "Date lost": date(visit, lost),
            "Tracing outcome": np.select([found & dead, found], ["Died", "Alive"], ""),
            "Date of death": date(death, dead),
            "Closing date": date(closing),
        }
    )


def clinic(*arms: Arm, days: tuple[int, ...], **study: Any) -> Case:
    arms = tuple(replace(arm, choices={"baseline": ("Age", "CD4"), **arm.choices}) for arm in arms)
    return Case("clinic", partial(clinic_register, **study), arms, days)


def roles(**columns: str | None) -> dict[str, FileMapping]:
    return {"file": FileMapping(columns=tuple(Assignment(*item) for item in columns.items()))}


NO_WINDOW, NO_GROUPS = {"closing_window": 0}, {"sampled_within": ()}
EXCLUDED = {"exclude": ("death_date:blank",)}
SAMPLED = {"sites_sampled": True}
OPENED = {"observed_from": str(CLOSING - np.timedelta64(round(3 * DAYS_A_YEAR), "D"))}
LOGLOG = Settings(interval="loglog")
BOTH, THREE = ("dr", "de-pooled"), ("dr", "de-pooled", "km-w")

CASES = {
    "closing-window": programme(
        Arm("No window", choices=NO_WINDOW),
        Arm("Closing window (default)"),
        days=(91, 182, 365),
        enrolment_years=1.5,
        sought=PATIENTS,
        found=1.0,
    ),
    "within-sites": programme(
        Arm("Sites ignored", choices=NO_GROUPS), Arm("Weights within sites (default)", THREE)
    ),
    "some-sites": programme(
        Arm("Sites ignored", choices=NO_GROUPS),
        Arm("Those sites stand for the rest (default)"),
        tracing_sites=10,
        sought=50,
    ),
    "sampled-sites": programme(
        Arm("Errors by patient"), Arm("Errors by site", BOTH, SAMPLED), sites=400, sampled_sites=12
    ),
    "weighted-sites": programme(
        Arm("No weights, errors by patient", choices=roles(weight=None)),
        Arm(
            "Weights, strata and errors by site",
            ("dr", "km-w"),
            SAMPLED | roles(site_stratum="Province"),
        ),
        sites=400,
        sampled_sites=24,
        sampling="by-size",
    ),
    "sampled-some-sites": programme(
        Arm("Weights, strata and errors by site", choices=SAMPLED | roles(site_stratum="Province")),
        sites=400,
        sampled_sites=24,
        sampling="by-size",
        tracing_sites=6,
        sought=60,
    ),
    "earlier-patients": programme(
        Arm("Counted from enrolment", choices={"earlier_patients": "keep"}),
        Arm("New patients only", choices=OPENED | {"earlier_patients": "new-only"}),
        Arm("Late entry", ("km-w",), {"earlier_patients": "late-entry"}),
        size=2 * PATIENTS,
        enrolment_years=8,
        opened_years_ago=3,
    ),
    "recent-only": clinic(
        Arm("Limit ignored", ("de-cox",), {"eligible_within": math.inf}),
        Arm("Limit noticed (default)", BOTH),
        days=(91, 182, 365, 730),
        traced=93,
        within=183,
    ),
    "undated-deaths": programme(
        Arm("Rows excluded", choices=EXCLUDED), Arm("Dates imputed (default)"), undated=0.3
    ),
    "few-traced": clinic(
        Arm("Log(−log) interval", settings=LOGLOG),
        Arm("Gamma interval (default)"),
        days=(30, 91, 182, 365, 730),
        traced=30,
    ),
    "pooled-under-limit": clinic(
        Arm("The paper's estimator", ("de-cox",)),
        Arm("Pooled", ("de-pooled",)),
        days=(182, 365, 548, 730),
        within=365,
    ),
    "together": programme(
        Arm("No remedy", choices=NO_WINDOW | NO_GROUPS | EXCLUDED),
        Arm("All three (default)"),
        days=(91, 182, 365),
        enrolment_years=1.5,
        undated=0.3,
    ),
}


def section(name: str, replicates: int, seed: int = SEED) -> str:
    case = CASES[name]
    print(f"{name}: {replicates} registers", file=sys.stderr, flush=True)
    outcomes = np.array(run_seeded(partial(_analyse, case), replicates, seed, "Study", silent))
    truths = true_mortality(case.source, np.array(case.days) / DAYS_A_YEAR)
    labels = [(arm.label, f"`{key}`") for arm in case.arms for key in arm.estimators]
    rows = [
        (*label, *(_cell(outcomes[:, row, at], truth) for at, truth in enumerate(truths)))
        for row, label in enumerate(labels)
    ]
    times = (
        f"{counted(MONTHS[day], 'month')} (truth {points(truth)})"
        for day, truth in zip(case.days, truths, strict=True)
    )
    table = markdown(["Analysis", "Estimator", *times], rows)
    if failed := int(np.isnan(outcomes).any(axis=(1, 2, 3)).sum()):
        table += f"\n\nIn {failed} of the studies an estimate or its interval was missing."
    return table


def _analyse(case: Case, seed: np.random.SeedSequence) -> Floats:
    """Rows of the table × times × (estimate, standard error, lower, upper, extrapolated)."""
    table, rows = frame_table(case.register(seed)), []
    for arm in case.arms:
        mapping = ColumnMapping(
            accept=BY_CHANCE, **{"unit": "days", "baseline": COVARIATES, **arm.choices}
        )
        cohort = read_tables(table, mapping).require_cohort()
        settings = replace(arm.settings, seed=int(seed.generate_state(1)[0]))
        for key in arm.estimators:
            curve = estimate_curve(cohort, key, case.days, settings)
            rows.append(
                np.c_[curve.mortality, curve.se, curve.lower, curve.upper, curve.extrapolated]
            )
    return np.array(rows)


def _cell(outcomes: Floats, truth: float) -> str:
    estimate, se, lower, upper, extrapolated = outcomes[~np.isnan(outcomes).any(axis=1)].T
    figures = (estimate.mean() - truth, estimate.std(ddof=1), se.mean())
    coverage = np.mean((lower <= truth) & (truth <= upper))
    text = " / ".join([*(points(figure, 2) for figure in figures), points(coverage)])
    return text + " †" * bool(extrapolated.mean() > 0.5)
