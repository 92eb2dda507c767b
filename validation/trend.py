"""What stands beside the headline: a trend over enrolment, and the patients not found.

Also the false alarms of Diagnostics. The programme is the frail one, which is no Cox model.
"""

from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np
import pandas as pd

from dsengine.core.arrays import Floats
from dsengine.core.cohort import Cohort, build_cohort
from dsengine.core.design import Design, Grouping
from dsengine.core.search import NO_STAGE, Search, Stages
from dsengine.core.settings import Settings
from dsengine.diagnostics.balance import check_balance
from dsengine.diagnostics.drift import check_drift
from dsengine.diagnostics.hazards import check_hazards
from dsengine.estimation.engine import estimate_curve
from dsengine.estimation.inference.not_found import not_found_range
from dsengine.estimation.measures.trend import enrolment_trend
from validation.runs import repeated
from validation.tables import markdown, points

YEARS, TIMES = 4.0, (2.0, 3.0)
SETTINGS = Settings()


def _own_trend(draw: Floats, years: Floats) -> Floats:
    """A site's hazard ratio, from a standard normal draw. Its mean over sites is always 1."""
    return np.exp(0.2 * draw * years - (0.2 * years) ** 2 / 2)


@dataclass(frozen=True)
class Changing:
    """A programme that grows, in years. A frailty that nobody records drives death and leaving."""

    size: int = 6000
    sought: int = 300
    ratio: float = 1.0  # of the hazard, for enrolling a year later
    shape: str = "line"  # or a "step" half-way, or a line in the "early" deaths alone
    growth: float = 1.4  # of enrolment, a year
    healthier: float = 1.0  # the CD4 count of those who enrol a year later, as a multiple
    rising: float = 0.6  # Weibull's shape, after stopping care
    found: tuple[float, float] = (1.0, 1.0)  # of the living and of the dead who are sought
    phoned: tuple[float, float] | None = None  # the same, for a call to every dropout
    sites: int = 0  # a sample of them, each with its own trend and weight

    def patients(self, random: np.random.Generator, size: int) -> pd.DataFrame:
        start = np.log1p(random.random(size) * (self.growth**YEARS - 1)) / np.log(self.growth)
        later = start - YEARS / 2
        age, male = random.normal(37, 10, size).clip(15, 80), random.random(size) < 0.38
        cd4 = random.gamma(2, 130, size) * self.healthier**later
        frailty = random.lognormal(-0.18, 0.6, size)
        risk = frailty * np.exp(0.02 * (age - 37) + 0.35 * male - 0.11 * (np.sqrt(cd4) - 15))
        site = random.integers(max(self.sites, 1), size=size)
        if self.sites:
            risk *= _own_trend(random.normal(size=self.sites)[site], later)
        change = self.ratio ** (np.sign(later) if self.shape == "step" else later)
        waits = random.exponential(size=(4, size))
        leaves = (waits[1] / (0.2 * np.sqrt(frailty))) ** (1 / 0.7)
        stops = random.random(size) < 0.6

        def death_at(risk: Floats, wait: Floats) -> Floats:
            in_care = (wait / (0.037 * risk)) ** (1 / 0.6)
            after = (waits[2] / (0.2 * risk)) ** (1 / self.rising)
            return np.where(stops & (leaves < in_care), leaves + after, in_care)

        death = death_at(risk * change, waits[0])
        if self.shape == "early":
            early = waits[3] / (0.1 * risk * change)
            death = np.minimum(death_at(risk, waits[0]), np.where(early < 0.5, early, np.inf))
        fate = {"potential": YEARS - start, "leaves": leaves, "death": death, "site": site}
        return pd.DataFrame({"Age": age, "Male": 1.0 * male, "CD4": cd4, **fate})

    def cohort(self, seed: int | np.random.SeedSequence) -> Cohort:
        random, size = np.random.default_rng(seed), self.size
        truth = self.patients(random, size)
        death, leaves, potential = truth[["death", "leaves", "potential"]].to_numpy().T
        time, dead = np.minimum(death, potential), death <= potential
        unreported = dead & (random.random(size) < 0.6)
        lost = (leaves < time) | unreported
        left = np.where(leaves < time, leaves, (time - 0.2 * random.random(size)).clip(time / 2))

        def reached(chances: tuple[float, float]) -> np.ndarray:
            return random.random(size) < np.where(dead, chances[1], chances[0])

        called = lost & reached(self.phoned or (0, 0))
        turn = np.where(lost & ~called, random.random(size), np.inf)
        sought = turn < np.sort(turn)[self.sought]
        visited = sought & reached(self.found)
        known, design = ~lost | called | visited, Design()
        if self.phoned:
            by = np.select([called, visited], [0, 1], NO_STAGE)
            design = Design(search=Search(Stages("Method", ("Phone", "Visit"), 1, by)))
        if self.sites:
            site = truth["site"].to_numpy()
            sites = Grouping(("Site",), tuple(map(str, range(self.sites))), site)
            weight = random.lognormal(0, 0.4, self.sites)[site]
            design = replace(design, sites=sites, sites_sampled=True, weight=weight)
        return build_cohort(
            lost=lost,
            traced=lost & known,
            not_found=sought & ~visited,
            time=np.where(known, time, np.nan),
            event=np.where(known, dead, np.nan),
            dropout_time=np.where(lost, left, np.nan),
            potential=potential,
            covariates=truth[["Age", "Male", "CD4"]].assign(Left=np.where(lost, left, np.nan)),
            baseline=("Age", "Male", "CD4"),
            at_dropout=("Left",),
            design=design,
        )


