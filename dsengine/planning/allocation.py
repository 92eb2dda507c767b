"""Selection probabilities that seek a given number of dropouts, after any earlier wave."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.optimize import brentq

from dsengine.core.arrays import Flags, Floats
from dsengine.core.design import Grouping

LOG_SCALE_LIMIT = 60.0
BISECTIONS = 50


@dataclass(frozen=True)
class Allocation:
    """One way of sharing out effort. The arrays have an entry for each dropout.

    A dropout's overall chance of being sought is p1 + (1 − p1) × p2, where p1 is their chance in
    earlier waves and p2 their chance now if not yet sought. Those already sought get a p2 too:
    it is the chance that they would have had, and their weight depends on it.
    """

    earlier: Floats  # p1
    waiting: Flags  # not yet sought
    floor: Floats  # under the overall chance
    priority: Floats  # 0 keeps a dropout at their floor
    tops_up: bool  # the overall chance follows the priority, rather than p2
    sites: Grouping | None = None  # if each is to seek its share of this wave
    site_shares: Floats | None = None

    def overall(self, now: Floats) -> Floats:
        return np.minimum(self.earlier + (1 - self.earlier) * now, 1.0)

    @cached_property
    def fewest(self) -> int:
        """The number that the floor alone takes."""
        return int(np.ceil(self._now(0.0)[self.waiting].sum() - 1e-9))

    @cached_property
    def most(self) -> int:
        everyone = self._now(np.exp(LOG_SCALE_LIMIT))[self.waiting].sum()
        return max(int(np.ceil(everyone - 1e-9)), self.fewest)

    def chances(self, number: int) -> Floats:
        """p2, adding up to `number` over those waiting, or as near as floor and cap allow."""

        def surplus(log_scale: float) -> float:
            return float(self._now(np.exp(log_scale))[self.waiting].sum() - number)

        if surplus(-LOG_SCALE_LIMIT) >= -1e-12:
            return self._now(0.0)
        if surplus(LOG_SCALE_LIMIT) <= 0:
            return self._now(np.exp(LOG_SCALE_LIMIT))
        if self.sites and self.site_shares is not None:
            return self._site_by_site(number, self.sites, self.site_shares)
        return self._now(np.exp(brentq(surplus, -LOG_SCALE_LIMIT, LOG_SCALE_LIMIT, xtol=1e-13)))

    def _site_by_site(self, number: int, sites: Grouping, shares: Floats) -> Floats:
        """What a site cannot take, as it has too few left to seek, goes to the others."""

        def sought(log_scales: Floats) -> Floats:
            return sites.total(self._now(np.exp(log_scales)[sites.codes]) * self.waiting)

        low, high = np.full((2, len(shares)), [[-LOG_SCALE_LIMIT], [LOG_SCALE_LIMIT]])
        bounds = sought(low), sought(high)
        unit = brentq(
            lambda unit: (unit * shares).clip(*bounds).sum() - number,
            0,
            2 * len(self.waiting),
            xtol=1e-14,
        )
        quotas = (unit * shares).clip(*bounds)
        for _ in range(BISECTIONS):
            middle = (low + high) / 2
            short = sought(middle) < quotas
            low, high = np.where(short, middle, low), np.where(short, high, middle)
        return self._now(np.exp(high)[sites.codes])

    def _now(self, scale: Floats | float) -> Floats:
        wanted = scale * self.priority
        if self.tops_up:
            wanted = self._to_reach(wanted)
        return np.maximum(wanted, self._least).clip(0, 1)

    @cached_property
    def _least(self) -> Floats:
        return self._to_reach(self.floor)

    def _to_reach(self, overall: Floats) -> Floats:
        return (overall - self.earlier) / np.maximum(1 - self.earlier, 1e-12)
