"""One answer that a form spreads over several columns, or two that it puts into one."""

import re
from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pyarrow as pa

from dsengine.core.arrays import Ints
from dsengine.intake.roles.codes import by_vocabulary, ideas_in, is_flag, rows_saying
from dsengine.intake.roles.fitting import holds_dates, says
from dsengine.intake.roles.headers import phrased_roles, series_name, split_header
from dsengine.intake.roles.vocabulary import TICKED_TOGETHER, after_loss, idea_of
from dsengine.intake.values.column import Column, text_column
from dsengine.intake.values.dates import rough_days
from dsengine.intake.values.table import Table

# REDCap's raw names and its labels.
_BOX = re.compile(r"(.+?)___(\w+)|(.+?):?\s*\(choice=['\"]?(.+?)['\"]?\)")


_PARTS_OF_DATES = {
    "year": "year|annee|ano|yyyy|yr",
    "month": "month|mois|mes|mm",
    "day": "day|jour|dia|dd",
}
_CONCLUSIVENESS = {"died": 4, "alive": 3, "found": 2, "not-found": 1}
MAX_YEARS, MIN_VISITS = 150, 3
TRACED_PART = "{name}: tracing outcome"


def with_answers_whole(table: Table) -> Table:
    """The new columns are added. Those that they are made from stay, marked as copies."""
    for step in (_with_boxes_joined, _with_dates_joined, _with_attempts_joined, _with_status_split):
        table = step(table)
    return _with_latest_visits(table)


def _with_latest_visits(table: Table) -> Table:
    """From a column for each visit. They may be tests, so this one is offered, but not guessed."""
    series: dict[str, list[Column]] = {}
    for name, column in table.columns.items():
        if column.levels and series_name(name) and holds_dates(column):
            series.setdefault(series_name(name), []).append(column)
    for name, columns in series.items():
        if len(columns) >= MIN_VISITS and name not in table.columns:
            latest = np.nan_to_num([*map(rough_days, columns)], nan=-np.inf).argmax(axis=0)
            cells = np.array([one.cells() for one in columns])[latest, np.arange(len(table))]
            table = table.with_columns(
                *_as_copies([text_column(name, pa.array(cells, pa.string()))])
            )
    return table


def _with_boxes_joined(table: Table) -> Table:
    """Each question gains one column of the choices that are ticked."""
    questions: dict[str, dict[str, Column]] = {}
    copies = []
    for name, column in table.columns.items():
        if box := _BOX.fullmatch(name):
            question, choice = filter(None, box.groups())
            if column.levels <= 2 and question not in table.columns:
                questions.setdefault(question, {})[choice.replace("_", " ")] = column
        elif name.rpartition("/")[0] in table.columns and is_flag(column):  # Kobo has both
            copies.append(column)
    copies += [column for boxes in questions.values() for column in boxes.values()]
    joined = (_joined(question, boxes) for question, boxes in questions.items())
    return table.with_columns(*_as_copies(copies), *joined)


def _joined(question: str, boxes: dict[str, Column]) -> Column:
    ticked = np.array([box.filled & ~rows_saying(box, "no") for box in boxes.values()])
    choices = np.array(list(boxes))
    patterns, index = np.unique(ticked, axis=1, return_inverse=True)
    texts = [TICKED_TOGETHER.join(choices[pattern]) for pattern in patterns.T]
    if len(boxes) == 1 and idea_of(choices[0]) == "yes":
        return replace(next(iter(boxes.values())), name=question)
    return text_column(question, pa.array(texts, pa.string()).take(index.ravel()))


def _with_dates_joined(table: Table) -> Table:
    """Such as death_day, death_month and death_year."""
    dates: dict[str, dict[str, Column]] = {}
    for name, column in table.columns.items():
        for part, words in _PARTS_OF_DATES.items():
            rest, count = re.subn(rf"\b({words})\b", "", split_header(name))
            if count == 1 and column.levels <= MAX_YEARS and not column.is_copy:
                dates.setdefault(" ".join(rest.split()), {})[part] = column
    for rest, parts in dates.items():
        name = f"date {rest}" if rest.startswith(("of ", "de ", "do ")) else f"{rest} date"
        if {"year", "month"} <= set(parts) and phrased_roles(name) and not table.find(name):
            year, month = parts["year"].cells(), _known(parts["month"])
            day = _known(parts["day"]) if "day" in parts else "UNK"
            cells = np.where(parts["year"].filled, year + "-" + month + "-" + day, "")
            unknown = parts["year"].filled & ~np.char.isdigit(year.astype(str))
            whole = text_column(name, pa.array(np.where(unknown, year, cells), pa.string()))
            table = table.with_columns(*_as_copies(parts.values()), whole)
    return table


def _known(part: Column) -> np.ndarray:
    return np.where(part.filled & ~rows_saying(part, "unknown"), part.cells(), "UNK")


def _with_attempts_joined(table: Table) -> Table:
    """Such as attempt1_outcome and attempt2_outcome. The most conclusive counts."""
    numbered: dict[str, list[Column]] = {}
    for name, column in table.columns.items():
        if (
            re.search(r"\d", name)
            and ideas_in(column)
            and says(column, "tracing_outcome", *_CONCLUSIVENESS)
            and not column.is_copy
        ):
            numbered.setdefault(re.sub(r"\d+", "", name), []).append(column)
    for name, columns in numbered.items():
        if len(columns) > 1 and any("not-found" in ideas_in(column) for column in columns):
            ranks = np.array([_conclusiveness(column) for column in columns])
            cells = np.array([column.cells() for column in columns])
            best = len(columns) - 1 - ranks[::-1].argmax(axis=0)
            texts = pa.array(cells[best, np.arange(len(table))], pa.string())
            whole = text_column(TRACED_PART.format(name=name.strip(" _")), texts)
            table = table.with_columns(*_as_copies(columns), whole)
    return table


def _conclusiveness(column: Column) -> Ints:
    """A word that is not known ranks just under death, so that it is asked about."""
    meanings = [by_vocabulary("tracing_outcome", text) or "alive" for text in column.text]
    ranks = np.array([_CONCLUSIVENESS.get(meaning, 0) for meaning in meanings], dtype=np.int64)
    return column.spread(np.where(column.present, ranks, -1), -1)


def _with_status_split(table: Table) -> Table:
    """Such as "LTFU - traced, dead"."""
    for name, column in table.columns.items():
        if "lost" in ideas_in(column) and any(found := [after_loss(text) for text in column.text]):
            cells = pa.array(column.spread(np.array(found, dtype=object), ""), pa.string())
            table = table.with_columns(text_column(TRACED_PART.format(name=name), cells))
    return table


def _as_copies(columns: Iterable[Column]) -> list[Column]:
    return [replace(column, is_copy=True) for column in columns]
