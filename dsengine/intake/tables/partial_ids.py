"""IDs that tell patients apart only with help: from the site, or from the row above."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa

from dsengine.core.arrays import Ints
from dsengine.intake.roles.fitting import holds_dates
from dsengine.intake.values.column import Column, text_column

MIN_PATIENTS, NEARLY_ALL = 10, 0.95
MIN_REPEATS = 0.1  # of the rows


def agreement(patients: Ints, column: Column) -> float:
    """Of the patients with several rows, the share who have one value in this column."""
    patients = patients + 1  # the rows without an ID, at −1, count as one patient
    sizes, filled = np.bincount(patients), column.filled
    own, values = patients[filled], column.index[filled]
    any_value = np.full(len(sizes), -1)
    any_value[own] = values
    agrees = any_value >= 0
    agrees[own[values != any_value[own]]] = False
    return float(agrees[sizes > 1].mean()) if (sizes > 1).any() else np.nan


def completed_ids(columns: list[Column], anchor: Column, site: Column | None) -> Iterator[Column]:
    """`anchor` is the same in all rows of one patient."""
    goes_on = np.r_[False, anchor.index[1:] == anchor.index[:-1]] | ~anchor.filled
    for column in columns:
        if column.levels < MIN_PATIENTS or holds_dates(column):
            continue
        given = column.filled
        if given.mean() < 1 - MIN_REPEATS:
            is_id = column.levels > NEARLY_ALL * given.sum() and goes_on[given].mean() < 0.5
            if is_id and goes_on[~given].mean() > NEARLY_ALL:
                above = np.maximum.accumulate(np.where(given, np.arange(len(given)), -1))
                yield replace(column.pick(above), name=f"{column.name} filled down")
        elif site and given.all() and _restarts(column, site, anchor):
            cells = pa.array(site.cells() + " " + column.cells())
            yield text_column(f"{site.name} with {column.name}", cells)


def _restarts(column: Column, site: Column, anchor: Column) -> bool:
    pairs = pd.factorize(site.index.astype(np.int64) * len(column.text) + column.index)[0]
    return bool(
        anchor.levels * NEARLY_ALL <= pairs.max() + 1 < (1 - MIN_REPEATS) * len(pairs)
        and agreement(pairs, anchor) > NEARLY_ALL >= agreement(column.index, anchor)
    )
