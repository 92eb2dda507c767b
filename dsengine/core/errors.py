"""The one exception for bad input, and the problems that it lists."""

from collections.abc import Sequence
from dataclasses import dataclass

from dsengine.core.advice import joined, worded

ROWS_SHOWN = 10


@dataclass(frozen=True)
class Problem:
    """One kind of fault in one column. `rows` are numbered as in the user's file."""

    column: str
    fault: str
    remedy: str
    rows: tuple[int, ...] = ()

    @property
    def message(self) -> str:
        where = f" in {describe_rows(self.rows)}" if self.rows else ""
        return f'Column "{self.column}": {self.fault}{where}. ' + self.remedy

    def __str__(self) -> str:
        return worded(self.message, "python")


class InputError(ValueError):
    """The data or a setting cannot be used. The message says why, and what to do."""

    def __init__(self, message: str = "", problems: Sequence[Problem] = (), last: str = "") -> None:
        self.problems = tuple(problems)
        lines = [message, *(problem.message for problem in self.problems), last]
        self.message = joined("\n", filter(None, lines))
        super().__init__(worded(self.message, "python"))


def describe_rows(rows: Sequence[int]) -> str:
    if len(rows) == 1:
        return f"1 row (row {rows[0]})"
    shown = ", ".join(map(str, rows[:ROWS_SHOWN]))
    more = f" and {len(rows) - ROWS_SHOWN:,} more" if len(rows) > ROWS_SHOWN else ""
    return f"{len(rows):,} rows (rows {shown}{more})"
