"""A file's table of patients, whatever its format."""

import difflib
from dataclasses import dataclass

import pandas as pd

from dsengine.core.arrays import Flags, Ints
from dsengine.core.contradictions import RowProblem
from dsengine.core.notes import Note
from dsengine.intake.values.column import Column
from dsengine.intake.values.words import fold, plain_words, quoted


@dataclass(frozen=True, eq=False)
class Table:
    columns: dict[str, Column]
    rows: Ints  # as a spreadsheet numbers them; from 1 in formats that have no header row
    notes: tuple[Note, ...] = ()
    problems: tuple[RowProblem, ...] = ()
    description: str = "a table"  # how it was read
    delimiter: str | None = None  # of a text file
    sheets: tuple[str, ...] = ()
    sheet: str | None = None

    def __len__(self) -> int:
        return len(self.rows)

    def find(self, name: str) -> Column | None:
        for same in (str, fold, plain_words):
            found = [column for key, column in self.columns.items() if same(key) == same(name)]
            if len(found) == 1 and same(name):
                return found[0]
        return None

    def lacks(self, name: str, purpose: str) -> str:
        """The message for a column that is not there."""
        names = list(self.columns)
        twins = [key for key in names if fold(key).startswith(f"{fold(name)} (")]
        close = twins or difflib.get_close_matches(name, names, n=2)
        hint = f"Did you mean {quoted(close)}? " if close else ""
        return (
            f'The file has no column "{name}" ({purpose}). {hint}'
            f"Its columns are {quoted(names, 30)}."
        )

    def frame(self, positions: Ints | Flags) -> pd.DataFrame:
        """These rows as text, indexed by their numbers in the file."""
        cells = {}
        for name, column in self.columns.items():
            index = column.index[positions]
            cells[name] = column.text.array.take(index, allow_fill=True).fillna("").astype(object)
        return pd.DataFrame(cells, index=pd.Index(self.rows[positions]))
