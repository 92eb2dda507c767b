"""Counts of patients as a report shows them, when small ones must not be disclosed.

Hiding a small count is not enough, because the other counts and their total would give it away.
So every other count is rounded. docs/reports.md says what that does and does not protect.
"""

import math
import re
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from dsengine.core.arrays import Flags
from dsengine.core.errors import InputError
from dsengine.core.notes import Count, Note
from dsengine.core.plurals import counted

BASE = 10  # rounding to 5 would now and then leave only one possible value
THRESHOLDS = range(5, 12)
# The fields of a note that count something other than patients, by their name or their noun.
NOT_PATIENTS = {"day", "days", "term", "sites", "present", "untraced", "needed", "draws", "failed"}
SENTENCE_FIELDS = ("finding", "reason", "reasons", "details")  # they arrive already worded
_BARE_NUMBER = re.compile(r"(?<![\w.,/-])\d+(,\d{3})*(?![\w%/-]|[.,]\d| (day|week|month|year))")


class _Shown(str):
    """It stands where a template expects a number."""

    def __format__(self, _: str) -> str:
        return str(self)


def _patients(name: str, value: object) -> int | None:
    """How many patients a note's field counts, if it counts patients."""
    if isinstance(value, Count):
        name, value = value.noun, value.number
    return int(value) if isinstance(value, int | np.integer) and name not in NOT_PATIENTS else None


@dataclass(frozen=True)
class Disclosure:
    """With the default, every count is shown as it is.

    >>> [Disclosure(5).count(number) for number in (0, 4, 5, 1234)]
    ['0', '<5', '5–14', '1,230']
    """

    below: int = 0  # counts from 1 to under this are hidden

    def __post_init__(self) -> None:
        if self.below and self.below not in THRESHOLDS:
            raise InputError(
                f"To suppress small counts, give a threshold from {THRESHOLDS[0]} to "
                f"{THRESHOLDS[-1]}, not {self.below}. With 0, nothing is suppressed."
            )

    def __bool__(self) -> bool:
        return self.below > 0

    def hides(self, counts: ArrayLike) -> Flags:
        return (np.asarray(counts) > 0) & (np.asarray(counts) < self.below)

    def rounded(self, count: float) -> float:
        """NaN if it is hidden."""
        if self.hides(count):
            return math.nan
        return (count + BASE // 2) // BASE * BASE if self else count

    def is_range(self, count: float) -> bool:
        """To call 5 deaths "10" would mislead."""
        return bool(self) and self.rounded(count) == BASE

    def count(self, count: float) -> str:
        """For a table."""
        if self.is_range(count):
            return f"{self.below}–{BASE + BASE // 2 - 1}"
        return f"<{self.below}" if self.hides(count) else f"{self.rounded(count):,.0f}"

    def said(self, count: float) -> str:
        """For a sentence."""
        if self.hides(count):
            return f"1 to {self.below - 1}"
        about = "about " * bool(self and count and not self.is_range(count))
        return about + self.count(count).replace("–", " to ")

    def counted(self, count: int, noun: str) -> str:
        return f"{self.said(count)} {noun}s" if self else counted(count, noun)

    def applied_to(self, note: Note) -> Note:
        if not self:
            return note
        given = note.for_readers().fields
        fields = {name: self._field(name, value) for name, value in given.items()}
        if any(self.hides(_patients(name, value) or 0) for name, value in given.items()):
            fields |= {name: _Shown("a small share") for name in fields if "share" in name}
        return replace(note, fields=fields)

    def _field(self, name: str, value: object) -> object:
        if (count := _patients(name, value)) is not None:
            return (
                self.counted(count, value.noun)
                if isinstance(value, Count)
                else _Shown(self.said(count))
            )
        if isinstance(value, str) and name in SENTENCE_FIELDS:
            return _BARE_NUMBER.sub("[number]", value)
        return value


OPEN = Disclosure()
