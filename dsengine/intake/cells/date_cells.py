"""The dates of one role, of which some may be known only to the month, the year or not at all."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from dsengine.core.arrays import Flags, Floats, Ints
from dsengine.intake.roles.catalogue import ALIVE_IDEAS
from dsengine.intake.roles.vocabulary import idea_of
from dsengine.intake.values.column import Column
from dsengine.intake.words import plain_words

LONGEST_MONTH = 31
SAME_TRIP = 31  # days from a transfer to a visit that does not yet show a return
MAX_WORDS = 200  # different cells that are no dates. More are not worth looking up
NO_DATE_IDEAS = ("no", "none", "not-found", "not-sought", "lost", *ALIVE_IDEAS)
FILLER_SHARE = 0.2


@dataclass(frozen=True, eq=False)
class Dates:
    """For each row, the first and the last day that it can be. NaN is blank; unknown is ±inf."""

    first: Floats
    last: Floats

    @classmethod
    def blank(cls, size: int) -> Self:
        return cls(*np.full((2, size), np.nan))

    @property
    def given(self) -> Flags:
        return ~np.isnan(self.first)

    @property
    def exact(self) -> Floats:
        return np.where(self.first == self.last, self.first, np.nan)

    @property
    def width(self) -> Floats:
        return self.last - self.first

    def middle(self, after: Floats | float = np.nan, before: Floats | float = np.nan) -> Floats:
        """Of a month or a year, as near as it can be to lying between two other dates."""
        first, last = (np.where(np.isinf(each), np.nan, each) for each in (self.first, self.last))
        return np.fmax(np.fmin(np.floor((first + last) / 2), before), after).clip(first, last)

    def where(self, chosen: Flags) -> Self:
        return type(self)(*(np.where(chosen, each, np.nan) for each in (self.first, self.last)))

    def unknown_in(self, rows: Flags) -> Self:
        return type(self)(np.where(rows, -np.inf, self.first), np.where(rows, np.inf, self.last))

    def pick(self, positions: Ints) -> Self:
        return type(self)(*(np.append(each, np.nan)[positions] for each in (self.first, self.last)))

    def or_else(self, other: "Dates") -> Self:
        """The other's date, where that is more exact."""
        better = ~self.given | (other.width < self.width)
        return replace(
            self,
            first=np.where(better, other.first, self.first),
            last=np.where(better, other.last, self.last),
        )


def words_for_no_date(column: Column, unread: Flags) -> tuple[Flags, Flags]:
    """Of the distinct values: those that say "unknown", and those that say "there is none"."""
    unknown, none = np.zeros((2, len(unread)), dtype=bool)
    for at in np.flatnonzero(unread)[:MAX_WORDS]:
        idea, words = idea_of(column.text[at]), plain_words(column.text[at]).split()
        unknown[at] = idea in ("unknown", "died") or set(words) <= {"un", "unk", "uk", "xx", "xxxx"}
        none[at] = idea in NO_DATE_IDEAS
    return unknown, none


def with_precision(dates: Dates, precision: Column) -> Dates:
    """IeDEA gives a whole date, and beside it M or Y if only its month or its year is known."""
    codes = precision.spread(precision.folded.to_numpy(dtype=object), "")
    exact = ~np.isnan(dates.exact)
    days = np.where(exact, dates.exact, 0).astype("datetime64[D]")
    for code in "my":
        period = days.astype(f"datetime64[{code.upper()}]")
        first, end = ((period + step).astype("datetime64[D]").astype(float) for step in (0, 1))
        vague = exact & (codes == code)
        dates = Dates(first, end - 1).where(vague).or_else(dates.where(~vague))
    return dates.unknown_in(exact & (codes == "u"))


def is_filler(rows: Flags, column: Column, said_alive: Flags) -> bool:
    """Whether a value such as "unknown" stands in for a blank date of death."""
    blanks = np.sum(~column.filled)
    return bool(said_alive[rows].mean() >= FILLER_SHARE or blanks < FILLER_SHARE * rows.sum())
