"""Studies that can unsettle an estimator: odd covariates, extreme weights and coarse times."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from dsengine.core.arrays import Floats
from dsengine.core.cohort import Cohort
from dsengine.core.units import DAYS_A_YEAR
from dsengine.intake.checks.whole import BY_CHANCE
from dsengine.intake.mapping import ColumnMapping
from dsengine.intake.reader import cohort_from_frame
from dsengine.simulation.programme import COVARIATES, read_register
from validation.frail_programme import ENROLMENT_DAYS, LOST_AFTER, FrailProgramme

Seed = int | np.random.SeedSequence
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
        old, new = (FrailProgramme(self.hazard).truth(np.divide(days, k)) for k in (1, self.longer))
        return old + (new - old) * self.change * DAYS_A_YEAR / ENROLMENT_DAYS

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
