"""What a column without a role says about patients, where that differs from how they were read."""

from dataclasses import dataclass

import numpy as np

from dsengine.core.arrays import Flags
from dsengine.intake.patients.follow_up import FollowUp
from dsengine.intake.roles.catalogue import ALIVE_IDEAS
from dsengine.intake.roles.codes import is_flag, rows_saying
from dsengine.intake.values.column import Column

NEARLY_ALL = 0.9
MIN_MARKS, MAX_MARKS = 5, 10
NOT_MARKS = ("no", "none", "unknown", "not-sought", *ALIVE_IDEAS)


@dataclass(frozen=True, eq=False)
class Claim:
    rows: Flags  # in which it differs
    key: str  # of the question's wording
    roles: tuple[str, ...]  # in which it would count, the likeliest first
    likely: bool = True  # that the first is right

    @property
    def is_of_deaths(self) -> bool:
        return self.key == "death"


def goes_with_leaving(marked: Flags, patients: FollowUp) -> bool:
    """A mark such as "lost appetite" is as common among those who keep coming."""
    staying = patients.in_care & ~patients.absent
    stay, among = np.count_nonzero(staying), np.count_nonzero(marked & staying)
    leave = len(staying) - stay
    return bool(not stay or not leave or 2 * among / stay < (marked.sum() - among) / leave)


def marked_rows(column: Column, patients: FollowUp) -> Flags:
    """The rows that say yes, or else those that have anything, unless most in care do too."""
    if is_flag(column):
        return rows_saying(column, "yes")
    rows = column.filled & ~rows_saying(column, *NOT_MARKS)
    return rows & (rows[patients.in_care].sum() <= patients.in_care.sum() / 2)