@cache
def truth(model: Changing) -> Floats:
    """Of everyone who enrols, at each of TIMES."""
    everywhere = replace(model, sites=100_000 * bool(model.sites))
    death = everywhere.patients(np.random.default_rng(0), 2_000_000)["death"].to_numpy()
    return np.mean(death[:, None] <= TIMES, axis=0)


TRENDS = {
    "No trend": Changing(),
    "No trend, but later patients are healthier": Changing(healthier=1.25),
    "No trend on average, 24 sampled sites": Changing(sites=24),
    "Falls 20% a year": Changing(ratio=0.8),
    "The same, with a hazard that rises after dropout": Changing(ratio=0.8, rising=1.6),
    "The same, 24 sampled sites": Changing(ratio=0.8, sites=24),
    "The same, all phoned first": Changing(ratio=0.8, phoned=(0.5, 0.15)),
    "Rises 20% a year": Changing(ratio=1.2),
    "Falls 44% at once, half-way": Changing(ratio=0.75, shape="step"),
    "Falls 30% a year, in the first six months only": Changing(ratio=0.7, shape="early"),
}
SEARCHES = {
    "80% of both": Changing(found=(0.8, 0.8)),
    "97% of both": Changing(found=(0.97, 0.97)),
    "85% of the living, 60% of the dead": Changing(found=(0.85, 0.6)),
    "The same, all phoned first": Changing(found=(0.85, 0.6), phoned=(0.5, 0.15)),
    "65% of the living, 85% of the dead": Changing(found=(0.65, 0.85)),
}


def _with_trend(model: Changing, seed: np.random.SeedSequence) -> Floats:
    cohort = model.cohort(seed)
    curve = estimate_curve(cohort, "dr", TIMES, SETTINGS)
    trend = enrolment_trend(cohort, TIMES, SETTINGS)
    both = [(each.mortality[-1], each.lower[-1], each.upper[-1]) for each in (curve, trend)]
    return np.append(both, trend.matters(curve).any())


def trends(replicates: int) -> str:
    rows = []
    for name, model in TRENDS.items():
        runs, true = repeated(name, partial(_with_trend, model), replicates), truth(model)[-1]
        cells = [
            points(value)
            for estimate, lower, upper in (runs[:, :3].T, runs[:, 3:6].T)
            for value in (estimate.mean() - true, np.mean((lower <= true) & (true <= upper)))
        ]
        rows.append([name, points(true), *cells, points(runs[:, -1].mean())])
    header = ["`dr`: bias", "Coverage", "Standardised: bias", "Coverage", "Said (%)"]
    return markdown(["Mortality", "Truth at 3 years", *header], rows)


def _with_range(model: Changing, seed: np.random.SeedSequence) -> Floats:
    cohort = model.cohort(seed)
    curve = estimate_curve(cohort, "dr", TIMES, SETTINGS)
    span = not_found_range(cohort, curve)
    ends = (curve.lower, curve.upper, span.low, span.high, span.lower, span.upper)
    return np.array([curve.mortality, span.matters, *ends])[:, -1]


def not_found(replicates: int) -> str:
    rows = []
    for name, model in SEARCHES.items():
        runs, true = repeated(name, partial(_with_range, model), replicates), truth(model)[-1]
        covered = np.mean((runs[:, 2::2] <= true) & (true <= runs[:, 3::2]), axis=0)
        rows.append([name, *map(points, [runs[:, 0].mean() - true, *covered, runs[:, 1].mean()])])
    header = [
        "`dr`: bias",
        "Its interval covers",
        "The range covers",
        "With its limits",
        "Said (%)",
    ]
    return markdown(["Tracing finds", *header], rows)


def unlike_sites(seed: int | np.random.SeedSequence, size: int = 6000, sites: int = 24) -> Cohort:
    """On average over all sites no check has anything to find, but each site has its own ways."""
    random = np.random.default_rng(seed)
    site, potential = random.integers(sites, size=size), random.uniform(0.5, YEARS, size)
    trend, fading, choice, weight = random.normal(0, [[1], [0.3], [0.4], [0.4]], (4, sites))[
        :, site
    ]
    z, distance = random.normal(size=(2, size))
    rate, waits = 0.06 * _own_trend(trend, potential - 2), random.exponential(size=(2, size))
    early = waits[0] / (rate * np.exp(fading * z))
    death = np.where(early < 1, early, 1 + waits[1] / (rate * np.exp(-fading * z)))
    time, left = np.minimum(death, potential), random.exponential(6, size)
    lost = left < time
    known = ~lost | (random.random(size) < 0.4 + 0.3 * np.tanh(choice * distance))
    grouping = Grouping(("Site",), tuple(map(str, range(sites))), site)
    return build_cohort(
        lost=lost,
        traced=lost & known,
        time=np.where(known, time, np.nan),
        event=np.where(known, death <= potential, np.nan),
        dropout_time=np.where(lost, left, np.nan),
        potential=potential,
        covariates=pd.DataFrame({"z": z, "distance": distance, "l": np.where(lost, left, np.nan)}),
        baseline=("z",),
        at_dropout=("l",),
        design=Design(sites=grouping, sites_sampled=True, weight=np.exp(weight)),
    )


def _alarms(seed: np.random.SeedSequence) -> Floats:
    cohort = unlike_sites(seed)
    return np.array(
        [
            [check(each, SETTINGS).concern for check in (check_balance, check_hazards, check_drift)]
            for each in (replace(cohort, design=Design()), cohort)
        ]
    )


def false_alarms(replicates: int) -> str:
    shares = repeated("Sampled sites", _alarms, replicates).mean(axis=0)
    names = ("Ignoring the sites", "With their weights, and errors by site")
    rows = [[name, *map(points, row)] for name, row in zip(names, shares, strict=True)]
    return markdown(["False alarms (%)", "Balance", "Hazards", "Enrolment dates"], rows)
