"""Studies that can unsettle an estimator: odd covariates, extreme weights and coarse times."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from dsengine.core.arrays import Floats
from dsengine.core.cohort import Cohort
from dsengine.core.units import DAYS_A_YEAR
from dsengine.simulation.programme import COVARIATES, read_register
from validation.frail_programme import ENROLMENT_DAYS, FrailProgramme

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
