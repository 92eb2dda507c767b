"""Tables of mortality when only recent dropouts can be traced.

`curves` are always on the same times, with a curve for each estimator and each limit γ.
"""

from collections.abc import Sequence

import pandas as pd
from numpy.typing import ArrayLike

from dsengine.core.cohort import Cohort
from dsengine.core.notes import Note
from dsengine.core.restriction import limits_in_order
from dsengine.core.results import Curve
from dsengine.report.tables.mortality import estimates_table, gathered_notes
from dsengine.report.text import NO_LIMIT, duration, limit_label
from dsengine.selection.reach import reach_of
from dsengine.selection.rules import Rule

LIMIT_COLUMN = "Lost for at most"


def gamma_table(cohort: Cohort, curves: Sequence[Curve], times: ArrayLike) -> pd.DataFrame:
    """A row for each limit and time, and a column for each estimator, as plain text."""
    tables = []
    for gamma in limits_in_order(*(curve.gamma for curve in curves)):
        if under := [curve.at(times) for curve in curves if curve.gamma == gamma]:
            table = estimates_table(under, cohort.unit)
            table.insert(0, LIMIT_COLUMN, limit_label(gamma, cohort.unit))
            table.insert(1, "Traced", f"{reach_of(cohort, Rule(gamma=gamma)).traced:,}")
            tables.append(table)
    return pd.concat(tables, ignore_index=True)


def gamma_values(curves: Sequence[Curve], times: ArrayLike) -> pd.DataFrame:
    """The same at full precision, in the columns that `dsengine estimate` prints."""
    return pd.concat([curve.at(times).table() for curve in curves], ignore_index=True)


def gamma_notes(curves: Sequence[Curve], times: ArrayLike, unit: str) -> list[Note]:
    """The notes on the tabulated times, each led by its limit and its estimators."""
    notes = []
    for gamma in limits_in_order(*(curve.gamma for curve in curves)):
        under = [curve.at(times) for curve in curves if curve.gamma == gamma]
        lead = NO_LIMIT if gamma is None else f"Limit of {duration(gamma, unit)}"
        notes += [note.led_by(f"{lead}. ") for note in gathered_notes(under, unit)]
    return notes
