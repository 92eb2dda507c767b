"""Studies that can unsettle an estimator: odd covariates, extreme weights and coarse times."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from dsengine.core.arrays import Floats
from dsengine.core.cohort import Cohort
from dsengine.core.settings import Settings
from dsengine.core.units import DAYS_A_YEAR
from dsengine.estimation.cautions import EXTREME_WEIGHTS
from dsengine.estimation.coarse_times import COARSE_TIMES, grid_of, life_table
from dsengine.estimation.engine import estimate_curve
from dsengine.estimation.models.out_of_reach import OUT_OF_REACH
from dsengine.estimation.models.selection import RANKED, fit_selection
from dsengine.intake.checks.whole import BY_CHANCE
from dsengine.intake.mapping import ColumnMapping
from dsengine.intake.reader import cohort_from_frame
from dsengine.simulation.programme import COVARIATES, Programme, read_register
from dsengine.simulation.searches import SearchedProgramme
from validation.frail_programme import ENROLMENT_DAYS, LOST_AFTER, FrailProgramme
from validation.runs import repeated
from validation.tables import markdown, points

Seed = int | np.random.SeedSequence
Added = tuple[str, ...]  # covariates, besides age, sex and CD4
Case = tuple[str, "Awkward", Sequence[Added]]
DAY = 1096
OURS = (EXTREME_WEIGHTS, OUT_OF_REACH, COARSE_TIMES)
# Each dropout's relative chance of being traced.
CHOICES: dict[str, Callable[[pd.DataFrame], Any]] = {
    "at random": lambda lost: np.ones(len(lost)),
    "high marker": lambda lost: 1 + 2 * (lost["Marker"] > lost["Marker"].median()),
    "low marker": lambda lost: 3 - 2 * (lost["Marker"] > lost["Marker"].median()),
    "log marker": lambda lost: lost["Marker"] ** 0.5,
    "top tenth": lambda lost: 1 + 4 * (lost["Marker"] > lost["Marker"].quantile(0.9)),
    "new regimen": lambda lost: 1 + 2 * (lost["Regimen"] == "New"),
    "recent": lambda lost: np.exp(0.5 * (lost["Start"] - lost["Start"].max())),
    "rarely men": lambda lost: np.where(lost["Sex"] == "Male", 0.03, 1),
    "more men": lambda lost: np.where(lost["Sex"] == "Male", 0.26, 1),
}


@dataclass(frozen=True)
class _LongerLives(FrailProgramme):
    longer: float = 1.0

    def patients(self, random: np.random.Generator, size: int) -> pd.DataFrame:
        patients = super().patients(random, size)
        return patients.assign(death=np.ceil(patients["death"] * self.longer))


@dataclass(frozen=True)
class Awkward:
    """The frail programme, with a regimen that changed mid-study and a skewed marker of risk."""

    choice: str = "at random"
    size: int = 3000
    traced: int = 200
    hazard: str = "falling"
    longer: float = 1.0  # times as long as on the old regimen, patients live on the new one
    change: float = 2.0  # years before closing
    roll_out: float = 0.0  # years, as the scale of a logistic curve. The truth takes it as 0

    def truth(self, days: list[int]) -> Floats:
        old, new = (
            FrailProgramme(self.hazard).truth(np.divide(days, k).tolist()) for k in (1, self.longer)
        )
        # Those who enrolled within the closing window are not analysed.
        on_new = (self.change * DAYS_A_YEAR - LOST_AFTER) / (ENROLMENT_DAYS - LOST_AFTER)
        return old + (new - old) * on_new

    def register(self, seed: Seed) -> pd.DataFrame:
        model = FrailProgramme(self.hazard, self.size, traced=self.size - 1)
        frame, random = model.register(seed), np.random.default_rng(seed)
        years = model.patients(random, self.size)["death"].clip(100, 3000) / DAYS_A_YEAR
        random = np.random.default_rng(random.integers(2**32, size=4))
        frame["Marker"] = (random.lognormal(2, 1, self.size) * years**-0.7).round(2)
        start = (frame["Enrolment date"] - frame["Closing date"]).dt.days / DAYS_A_YEAR
        frame["Start"] = 2024.5 + start
        new = start + self.roll_out * random.logistic(size=self.size) > -self.change
        if self.longer != 1:  # the same patients, with the same dates of enrolment
            better = _LongerLives(self.hazard, self.size, self.size - 1, longer=self.longer)
            theirs = better.register(seed)
            frame.loc[new, theirs.columns] = theirs[new]
        frame["Regimen"] = np.where(new, "New", "Old")
        lost = frame[frame["Tracing outcome"] != ""]
        chance = np.asarray(CHOICES[self.choice](lost), dtype=float)
        unsought = lost.index[random.random(len(lost)) >= chance / chance.sum() * self.traced]
        frame.loc[unsought, ["Tracing outcome", "Date of death"]] = ["", pd.NaT]
        return frame

    def cohort(self, seed: Seed, *added: str, **choices: Any) -> Cohort:
        baseline = (*COVARIATES, *added)
        return read_register(self.register(seed), unit="days", baseline=baseline, **choices)


ROUNDINGS: dict[str, Callable[[Floats], Floats]] = {
    "down": np.floor,
    "to the nearest": np.round,
    "up": np.ceil,
}


def in_durations(
    register: pd.DataFrame, months: float, rounding: str = "down", closing: bool = True
) -> Cohort:
    """By the real reader, from a file whose times are multiples of so many months."""
    lost, died = register["Status"] == "Lost to follow-up", register["Date of death"].notna()
    known = ~lost | (register["Tracing outcome"] != "")

    def since_enrolment(dates: pd.Series) -> Floats:
        years = (dates - register["Enrolment date"]).dt.days.to_numpy() / DAYS_A_YEAR
        return ROUNDINGS[rounding](years * 12 / months) * months / 12

    # As the reader does with dates, follow-up ends before the time in which no loss can show.
    end = register["Closing date"] - pd.Timedelta(days=LOST_AFTER)
    died &= register["Date of death"] <= end
    frame = register[list(COVARIATES)].assign(
        robs=1 * ~lost,
        s=1 * (lost & known),
        x=since_enrolment(register["Date of death"].where(died, end).where(known)),
        delta=(1 * died).where(known),
        l=since_enrolment(register["Last visit"].where(lost)),
    )
    frame = frame.assign(c=since_enrolment(end)) if closing else frame
    mapping = ColumnMapping(baseline=COVARIATES, unit="years", accept=BY_CHANCE)
    return cohort_from_frame(frame[end > register["Enrolment date"]], mapping)


def in_years_only(register: pd.DataFrame) -> Cohort:
    """By the real reader, with each patient's dates put on the first day of their year."""
    columns = ("Enrolment date", "Last visit", "Date of death")
    years = {name: register[name].dt.strftime("%Y-01-01") for name in columns}
    return read_register(register.assign(**years), unit="days")


