"""What a column without a role says about patients, where that differs from how they were read."""

from dataclasses import dataclass

import numpy as np

from dsengine.core.arrays import Flags, Floats
from dsengine.intake.patients.cells import Cells
from dsengine.intake.patients.outcomes import Outcomes
from dsengine.intake.roles.catalogue import ALIVE_IDEAS
from dsengine.intake.roles.codes import is_flag, rows_saying
from dsengine.intake.values.column import Column

NEARLY_ALL = 0.9
MIN_MARKS, MAX_MARKS = 5, 10
LONG_AWAY = 180  # days
NOT_DEAD, NO_EXACT_DATE = "not counted as dead", "without an exact one"
NOT_MARKS = ("no", "none", "unknown", "not-sought", *ALIVE_IDEAS)


@dataclass(frozen=True, eq=False)
class Claim:
    rows: Flags  # in which it differs
    suggests: str  # of those patients, such as "a death"
    read_as: str  # how they are counted now
    roles: tuple[str, ...]  # in which it would count, the likeliest first


@dataclass(frozen=True, eq=False)
class Patients:
    """How each patient was read, with every death that the file has."""

    lost: Flags
    sought: Flags
    not_found: Flags
    dead: Flags
    transferred: Flags
    bare: Flags
    loosely_dated: Flags
    undated: Flags
    drawn: Flags
    undated_alive: Flags
    enrolment: Floats
    visit: Floats
    closing: Floats

    @classmethod
    def of(cls, cells: Cells, outcomes: Outcomes, closing: Floats) -> "Patients":
        story, nobody = outcomes.story, np.zeros(len(outcomes.lost), dtype=bool)
        return cls(
            outcomes.lost,
            outcomes.sought,
            outcomes.not_found,
            story.dead,
            story.transferred,
            story.bare,
            nobody | story.loosely_dated,
            story.dead & np.isnan(story.end),
            nobody | story.drawn,
            nobody | story.undated_alive,
            cells["enrolment"],
            cells["last_visit"],
            closing,
        )

    @property
    def in_care(self) -> Flags:
        return ~self.lost & ~self.dead & ~self.transferred

    @property
    def unsought(self) -> Flags:
        return self.lost & ~self.sought & ~self.dead

    @property
    def absent(self) -> Flags:
        """Not seen for a long time, whatever the status says."""
        return self.visit < np.fmax.reduce(self.visit) - LONG_AWAY

    def goes_with_leaving(self, marked: Flags) -> bool:
        """A mark such as "lost appetite" is as common among those who keep coming."""
        staying = self.in_care & ~self.absent
        stay, among = np.count_nonzero(staying), np.count_nonzero(marked & staying)
        leave = len(staying) - stay
        return bool(not stay or not leave or 2 * among / stay < (marked.sum() - among) / leave)


def marked_rows(column: Column, patients: Patients) -> Flags:
    """The rows that say yes, or else those that have anything, unless most in care do too."""
    if is_flag(column):
        return rows_saying(column, "yes")
    rows = column.filled & ~rows_saying(column, *NOT_MARKS)
    return rows & (rows[patients.in_care].sum() <= patients.in_care.sum() / 2)
