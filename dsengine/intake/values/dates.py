"""The dates of one file. Day or month first is settled once, for all its columns."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from dsengine.core.arrays import Flags, Floats
from dsengine.intake.findings import Findings
from dsengine.intake.mapping import DateNumbers, DateOrder
from dsengine.intake.values.column import EPOCH, Column, once_for_each
from dsengine.intake.values.date_numbers import SYSTEMS, evident_system, to_days
from dsengine.intake.values.date_text import ORDERS, TIME_OF_DAY, days_of, read_date
from dsengine.intake.values.words import quoted

EARLIEST, LATEST = days_of(1912), days_of(2090)  # placeholders lie outside, 1911-11-11 among them
ORIGINS_AS_DATES = (days_of(1960), days_of(1970))  # what a stored 0 turns into
FAR = 15 * 365
MAX_WRITTEN_DATES = 200_000  # five centuries of days; more distinct values are not dates
SAMPLED = 200


@dataclass(frozen=True, eq=False)
class _Parsed:
    """The distinct values of one column."""

    column: Column
    readings: Floats  # values × ORDERS
    numbers: Floats  # where a value is a plain number


@once_for_each
def written_share(column: Column) -> float:
    """About how many of the filled cells are calendar dates."""
    sample = np.flatnonzero(column.present)[:SAMPLED]
    readings = _readings(column.text.iloc[sample])
    dated = ~np.isnan(column.days[sample]) | ~np.isnan(readings).all(axis=1)
    return float(np.average(dated, weights=column.sizes[sample])) if len(sample) else 0.0


def read_dates(
    columns: Sequence[tuple[Column, Floats]], findings: Findings, anchored: bool
) -> dict[str, Floats]:
    """Days since 1970 for the distinct values of each column, given with their numbers.

    `anchored` says that these dates will be compared with dates from elsewhere.
    """
    parsed = [_parse(column, numbers) for column, numbers in columns]
    if not parsed:
        return {}
    order = ORDERS.index(_choose_order(parsed, findings))
    days = np.concatenate([one.readings[:, order] for one in parsed])
    numbers = np.concatenate([one.numbers for one in parsed])
    counted = np.isfinite(numbers)
    if counted.any():
        calendar = days[(days >= EARLIEST) & (days < LATEST)]
        system = _choose_system(numbers[counted], calendar, findings, anchored)
        if system:
            days[counted] = to_days(numbers[counted], system)
    ends = np.cumsum([len(one.numbers) for one in parsed])[:-1]
    return dict(zip((one.column.name for one in parsed), np.split(days, ends), strict=True))


def placeholders(days: Floats, typical: float) -> Flags:
    origins = np.isin(days, ORIGINS_AS_DATES) & (np.abs(days - typical) > FAR)
    return (days < EARLIEST) | (days >= LATEST) | origins


def swapped_by_spreadsheet(column: Column) -> Flags:
    """Opened under the other order, dates up to the 12th are swapped and the rest stay text."""
    typed = ~np.isnan(column.days) & column.present
    moments = column.days[typed].astype("datetime64[D]")
    if typed.sum() < 5 or (moments - moments.astype("datetime64[M]")).astype(int).max() >= 12:
        return np.zeros(len(typed), dtype=bool)
    readings = _readings(column.text[~typed & column.present])
    return typed & (np.isnan(readings[:, 0]) != np.isnan(readings[:, 1])).any()


def _readings(text: pd.Series) -> Floats:
    index, distinct = pd.factorize(text.str.replace(TIME_OF_DAY, "", regex=True))
    if len(distinct) > MAX_WRITTEN_DATES:
        return np.full((len(text), len(ORDERS)), np.nan)
    return np.array([read_date(value) for value in distinct]).reshape(-1, len(ORDERS))[index]


@once_for_each
def calendar_readings(column: Column) -> Floats:
    readings = np.repeat(np.where(column.present, column.days, np.nan)[:, None], len(ORDERS), 1)
    written = column.present & np.isnan(column.days)
    readings[written] = _readings(column.text[written])
    return readings


def _parse(column: Column, numbers: Floats) -> _Parsed:
    readings = calendar_readings(column)
    compact = (numbers >= 1_000_000) | ~np.isnan(readings).all(axis=1)  # 20240131 counts nothing
    return _Parsed(column, readings, np.where(column.present & ~compact, numbers, np.nan))


def _choose_order(parsed: list[_Parsed], findings: Findings) -> DateOrder:
    readings = np.concatenate([one.readings for one in parsed])
    text = pd.concat([one.column.text for one in parsed], ignore_index=True)
    real = (readings >= EARLIEST) & (readings < LATEST)
    telling = real.any(axis=1) & ~(readings == readings[:, :1]).all(axis=1)
    if not telling.any():
        return findings.file.date_order or "day-first"
    order = findings.file.date_order
    if order is None:
        readings, text = readings[telling], text[telling]
        possible = ~np.isnan(readings)
        # 31/12/09 could be the year 2031, but nobody is enrolled in the future.
        possible[:, 2] &= readings[:, 2] <= date.today().toordinal() - EPOCH + 366
        fitting = [name for at, name in enumerate(ORDERS) if possible[:, at].all()]
        if len({readings[:, ORDERS.index(name)].tobytes() for name in fitting}) != 1:
            _ask_order(fitting, possible, text, findings)
            return "day-first"
        order = fitting[0]
    findings.note("date-order", "Dates were read {order}.", order=order.replace("-", " "))
    return order


def _ask_order(
    fitting: list[DateOrder], possible: Flags, text: pd.Series, findings: Findings
) -> None:
    labels = {
        "day-first": "day first, as in 31/12/2020",
        "month-first": "month first, as in 12/31/2020",
        "year-first": "year first, as in 20/12/31",
    }
    if fitting:
        doubt = f"Dates such as {quoted(list(text[:2]))} can be read in more than one order."
    else:
        fitting = [name for at, name in enumerate(ORDERS) if possible[:, at].any()]
        misfits = [text[~possible[:, at]].iloc[0] for at in (1, 0)]
        doubt = f"No one order fits all the dates: see {quoted(list(dict.fromkeys(misfits)))}."
    question = f"{doubt} Which comes first?"
    findings.ask_setting(question, "date_order", {name: labels[name] for name in fitting})


def _choose_system(
    numbers: Floats, calendar: Floats, findings: Findings, anchored: bool
) -> DateNumbers | None:
    """None leaves the numbers unread, to be reported as faulty cells."""
    system = findings.file.date_numbers
    if system is None:
        system = evident_system(numbers)
        if len(numbers) < len(calendar) / 10 and system != "excel":
            return None
        if system == "decimal-years" and (numbers == np.round(numbers)).all():
            system = None  # bare years are too coarse to take unasked
        elif system == "decimal-years" and len(numbers) > 9 and (numbers % 1 < 0.125).all():
            return None  # 2020.11 is a year and a month
        elif system is None and not anchored and not len(calendar):
            findings.note(
                "dates-as-day-counts",
                "Dates are numbers, read as counts of days. Only differences matter.",
            )
            return "stata"
    if system is None:
        question = f"Some dates are numbers, such as {numbers[0]:g}. What do they count?"
        findings.ask_setting(question, "date_numbers", SYSTEMS)
        return "stata"
    findings.note(
        "date-numbers", "Dates that are numbers were read as {system}.", system=SYSTEMS[system]
    )
    return system
