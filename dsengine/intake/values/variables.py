"""Any column as a variable that a condition can test."""

import numpy as np
import pandas as pd

from dsengine.core.arrays import Floats
from dsengine.core.variables import Variable
from dsengine.intake.values.column import Column
from dsengine.intake.values.numbers import number_share, read_numbers


def as_variable(column: Column, days: Floats | None, decimal: str | None) -> Variable:
    """`days` are given for a column of dates. Case and spacing do not tell categories apart."""
    if days is not None:
        return Variable(column.name, "date", days)
    if number_share(column) > 0.9 and not column.labelled.any():
        numbers = read_numbers(column).values(decimal or "point")
        return Variable(column.name, "number", column.spread(numbers, np.nan))
    codes = pd.factorize(column.folded.where(column.present))[0]
    levels = column.text[column.present].groupby(codes[column.present]).first()
    values = column.spread(np.where(codes < 0, np.nan, codes), np.nan)
    return Variable(column.name, "category", values, tuple(levels))
