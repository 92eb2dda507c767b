"""Studies in which a rule gave some dropouts no chance, or tracing left some time unseen."""

import sys
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
import pandas as pd

from dsengine.core.arrays import Floats
from dsengine.core.cohort import Cohort
from dsengine.core.parallel import run_seeded
from dsengine.core.progress import silent
from dsengine.core.restriction import bars_many, only_eligible
from dsengine.core.settings import Settings
from dsengine.core.units import DAYS_A_YEAR
from dsengine.estimation.engine import estimate_curve
from dsengine.intake.mapping import ColumnMapping
from dsengine.intake.reader import cohort_from_frame
from dsengine.simulation.generators import simulate_frame
from dsengine.simulation.programme import Programme, read_register
from validation.frail_programme import RULES, SHAPES, FrailProgramme
from validation.runs import SEED
from validation.tables import markdown, points

Seed = np.random.SeedSequence
SITES = Programme(sites=20, sought=45, undated=0.2)


def _repeated(work: Callable[[Seed], object], replicates: int, label: str) -> Floats:
    print(label, file=sys.stderr, flush=True)
    return np.array(run_seeded(work, replicates, SEED, "", silent), dtype=float)


def _figures(cohort: Cohort, key: str, day: int, settings: Settings) -> list[float]:
    curve = estimate_curve(cohort, key, [day], settings)
    names = ("mortality", "lower", "upper", "range_lower", "range_upper", "unseen")
    return [*(getattr(curve, name)[0] for name in names), bars_many(cohort)]


def _both(read: Callable[[Seed], Cohort], seed: Seed) -> list[list[float]]:
    cohort = read(seed)
    return [_figures(cohort, key, 365, Settings()) for key in ("dr", "multistate")]


def _covers(lower: Floats, upper: Floats, truth: float) -> str:
    return f"{points(np.mean((lower <= truth) & (truth <= upper)), 0)}%"


def _within_sites(conditions: Sequence[str], seed: Seed) -> Cohort:
    return only_eligible(read_register(SITES.register(6000, seed), unit="days"), conditions)


def under_rules(replicates: int) -> str:
    """On the first programme, the reader must notice the rule itself."""
    names, rows = list(RULES)[:4], []
    cases = [
        ("frailty", name, FrailProgramme(rule=name).cohort, FrailProgramme().truth([365])[0])
        for name in names
    ]
    truth = (
        SITES.patients(np.random.default_rng(0), 4_000_000)["death"] <= 365 / DAYS_A_YEAR
    ).mean()
    cases += [("sites", name, partial(_within_sites, RULES[name][0]), truth) for name in names]
    for programme, name, read, truth in cases:
        count = replicates if programme == "frailty" else max(replicates * 3 // 10, 2)
        found = _repeated(partial(_both, read), count, f"{programme}: {name}")
        row = [programme, name]
        row.append(f"{points(found[:, 0, -1].mean())}%" if programme == "frailty" else "stated")
        for mortality, lower, upper, *_ in found.transpose(1, 2, 0):
            row += [points(mortality.mean() - truth, 2), points(mortality.std(ddof=1), 2)]
            row += [_covers(lower, upper, truth), points(np.mean(upper - lower))]
        rows.append(row)
    figures = ("SD", "Coverage", "Width")
    header = ["Programme", "Could be traced", "Noticed", "`dr`: bias", *figures]
    return markdown([*header, "`multistate`: bias", *figures], rows)


def _with_idle_columns(frame: pd.DataFrame, seed: Seed) -> pd.DataFrame:
    random, size = np.random.default_rng(seed.spawn(1)[0]), len(frame)
    weight = random.lognormal(4, 0.2, size).round(1)
    return frame.assign(
        Body=np.where(random.random(size) < 0.2, np.nan, weight),
        Regimen=random.choice(list("ABCDEFGH"), size, p=2.0 ** -np.r_[1:8, 7]),
        Village=random.integers(60, size=size).astype(str).astype(object) + " Road",
    )


def _alarm(source: str | Programme | FrailProgramme, size: int, seed: Seed) -> list[bool]:
    if isinstance(source, str):
        frame = _with_idle_columns(simulate_frame(source, size, seed), seed)
        cohort = cohort_from_frame(frame, ColumnMapping(unit="years"))
    else:
        sized = isinstance(source, Programme)
        frame = source.register(size, seed) if sized else source.register(seed)
        cohort = read_register(_with_idle_columns(frame, seed))
    suspected = any(note.kind == "eligible-suspected" for note in cohort.notes)
    return [bool(cohort.design.eligible), suspected]


def false_alarms(replicates: int) -> str:
    studies = {
        "40 traced at random, of 1,000 patients": (FrailProgramme(size=1000, traced=40), 1000),
        "A fixed number sought at each of 30 sites": (Programme(), 3000),
        "Tracing at only 10 of 30 sites": (Programme(tracing_sites=10, sought=20), 3000),
        "`clinic`": ("clinic", 1773),
        "`gm1`, whose chances follow the covariates": ("gm1", 2000),
        "`gm2`, whose chances follow the covariates": ("gm2", 2000),
    }
    rows = [
        [label, *(f"{points(share)}%" for share in found.mean(axis=0))]
        for label, study in studies.items()
        for found in [_repeated(partial(_alarm, *study), max(replicates // 2, 2), label)]
    ]
    return markdown(["Study without a rule", "A rule is noticed", "A rule is suspected"], rows)


def _at_three_years(programme: FrailProgramme, seed: Seed) -> list[list[float]]:
    cohort = programme.cohort(seed)
    arms = (("dr", Settings()), ("multistate", Settings()))
    wider = ("multistate", Settings(unseen_hazard=(0.25, 3)))
    return [_figures(cohort, key, 1095, settings) for key, settings in (*arms, wider)]


def unseen_time(replicates: int) -> str:
    designs = {
        "γ = 540 days": {"rule": "lost for at most 540 days"},
        "γ = 365 days": {"rule": "lost for at most 365 days"},
        "sought 270 days after the last visit": {"searched_after": 270},
    }
    rows = []
    for hazard in SHAPES:
        for label, design in designs.items():
            programme = FrailProgramme(hazard, **design)
            work, truth = partial(_at_three_years, programme), programme.truth([1095])[0]
            found = _repeated(work, max(replicates // 5, 2), f"{hazard}: {label}")
            robust, own, wider = found.transpose(1, 2, 0)
            rows.append(
                [
                    *(hazard, label, f"{points(own[5].mean(), 0)}%"),
                    *(points(robust[0].mean() - truth), _covers(*robust[1:3], truth)),
                    *(points(own[0].mean() - truth), _covers(*own[1:3], truth)),
                    *(_covers(*own[3:5], truth), points(np.mean(own[4] - own[3]))),
                    _covers(*wider[3:5], truth),
                ]
            )
    header = ["Hazard", "Tracing", "Unseen", "`dr`: bias", "Coverage", "`multistate`: bias"]
    return markdown([*header, "Coverage", "The range covers", "Its width", "From ¼ to 3"], rows)
