"""The search for the lost: who could be chosen and when, and by which stage each was resolved."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from dsengine.core.arrays import Flags, Floats, Ints

NO_STAGE = -1
NOT_TRIED = -2  # chosen for the sample, but no attempt is recorded yet


@dataclass(frozen=True)
class Completeness:
    """The share of deaths that a register lists: as stated, or as learnt from known deaths."""

    share: float
    checked: int = 0  # deaths known to the clinic that were looked up; 0 if it was stated


@dataclass(frozen=True, eq=False)
class Stages:
    """Ways of searching, in order. Those whom one does not resolve go on to the next.

    The first `tried_on_all` were tried on every dropout, and the others on a sample of the rest.
    Those found at the last stage stand for those who were not found.
    """

    column: str
    names: tuple[str, ...]
    tried_on_all: int
    resolved_by: Ints  # for each patient, a position in `names`, NO_STAGE or NOT_TRIED
    registers: tuple[str, ...] = ()  # the stages that find only deaths
    # If set, the last stage is a register, and no match counts as alive but for its gaps.
    completeness: Completeness | None = None

    @property
    def last(self) -> int:
        return len(self.names) - 1

    @property
    def first_sampled(self) -> int:
        """The position of the first stage that only the sample gets, or else of the last stage."""
        return min(self.tried_on_all, self.last)

    @property
    def before_last(self) -> Flags:
        return (self.resolved_by >= 0) & (self.resolved_by < self.last)

    @property
    def before_sampling(self) -> Flags:
        return self.before_last & (self.resolved_by < self.tried_on_all)

    @property
    def by_register(self) -> Flags:
        return np.isin(self.resolved_by, np.flatnonzero(np.isin(self.names, self.registers)))

    def take(self, positions: Ints) -> Self:
        return replace(self, resolved_by=self.resolved_by[positions])


@dataclass(frozen=True, eq=False)
class Search:
    """The default is one search at closing, by one method, among the lost alone."""

    stages: Stages | None = None
    transferred: Flags | None = None  # transfers, if they were sampled as a group of their own
    # For those who came back to care, the time from dropout to the search. The others have NaN.
    returned_after: Floats | None = None
    sampled_on: str = ""  # the day on which the sample was drawn, if follow-up was cut for it
    closed_early: Floats | None = None  # by how much, at a site whose records stop before the rest
    waves: tuple[str, ...] = ()  # the month in which each began, if there were several

    def take(self, positions: Ints) -> Self:
        arrays: dict[str, Any] = {
            name: part[positions]
            for name, part in vars(self).items()
            if isinstance(part, np.ndarray)
        }
        return replace(self, stages=self.stages and self.stages.take(positions), **arrays)

    def sort_keys(self) -> list[np.ndarray]:
        return [self.stages.resolved_by] if self.stages else []
