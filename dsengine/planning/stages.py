"""What the stages of a search yield and cost, and whether one is worth trying on everyone.

Let S(k) be the spread of the outcome among those who reach stage k, and f the share that the last
stage finds. If the stages before k are tried on everyone, and the rest on a share p, tracing adds
a variance in proportion to (S(k) + (1/f − 1) S(last)) / p − S(k).
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from dsengine.core.arrays import Floats
from dsengine.core.cohort import Cohort
from dsengine.estimation.models.selection import fit_selection
from dsengine.intake.words import fold
from dsengine.planning.choices import StratumCost

LEAST_FOUND = 0.01


@dataclass(frozen=True)
class OnEveryone:
    """One stage tried on everyone, against on the sample only, at the same precision."""

    stage: str
    break_even: float  # its cost, as a share of that of a patient's later search
    costs: tuple[float, float]  # of all waves, in that order; NaN if some cost is not given


@dataclass(frozen=True, eq=False)
class StagedSearch:
    """The arrays have an entry for each stage."""

    names: tuple[str, ...]
    first: int  # of the stages that only the sample gets
    reached: Floats  # how many of the lost would, if all were sought
    spread: Floats  # among those: their number × the variance of having died
    costs: Floats  # of one attempt; NaN if it is not given

    @classmethod
    def of(cls, cohort: Cohort, costs: tuple[StratumCost, ...]) -> Self | None:
        stages, traced = cohort.design.search.stages, cohort.traced
        if not (stages and stages.last):
            return None
        first = stages.first_sampled
        weights = fit_selection(cohort, ()).weights[traced]
        dead, alive = (
            np.bincount(stages.resolved_by[traced], weights * each, stages.last + 1)[::-1].cumsum()
            for each in (cohort.died[traced], ~cohort.died[traced])
        )
        # Half a patient keeps a stage that found no death from seeming to leave no doubt.
        dead, alive = dead[::-1] + 0.5, alive[::-1] + 0.5
        named = {fold(each.stratum): each.cost for each in costs}
        prices = np.array([named.get(fold(name), np.nan) for name in stages.names])
        return cls(stages.names, first, dead + alive, dead * alive / (dead + alive), prices)

    @property
    def attempts(self) -> dict[str, float]:
        """At each of the sample's stages, for one patient who is sought."""
        shares = self.reached[self.first :] / self.reached[self.first]
        return dict(zip(self.names[self.first :], shares.tolist(), strict=True))

    @property
    def unpriced(self) -> list[str]:
        return [name for name in self.attempts if np.isnan(self.costs[self.names.index(name)])]

    def shares_of_cost(self) -> dict[str, float]:
        """Empty until each of the sample's stages has a cost."""
        parts = (self.reached * self.costs)[self.first :]
        return {} if self.unpriced else dict(zip(self.attempts, parts / parts.sum(), strict=True))

    @property
    def cost_of_one(self) -> float:
        total = self.reached[self.first :] @ self.costs[self.first :]
        return 1.0 if self.unpriced else float(total / self.reached[self.first])

    def as_one_step(self, found: float) -> float:
        """The share that a single search must find, to be as precise as these stages."""
        return float(1 / (1 + self._of_not_found(found) / self.spread[self.first]))

    def _of_not_found(self, found: float) -> float:
        at_last = 1 - (1 - found) * self.reached[self.first] / self.reached[-1]
        return float((1 / max(at_last, LEAST_FOUND) - 1) * self.spread[-1])

    def on_everyone(self, sought: float, found: float) -> list[OnEveryone]:
        """For a simple random sample of this share, of whom that share is `found`.

        It is for the stages that everyone had, and the next one.
        """
        spread, missed = self.spread, self._of_not_found(found)
        variance = (spread[self.first] + missed) / sought - spread[self.first]
        shares = (spread + missed) / (variance + spread)
        spent, verdicts = self.reached * self.costs, []
        for at in range(min(self.first + 1, len(self.names) - 1)):
            without, with_it = shares[at : at + 2]
            if max(without, with_it) >= 1:  # then nobody is left out of the sample
                continue
            fewer = (without - with_it) * self.reached[at + 1]
            costs = spent[at] + with_it * spent[at + 1 :].sum(), without * spent[at:].sum()
            verdicts.append(
                OnEveryone(self.names[at], fewer / ((1 - without) * self.reached[at]), costs)
            )
        return verdicts