def _errors(study: Awkward, added: Sequence[Added], keys: Sequence[str], seed: Seed) -> list[Any]:
    """Covariates × estimators × (error, whether it covers, whether it warns), at three years."""
    whole, (truth,) = study.cohort(seed, "Marker", "Regimen", "Start"), study.truth([DAY])

    def outcome(names: Added, key: str) -> list[float]:
        cohort = replace(whole, baseline=(*COVARIATES, *names), in_view_fits={})
        curve = estimate_curve(cohort, key, [DAY], Settings())
        warns = any(note.warning and note.kind in OURS for note in curve.notes)
        return [curve.mortality[0] - truth, curve.lower[0] <= truth <= curve.upper[0], warns]

    return [[outcome(names, key) for key in keys] for names in added]


def _table(cases: Iterable[Case], keys: Sequence[str], replicates: int) -> str:
    rows = []
    for label, study, added in cases:
        outcomes = repeated(label, partial(_errors, study, added, keys), replicates)
        for names, own in zip(added, outcomes.transpose(1, 2, 3, 0), strict=True):
            cells = [
                f"{points(error.mean())} / {points(error.std())} / {points(covers.mean(), 0)}"
                + f" (warns in {points(warns.mean(), 0)}%)" * bool(warns.mean() > 0.005)
                for error, covers, warns in own
            ]
            rows.append((label, ", ".join(names) or "none", *cells))
    return markdown(["Study", "Covariate added", *(f"`{key}`" for key in keys)], rows)


