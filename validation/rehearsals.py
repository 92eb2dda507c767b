"""What rehearsals predict, against what happens when the real study is repeated."""

import sys
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

import dsengine
from dsengine.core.arrays import Floats
from dsengine.core.parallel import run_seeded
from dsengine.core.progress import silent
from dsengine.core.settings import Settings
from dsengine.core.variables import criterion
from dsengine.estimation.engine import estimate_curve
from dsengine.planning.choices import RehearsalChoices
from dsengine.planning.twin import TwinStudy
from dsengine.selection.rules import Rule
from dsengine.study.analysis import Analysis
from dsengine.study.answers.rehearsal import REHEARSED_ESTIMATORS, contenders, rehearse
from dsengine.study.study import Study
from validation.frail_programme import RULES, FrailProgramme
from validation.runs import SEED
from validation.tables import markdown, points

NAMES, FOUND, DAY, TWINS = list(RULES)[:5], 300, 730, 8


def _real_study(hazard: str, seed: np.random.SeedSequence) -> Floats:
    """Rules × estimators × (estimate, lower, upper), from the programme's own fates."""
    cohort = FrailProgramme(hazard, traced=5999).cohort(seed)
    criteria = tuple(criterion(cohort, RULES[name][0][0]) for name in NAMES[1:])
    cohort = replace(cohort, design=replace(cohort.design, eligible=criteria))
    study = TwinStudy(cohort, np.random.default_rng(seed.spawn(1)[0]).random(len(cohort)))
    curves = (
        estimate_curve(study.traced([at - 1] * (at > 0), FOUND), key, [DAY], Settings())
        for at in range(len(NAMES))
        for key in REHEARSED_ESTIMATORS
    )
    return np.array([[each.mortality[0], each.lower[0], each.upper[0]] for each in curves])


def section(replicates: int) -> str:
    rows, verdicts = [], []
    rules = [Rule(name, conditions=tuple(RULES[name][0])) for name in NAMES]
    choices = RehearsalChoices((FOUND,), max(replicates // 10, 2))
    for hazard in ("falling", "rising"):
        print(hazard, file=sys.stderr, flush=True)
        programme = FrailProgramme(hazard)
        truth, work = programme.truth([DAY])[0], partial(_real_study, hazard)
        found = np.array(run_seeded(work, max(replicates // 2, 2), SEED, "", silent))
        mortality, lower, upper = np.moveaxis(found, -1, 0)
        real = pd.DataFrame(
            {
                "bias": mortality.mean(axis=0) - truth,
                "sd": mortality.std(axis=0, ddof=1),
                "coverage": np.mean((lower <= truth) & (truth <= upper), axis=0),
            },
            pd.MultiIndex.from_product([NAMES, REHEARSED_ESTIMATORS]),
        )
        answers = [
            rehearse(Study(cohort, Analysis(scenario_time=DAY, rehearsal=choices)), rules)
            for cohort in map(programme.cohort, range(TWINS))
        ]
        for at, ((name, key), own) in enumerate(real.iterrows()):
            row = [hazard, name, f"`{key}`"]
            for figure, digits in (("bias", 1), ("sd", 1), ("coverage", 0)):
                twins = np.quantile([each.table[figure][at] for each in answers], [0.5, 0, 1])
                middle, low, high = (points(value, digits) for value in twins)
                row += [points(own[figure], digits), f"{middle} ({low} to {high})"]
            rows.append(row)
        error = np.hypot(real["bias"], real["sd"])
        advised = [contenders(each, 0.95, 0.02)[0] for each in answers]
        followed = [(each.rule, each.estimator) for each in advised]
        verdicts.append(
            f"With the {hazard} hazard, {sum(not each.bars for each in advised)} of {TWINS} twins "
            f"advised giving everyone a chance. The advised choices really had errors of "
            f"at most {points(error[followed].max(), 2)} points, and "
            f"coverage of at least {points(real['coverage'][followed].min(), 0)}%. The best choice "
            f"had {points(error.min(), 2)}, and the worst {points(error.max(), 2)}."
        )
    header = ["Hazard", "Could be traced", "Estimator", "Bias", "Twins", "SD", "Twins"]
    return "\n\n".join([markdown([*header, "Coverage (%)", "Twins"], rows), *verdicts])


def _one_year(hazard: str, seed: np.random.SeedSequence) -> list[float]:
    """The six numbers as a programme would know them, and its estimate's margin."""
    cohort, everyone = (
        FrailProgramme(hazard, traced=count).cohort(seed) for count in (FOUND, 5999)
    )
    robust, records = (estimate_curve(cohort, key, [365], Settings()) for key in ("dr", "naive"))
    early = everyone.lost & (everyone.dropout_time <= 365) & (everyone.potential >= 365)
    dead = np.mean((everyone.died & (everyone.time <= 365))[early])
    numbers = [len(cohort), cohort.potential.max() / 365.25, cohort.lost.mean()]
    return [*numbers, records.mortality[0], dead, (robust.upper[0] - robust.lower[0]) / 2]


def from_six_numbers(replicates: int) -> str:
    rows = []
    for hazard in ("falling", "constant", "rising"):
        work = partial(_one_year, hazard)
        found = np.mean(run_seeded(work, max(replicates // 10, 2), SEED, "", silent), axis=0)
        patients, years, lost, recorded, dead, margin = found.tolist()
        study = dsengine.assumed_study(
            patients=round(patients),
            years=years,
            lost=lost,
            recorded_mortality=recorded,
            mortality_of_lost=dead,
            found=1,
        )
        plan, truth = study.plan(number=FOUND).table.iloc[0], FrailProgramme(hazard).truth([365])[0]
        rows.append(
            [
                hazard,
                points(truth),
                points(plan.mortality),
                points(margin, 2),
                points(plan.margin, 2),
            ]
        )
    return markdown(["Hazard", "Mortality", "Predicted", "Margin of `dr`", "Predicted"], rows)
