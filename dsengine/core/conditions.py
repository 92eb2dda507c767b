"""Conditions on patients, as text such as "CD4 <= 200". They are parsed, and never evaluated.

>>> Condition.parse('Province = North, "Lakes, upper"').values
('North', 'Lakes, upper')
>>> str(Condition.parse("CD4≤200"))
'CD4 <= 200'
"""

import csv
import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Literal, Self, cast

import numpy as np

from dsengine.core.arrays import Flags, Ints
from dsengine.core.errors import InputError
from dsengine.core.missing import MISSING

Operator = Literal["=", "!=", "<", "<=", ">", ">="]
# Columns that every cohort has. The first is the paper's letter.
DROPOUT_TIME, ABSENCE = "l", "absence"

_SPELLINGS = {"==": "=", "<>": "!=", "≠": "!=", "≤": "<=", "≥": ">=", "=<": "<=", "=>": ">="}
_SIGNS = "<>=!≤≥≠"
_CONDITION = re.compile(
    rf'(?:"((?:[^"]|"")+)"\s*|((?:[^{_SIGNS}"]|!(?!=))(?:[^{_SIGNS}]|!(?!=))*))'
    r"(<=|>=|!=|==|<>|=<|=>|[<>=≤≥≠])(.*)",
    re.DOTALL,
)
_EXAMPLES = 'Write a column, a sign and a value, such as "CD4 <= 200" or "Province = North, Lakes".'


@dataclass(frozen=True)
class Condition:
    column: str
    operator: Operator
    values: tuple[str, ...]  # several only for = and !=, though "(missing)" may follow a limit

    @classmethod
    def parse(cls, text: str) -> Self:
        found = _CONDITION.fullmatch(text.strip()) if isinstance(text, str) else None
        if not found:
            raise InputError(f"The condition {_shown(text)} cannot be read. {_EXAMPLES}")
        quoted, plain, sign, rest = found.groups()
        try:
            (cells,) = csv.reader([rest.strip()], skipinitialspace=True, strict=True)
        except (csv.Error, ValueError):
            raise InputError(
                f"The condition {_shown(text)} has a quotation mark or a line break out of "
                f"place. {_EXAMPLES}"
            ) from None
        values = tuple(dict.fromkeys(filter(None, (cell.strip() for cell in cells))))
        operator = cast(Operator, _SPELLINGS.get(sign, sign))
        if not values:
            raise InputError(f"The condition {_shown(text)} has no value. {_EXAMPLES}")
        if operator not in ("=", "!=") and [cell.strip() for cell in cells[1:]] not in (
            [],
            [MISSING],
        ):
            raise InputError(
                f"The condition {_shown(text)} can take only one value. Write a number without "
                "commas, such as 1000 or 0.5."
            )
        return cls(quoted.replace('""', '"') if quoted else plain.strip(), operator, values)

    def __str__(self) -> str:
        values = ", ".join(_in_quotes(value, ',"\n\r') for value in self.values)
        return f"{_in_quotes(self.column, _SIGNS + chr(34))} {self.operator} {values}"


@dataclass(frozen=True, eq=False)
class Criterion:
    """A condition, as it applies to one cohort."""

    condition: Condition  # with the cohort's own spelling of the column and the values
    words: str  # such as "CD4 at most 200"
    fails: Flags  # for each patient
    known_in_view: bool  # most patients who were not lost have a value too

    def take(self, positions: Ints) -> Self:
        return replace(self, fails=self.fails[positions])


def failing(criteria: Iterable[Criterion], among: Flags) -> Flags:
    """Those of these patients who fail at least one of the criteria."""
    return among & np.any([each.fails for each in criteria], axis=0)


def all_in_words(criteria: Iterable[Criterion]) -> str:
    return " and ".join(criterion.words for criterion in criteria)


def _in_quotes(text: str, special: str) -> str:
    return '"' + text.replace('"', '""') + '"' if set(text) & set(special) else text


def _shown(text: object) -> str:
    return f'"{text}"' if isinstance(text, str) else repr(text)
