"""Dates of which only the month or the year is known."""

import re

import numpy as np

from dsengine.core.arrays import Flags, Floats
from dsengine.intake.mapping import Calendar, DateOrder
from dsengine.intake.values.date_text import MONTHS, day_of
from dsengine.intake.words import plain_words

YEARS = range(1912, 2090)
_NOT_KNOWN = re.compile(r"0+|9[89]|88|x+|u|un|uk|unk|nk|nd|na|dd|mm|jj|dk")
_NEITHER = (np.nan, np.nan)


def are_months(numbers: Floats) -> Flags:
    """As in 202103. No program counts days so far."""
    with np.errstate(invalid="ignore"):
        return np.isin(numbers // 100, YEARS) & np.isin(numbers % 100, range(13))


def read_partial_date(text: str, order: DateOrder, calendar: Calendar) -> tuple[float, float]:
    """The first and last day of 2021, 2021-03, 202103, Mar 2021 or UNK/03/2021. Else two NaN."""
    if len(text) > 30 or re.fullmatch(r"\d{4}[.,]\d+", text):  # that may be a decimal year
        return _NEITHER
    text = re.sub(r"^([0-9]{4})([0-9]{2})$", r"\1-\2", text)
    parts = plain_words(re.sub(r"[?*_#]+|--", " x ", text)).split()
    parts = [part for part in parts if part not in ("de", "of")]
    if len(parts) == 2 and parts[0] in MONTHS and re.fullmatch(r"[0-5][0-9]", parts[1]):
        parts[1] = "20" + parts[1]  # as Excel shows a month: Mar-21
    years = [part for part in parts if re.fullmatch("[0-9]{4}", part) and int(part) in YEARS]
    if len(years) != 1 or len(parts) > 3 or years[0] not in (parts[0], parts[-1]):
        return _NEITHER
    year, rest = years[0], [part for part in parts if part != years[0]]
    month = rest[0] if rest else "x"
    if len(rest) == 2:
        day_leads = parts[0] != year and order != "month-first" and rest[0] not in MONTHS
        month, day = rest[::-1] if day_leads or rest[1] in MONTHS else rest
        if not (_NOT_KNOWN.fullmatch(day) or _NOT_KNOWN.fullmatch(month)):
            return _NEITHER
    following = day_of(str(int(year) + 1), "1", "1", calendar)
    if _NOT_KNOWN.fullmatch(month):
        return day_of(year, "1", "1", calendar), following - 1
    month = str(MONTHS.get(month, month))
    if not re.fullmatch("[0-9]+", month) or np.isnan(first := day_of(year, month, "1", calendar)):
        return _NEITHER
    return first, float(np.fmin(day_of(year, str(int(month) + 1), "1", calendar), following)) - 1
