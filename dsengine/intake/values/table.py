"""A file's table of patients, whatever its format."""

import difflib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Self

import pandas as pd

from dsengine.core.arrays import Flags, Ints
from dsengine.core.contradictions import RowProblem
from dsengine.core.notes import Note
from dsengine.intake.mapping import FileMapping
from dsengine.intake.values.column import Column
from dsengine.intake.words import fold, plain_words, quoted


@dataclass(frozen=True, eq=False)
class Table:
    columns: dict[str, Column]
    rows: Ints  # as a spreadsheet numbers them; from 1 in formats that have no header row
    notes: tuple[Note, ...] = ()
    problems: tuple[RowProblem, ...] = ()
    description: str = "a table"  # how it was read
    delimiter: str | None = None  # of a text file
    assumed_encoding: str | None = None  # of a text file that is not in Unicode
    name: str = ""  # of its sheet or its file
    parts: tuple[tuple[str, int], ...] = ()  # if stacked: each name, and the row before its first
    is_one_of_several: bool = False
    implied: Mapping[str, str] = field(default_factory=dict)  # the columns of roles that it shows
    left_out: "Table | None" = None  # the rows that were not kept

    def __len__(self) -> int:
        return len(self.rows)

    def find(self, name: str) -> Column | None:
        for same in (str, fold, plain_words):
            found = [column for key, column in self.columns.items() if same(key) == same(name)]
            if len(found) == 1 and same(name):
                return found[0]
        return next((each for each in self.columns.values() if name in each.aliases), None)

    def implying(self, **roles: str) -> Self:
        return replace(self, implied={**self.implied, **roles})

    def take(self, kept: Flags) -> Self:
        columns = {name: column.take(kept) for name, column in self.columns.items()}
        return replace(self, columns=columns, rows=self.rows[kept])

    def with_columns(self, *columns: Column) -> Self:
        """Each takes the place of the column of its name, or else is added."""
        return replace(self, columns=self.columns | {column.name: column for column in columns})

    def lacks(self, name: str) -> dict[str, object]:
        """The fields of a message about a column that is not there."""
        names = list(self.columns)
        twins = [key for key in names if fold(key).startswith(f"{fold(name)} (")]
        close = twins or difflib.get_close_matches(name, names, n=2)
        return {"column": name, "close": close, "names": quoted(names, 30)}

    def frame(self, positions: Ints | Flags) -> pd.DataFrame:
        """These rows as text, indexed by their numbers in the file."""
        cells = {}
        for name, column in self.columns.items():
            index = column.index[positions]
            cells[name] = column.text.array.take(index, allow_fill=True).fillna("").astype(object)
        return pd.DataFrame(cells, index=pd.Index(self.rows[positions]))


Opener = Callable[[FileMapping], Table]
