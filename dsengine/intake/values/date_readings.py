"""Each distinct value of a column as a date, in every order of day, month and year."""

import numpy as np
import pandas as pd

from dsengine.core.arrays import Floats
from dsengine.intake.mapping import Calendar
from dsengine.intake.values.column import Column, once_for_each
from dsengine.intake.values.date_text import ORDERS, TIME_OF_DAY, days_of, read_date

EARLIEST, LATEST = days_of(1912), days_of(2090)  # placeholders lie outside, 1911-11-11 among them
MAX_WRITTEN_DATES = 200_000  # five centuries of days; more distinct values are not dates


def text_readings(text: pd.Series, calendar: Calendar = "gregorian") -> Floats:
    index, distinct = pd.factorize(text.str.replace(TIME_OF_DAY, "", regex=True))
    if len(distinct) > MAX_WRITTEN_DATES:
        return np.full((len(text), len(ORDERS)), np.nan)
    readings = [read_date(value, calendar) for value in distinct]
    return np.array(readings).reshape(-1, len(ORDERS))[index]


@once_for_each
def ethiopian_readings(column: Column) -> Floats:
    """From the text, even where a spreadsheet took it for a date of its own calendar."""
    readings = np.full((len(column.text), len(ORDERS)), np.nan)
    readings[column.present] = text_readings(column.text[column.present], "ethiopian")
    return readings


@once_for_each
def calendar_readings(column: Column) -> Floats:
    readings = np.repeat(np.where(column.present, column.days, np.nan)[:, None], len(ORDERS), 1)
    written = column.present & np.isnan(column.days)
    readings[written] = text_readings(column.text[written])
    return readings
