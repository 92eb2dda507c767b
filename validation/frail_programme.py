"""A programme whose model is not that of the multi-state estimator, nor of the rehearsal's twin.

An unrecorded frailty drives both death and leaving. The lost are a mixture: some died in care
unreported, some stopped care and die faster, and some are in care elsewhere.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from dsengine.core.arrays import Floats
from dsengine.core.cohort import Cohort
from dsengine.core.units import DAYS_A_YEAR
from dsengine.simulation.programme import CLOSING, last_scheduled_visit, read_register

LOST_AFTER, ENROLMENT_DAYS, SITES = 180, 1461, 20
# Weibull, of the hazard after stopping care.
SHAPES = {"falling": 0.6, "constant": 1.0, "rising": 1.6, "steeply rising": 4.0}
# Who could be traced: the product's condition, and the same on the register's own numbers.
RULES: dict[str, tuple[Sequence[str], str]] = {
    "everyone": ([], "days >= 0"),
    "CD4 at most 200": (["CD4 <= 200"], "cd4 <= 200"),
    "men": (["Sex = Male"], "male"),
    "lost in their first 180 days": (["l <= 180 days"], "days <= 180"),
    "lost for at most 540 days": (["absence <= 540 days"], "absence <= 540"),
    "lost for at most 365 days": (["absence <= 365 days"], "absence <= 365"),
}


@dataclass(frozen=True)
class FrailProgramme:
    hazard: str = "falling"
    size: int = 6000
    traced: int = 300
    rule: str = "everyone"
    searched_after: int | None = None  # days after the last visit; None is on the closing date

    def patients(self, random: np.random.Generator, size: int) -> pd.DataFrame:
        age = random.normal(37, 10, size).clip(15, 80).round()
        male, cd4 = random.random(size) < 0.38, random.gamma(2, 130, size).round()
        frailty = random.lognormal(-0.18, 0.6, size)
        risk = frailty * np.exp(0.02 * (age - 37) + 0.35 * male - 0.11 * (np.sqrt(cd4) - 15))
        waits = random.exponential(size=(3, size))
        in_care = (waits[0] / (0.037 * risk)) ** (1 / 0.6)
        leaves = (waits[1] / (0.2 * np.sqrt(frailty))) ** (1 / 0.7)
        stops = (leaves < in_care) & (random.random(size) < 0.6)
        after = (waits[2] / (0.2 * risk)) ** (1 / SHAPES[self.hazard])
        death = np.ceil(np.where(stops, leaves + after, in_care).clip(max=100) * DAYS_A_YEAR)
        fate = {"leaves": leaves * DAYS_A_YEAR, "death": death}
        return pd.DataFrame({"age": age, "male": male, "cd4": cd4, **fate})

    def truth(self, days: Sequence[int]) -> Floats:
        deaths = _death_days(self.hazard)
        return np.searchsorted(deaths, days, side="right") / len(deaths)

    def register(self, seed: int | np.random.SeedSequence) -> pd.DataFrame:
        random, size = np.random.default_rng(seed), self.size
        truth = self.patients(random, size)
        death, leaves = truth["death"].to_numpy(), truth["leaves"].to_numpy()
        closing = random.integers(1, ENROLMENT_DAYS + 1, size)
        visit = last_scheduled_visit(np.minimum(np.minimum(death - 1, leaves), closing))
        reported = (death - 1 < leaves) & (death <= closing) & (random.random(size) < 0.4)
        lost = ~reported & (closing - visit > LOST_AFTER)
        known = truth.assign(days=visit, absence=closing - visit)
        eligible = lost & known.eval(RULES[self.rule][1]).to_numpy()
        turn = np.where(eligible, random.random(size), np.inf)
        found = turn < np.sort(turn)[self.traced]
        searched = np.minimum(closing, visit + (self.searched_after or np.inf))
        dead = reported | (found & (death <= searched))

        def date(days: np.ndarray, given: np.ndarray | bool = True) -> np.ndarray:
            moments = CLOSING + np.where(given, days - closing, 0).astype("timedelta64[D]")
            return np.where(given, moments, np.datetime64("NaT"))

        frame = pd.DataFrame(
            {
                "Patient ID": [f"P{number:06d}" for number in range(size)],
                "Facility": np.char.add("Clinic ", random.integers(1, SITES + 1, size).astype(str)),
                "Age": truth["age"].astype(int),
                "Sex": np.where(truth["male"], "Male", "Female"),
                "CD4": truth["cd4"].astype(int),
                "Enrolment date": date(np.zeros(size)),
                "Last visit": date(visit),
                "Status": np.select([reported, lost], ["Died", "Lost to follow-up"], "In care"),
                "Tracing outcome": np.select([found & dead, found], ["Died", "Alive"], ""),
                "Date of death": date(death, dead),
                "Closing date": date(closing),
            }
        )
        if self.searched_after:
            frame["Last known alive"] = date(searched, found & ~dead)
        return frame

    def cohort(self, seed: int | np.random.SeedSequence, **choices: Any) -> Cohort:
        """By the real reader, in days."""
        return read_register(self.register(seed), unit="days", **choices)


@cache
def _death_days(hazard: str) -> Floats:
    model = replace(FrailProgramme(), hazard=hazard)
    return np.sort(model.patients(np.random.default_rng(0), 4_000_000)["death"].to_numpy())
