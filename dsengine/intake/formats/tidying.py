"""Finding the header, and freeing a table of titles, empty rows and repeated headers."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from dsengine.core.advice import hint, option
from dsengine.core.arrays import Flags, Ints
from dsengine.core.errors import InputError
from dsengine.core.notes import Rows, remark
from dsengine.intake.formats.limits import check_shape
from dsengine.intake.roles.headers import phrased_roles
from dsengine.intake.values.column import Column, cell_text
from dsengine.intake.values.table import Table
from dsengine.intake.words import fold, plain_words

HEADER_SEARCH = 50  # rows
HEADER_CANDIDATES = 10
FOOTER_SEARCH = 10
FAR_BELOW, MAX_STRAY_CELLS = 100, 2  # rows, and cells in a row


def header_score(row: Sequence[object]) -> int:
    """How many cells read like the name of a role. A row of "x" counts once."""
    return sum(
        bool(phrased_roles(cell)) for cell in {cell for cell in row if isinstance(cell, str)}
    )


def find_header(rows: Sequence[Sequence[object]], stated: int | None) -> int:
    """The position of the header among the first rows of a sheet or a text file."""
    if stated is not None:
        if not 1 <= stated <= len(rows):
            raise InputError(f"The header cannot be in row {stated}: the file has no such row.")
        return stated - 1
    filled = [[text for text in map(cell_text, row) if text] for row in rows[:HEADER_SEARCH]]
    widest = max(map(len, filled), default=0)
    if not widest:
        raise InputError("The file is empty. Give a table with one row for each patient.")
    wordy = [
        position
        for position, cells in enumerate(filled)
        if len(cells) > widest / 2 and sum(map(_is_figure, cells)) < len(cells) / 2
    ]
    if not wordy:
        raise InputError(
            "No row of column names was found. Add one above the patients, or say which row "
            "holds them" + hint(option("header_row")) + "."
        )
    # Values such as "Lost" and "Died" read like names too, so a later row must be clearly better.
    wordy = wordy[:HEADER_CANDIDATES]
    best = max(wordy, key=lambda position: header_score(filled[position]))
    clearly = header_score(filled[best]) >= header_score(filled[wordy[0]]) + 3
    fuller = len(filled[best]) > len(filled[wordy[0]]) and not any(map(_is_figure, filled[best]))
    return best if clearly or fuller else wordy[0]


def _is_figure(cell: str) -> bool:
    """A number or a date, and not a numbered question such as "2. Date enrolled"."""
    return cell[0].isdigit() and not re.match(r"\d[\d.]{0,5}[.)] +[^\W\d]{2}\D*(\(.*\))?$", cell)


def tidy_table(columns: list[Column], rows: Ints, has_header_row: bool = False) -> Table:
    check_shape(len(rows), len(columns))
    filled = np.zeros(len(rows), dtype=np.int32)
    for column in columns:
        filled += column.spread(~column.absent, False)
    keep, notes = filled > 0, []
    if has_header_row and keep.any():
        for stray, what in (
            (_repeated_headers(columns, filled), "repeating the header"),
            (_outside(columns, filled, rows), "with stray cells outside the table"),
            (_second_header(columns, filled), "of labels under the column names"),
            (_footer(columns, filled), "of totals or remarks under the table"),
        ):
            if (stray := stray & keep).any():
                skipped = Rows(rows[stray].tolist())
                notes.append(
                    remark("rows-skipped", "Skipped {rows} {what}.", rows=skipped, what=what)
                )
                keep &= ~stray
    if not keep.any():
        raise InputError("The file has no patients: there are no rows under the column names.")
    if not keep.all():
        columns = [column.take(keep) for column in columns]
    return Table(_named(columns), rows[keep], tuple(notes))


def _repeated_headers(columns: list[Column], filled: Ints) -> Flags:
    echoes = np.zeros(len(filled), dtype=np.int32)
    for column in columns:
        same = (column.text.str.lower() == column.name.lower()).to_numpy(dtype=bool)
        if same.any():
            echoes += column.spread(same, False)
    return (echoes >= 2) & (echoes >= filled - 1) & (echoes > len(columns) / 2)


def _outside(columns: list[Column], filled: Ints, rows: Ints) -> Flags:
    """Rows that are filled only beside the named columns, and lone cells far under the table."""
    named = [at for at, column in enumerate(columns) if column.name]
    beside = np.zeros(len(filled), dtype=np.int32)
    for column in columns[max(named, default=len(columns)) + 1 :]:
        beside += column.spread(~column.absent, False)
    fuller = rows[filled > MAX_STRAY_CELLS]
    return (beside == filled) | (rows > fuller.max() + FAR_BELOW if len(fuller) else False)


def _second_header(columns: list[Column], filled: Ints) -> Flags:
    """Survey tools write a row of names, then a row of labels."""
    labels = np.zeros(len(filled), dtype=bool)
    first = np.flatnonzero(filled)[0]
    cells = [(column, column.index[first]) for column in columns if column.index[first] >= 0]
    if len(filled) > 2 and all(column.sizes[index] == 1 for column, index in cells):
        texts = [column.text[index] for column, index in cells]
        labels[first] = not any(text[0].isdigit() for text in texts) and header_score(texts) >= 4
    return labels


def _footer(columns: list[Column], filled: Ints) -> Flags:
    footer = np.zeros(len(filled), dtype=bool)
    for position in np.flatnonzero(filled)[::-1][:FOOTER_SEARCH]:
        first = next(column for column in columns if column.index[position] >= 0)
        text = first.text[first.index[position]]
        is_total = re.fullmatch(r"(grand )?totals?|sum", plain_words(text))
        is_remark = filled[position] == 1 and re.search(r"[^\W\d]{3,}:? \S+ \S|\w: |rows?\)", text)
        if not (is_total or is_remark) or first.sizes[first.index[position]] > 1:
            break
        footer[position] = True
    return footer


def _named(columns: list[Column]) -> dict[str, Column]:
    """Give each column a name of its own. Two that differ under one name both get a number."""
    kept: list[Column] = []
    by_name: dict[str, list[Column]] = {}
    for position, column in enumerate(columns, 1):
        name = " ".join(column.name.split())
        if not name and not column.present.any():
            continue
        twins = by_name.setdefault(fold(name or str(position)), [])
        if not any(np.array_equal(other.cells(), column.cells()) for other in twins):
            twins.append(column)
            kept.append(replace(column, name=name or f"Column {position}"))
    repeats = Counter(column.name for column in kept)
    named: dict[str, Column] = {}
    for column in kept:
        name, number = column.name, 0
        while name in named or (name in repeats and (number or repeats[name] > 1)):
            number += 1
            name = f"{column.name} ({number})"
        named[name] = replace(column, name=name)
    return named
