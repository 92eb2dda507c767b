"""The one exception for bad input, and the problems that it lists."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from dsengine.core.advice import Advice, joined, options, worded

ROWS_SHOWN = 10


@dataclass(frozen=True, eq=False)
class Answer:
    """One way to settle a problem: a button on the page, and keywords for a program."""

    label: str
    keywords: Mapping[str, Any]
    is_name: bool = False  # the label is the user's own name for a column or a sheet

    @property
    def option(self) -> Advice:
        return options(self.keywords)


@dataclass(frozen=True)
class Problem:
    """One kind of fault in one column. `rows` are numbered as in the user's file."""

    column: str
    fault: str
    remedy: str
    rows: tuple[int, ...] = ()
    offers: tuple[Answer, ...] = field(default=(), compare=False, repr=False, kw_only=True)
    likely: bool = field(default=False, compare=False, repr=False, kw_only=True)  # the first is

    @property
    def choices(self) -> list[dict[str, Any]]:
        """The keywords of each answer that would settle it."""
        return [dict(offer.keywords) for offer in self.offers]

    @property
    def answers(self) -> list[dict[str, Any]]:
        """The choices, with the likeliest first. Empty if none is likelier than another."""
        return self.choices if self.likely else []

    @property
    def message(self) -> str:
        where = f" in {describe_rows(self.rows)}" if self.rows else ""
        return f'Column "{self.column}": {self.fault}{where}. ' + self.remedy

    def __str__(self) -> str:
        return worded(self.message, "python")


class InputError(ValueError):
    """The data or a setting cannot be used. The message says why, and what to do."""

    def __init__(self, message: str = "", problems: Sequence[Problem] = ()) -> None:
        """Without a `message`, it is that of the problems."""
        self.problems = tuple(problems)
        self.message = message or joined("\n", (problem.message for problem in problems))
        super().__init__(worded(self.message, "python"))


def describe_rows(rows: Sequence[int]) -> str:
    if len(rows) == 1:
        return f"1 row (row {rows[0]})"
    shown = ", ".join(map(str, rows[:ROWS_SHOWN]))
    more = f" and {len(rows) - ROWS_SHOWN:,} more" if len(rows) > ROWS_SHOWN else ""
    return f"{len(rows):,} rows (rows {shown}{more})"
