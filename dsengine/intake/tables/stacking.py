"""Tables that are parts of one, such as a sheet for each clinic, or for each outcome of tracing."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from dsengine.core.notes import remark
from dsengine.intake.roles.vocabulary import idea_of
from dsengine.intake.values.column import Column, text_column
from dsengine.intake.values.table import Table
from dsengine.intake.words import fold

AND = " + "  # between the names of the parts
SOURCE, OUTCOME = "Sheet", "Tracing outcome"


def like(table: Table, others: Mapping[str, Table]) -> list[str]:
    """The names of the tables with the same columns, its own among them."""
    names = set(map(fold, table.columns))
    return [name for name, other in others.items() if set(map(fold, other.columns)) == names]


def named_by_outcome(tables: Mapping[str, Table]) -> list[str]:
    """Such as "Found alive", "Deaths" and "Not found". Deaths alone may be the clinic's."""
    names = [name for name in tables if idea_of(_stem(name)) in ("died", "alive", "not-found")]
    return names if len(names) > 1 else []


def stacked(parts: Sequence[Table]) -> Table:
    """One under the other. The rows are numbered on, and `Table.parts` says where each begins."""
    if len(parts) == 1:
        return parts[0]
    starts = np.cumsum([0, *(part.rows[-1] for part in parts[:-1])]).tolist()
    names = {fold(name): name for part in reversed(parts) for name in part.columns}
    ordered = dict.fromkeys(names[fold(name)] for part in parts for name in part.columns)
    columns = {name: _stacked_column(name, parts) for name in ordered}
    source = OUTCOME if len(named_by_outcome({part.name: part for part in parts})) else SOURCE
    if fold(source) not in names:
        cells = np.repeat([_stem(part.name) for part in parts], list(map(len, parts)))
        columns[source] = text_column(source, pa.array(cells, pa.string()))
    name = AND.join(part.name for part in parts)
    text = 'The tables "{name}" were read as one. In these notes, their rows are numbered on.'
    problems = (
        replace(each, rows=tuple(row + start for row in each.rows))
        for part, start in zip(parts, starts, strict=True)
        for each in part.problems
    )
    return Table(
        columns,
        np.concatenate([part.rows + start for part, start in zip(parts, starts, strict=True)]),
        notes=(
            remark("tables-stacked", text, name=name),
            *(note.led_by(f"{part.name}: ") for part in parts for note in part.notes),
        ),
        problems=tuple(problems),
        description=f'the tables "{name}"',
        delimiter=parts[0].delimiter,
        name=name,
        parts=tuple(zip((part.name for part in parts), starts, strict=True)),
    )


def _stem(name: str) -> str:
    return name.removesuffix(".csv")


def _stacked_column(name: str, parts: Sequence[Table]) -> Column:
    own = [part.find(name) or text_column(name, pa.nulls(len(part), pa.string())) for part in parts]
    codes, _ = pd.factorize(text := pd.concat([each.text for each in own], ignore_index=True))
    firsts = np.unique(codes, return_index=True)[1]
    offsets = np.cumsum([0, *(len(each.text) for each in own)])
    index = [
        each.spread(codes[start:end], -1)
        for each, start, end in zip(own, offsets, offsets[1:], strict=False)
    ]
    of_values: dict[str, Any] = {
        key: np.concatenate([getattr(each, key) for each in own])[firsts]
        for key in ("numbers", "days", "absent", "labelled")
    }
    return replace(
        own[0],
        name=name,
        index=np.concatenate(index).astype(np.int32),
        text=text.iloc[firsts].reset_index(drop=True),
        **of_values,
    )