def calendar(replicates: int) -> str:
    cases: list[Case] = [
        ("The regimen has no effect", Awkward(), [(), ("Regimen",), ("Start",)]),
        ("It came in gradually", Awkward(roll_out=0.5), [("Regimen",)]),
        ("It doubles the time to death", Awkward(longer=2), [(), ("Regimen",)]),
    ]
    return _table(cases, ("de-pooled", "dr", "multistate", "km-w", "de-cox"), replicates)


def advice(replicates: int) -> str:
    """Whether it helps to add whatever guided the choice of whom to trace."""
    guides = {"new regimen": "Regimen", "recent": "Start"}
    cases: list[Case] = [
        (f"Traced: {choice}", Awkward(choice), [(), (guides.get(choice, "Marker"),)])
        for choice in CHOICES
        if not choice.endswith(" men")
    ]
    cases += [("Traced: rarely men", Awkward("rarely men"), [()])]
    cases += [("The same, with more men", Awkward("more men", traced=230), [()])]
    return _table(cases, ("dr", "km-w"), replicates)


def _warns(model: Programme, size: int, seed: Seed) -> list[bool]:
    cohort = read_register(model.register(size, seed), **getattr(model, "choices", {}))
    kinds = {note.kind for note in estimate_curve(cohort, "dr", [1], Settings()).notes}
    return [kind in kinds for kind in (*OURS, RANKED)]


def false_alarms(replicates: int) -> str:
    studies = {
        "17 sought at each of 30 sites": Programme(),
        "5 sought at each": Programme(sought=5),
        "2 sought at each": Programme(sought=2),
        "Everyone phoned, then a sample visited": SearchedProgramme(phone="everyone"),
        "A sample phoned, then visited": SearchedProgramme(phone="sample", share=None),
    }
    rows = [
        (name, *map(points, repeated(name, partial(_warns, model, 6000), replicates).mean(axis=0)))
        for name, model in studies.items()
    ]
    header = ["Extreme weights (%)", "Out of reach (%)", "Coarse times (%)", "Ranks used (%)"]
    return markdown(["Study", *header], rows)


def _rounded(months: int, rounding: str, seed: Seed) -> list[float]:
    cohort = in_durations(Awkward(size=6000, traced=300).register(seed), months, rounding)
    curve, grid = estimate_curve(cohort, "dr", [1, 3], Settings()), grid_of(cohort)
    assert grid is not None
    table = life_table(cohort, fit_selection(cohort).weights, grid)[0]
    warns = any(note.kind == COARSE_TIMES for note in curve.notes)
    return [*curve.mortality, *table[np.array([12, 36]) // months - 1], warns]


def coarse(replicates: int) -> str:
    truth, rows = np.tile(Awkward().truth([365, DAY]), 2), []
    for months, rounding in product((12, 6, 3, 1), ROUNDINGS):
        runs = repeated(f"{months} months", partial(_rounded, months, rounding), replicates)
        *means, warns = runs.mean(axis=0)
        rows.append((months, rounding, *map(points, means - truth), points(warns, 0)))
    biases = [f"{name}, {time}" for name in ("`dr`", "Life table") for time in ("1 y", "3 y")]
    return markdown(["Months", "Rounded", *biases, "Warns (%)"], rows)
