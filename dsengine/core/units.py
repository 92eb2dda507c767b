"""Units of time."""

from collections.abc import Iterable
from typing import Literal, cast

Unit = Literal["days", "weeks", "months", "years"]

DAYS_A_YEAR = 365.25
DAYS_IN: dict[Unit, float] = {
    "days": 1.0,
    "weeks": 7.0,
    "months": DAYS_A_YEAR / 12,
    "years": DAYS_A_YEAR,
}
# For the units that are shorter than a year.
YEAR_IN_UNIT: dict[str, float] = {
    unit: DAYS_A_YEAR / days for unit, days in DAYS_IN.items() if unit != "years"
}


def unit_for(amount: float, unit: str) -> str:
    """As in "1 year" and "2 years"."""
    return unit.removesuffix("s") if amount == 1 else unit


def whole_months(time: float, unit: str) -> int | None:
    """From three months on, if the time is that to within the rounding of days or weeks."""
    days = time * DAYS_IN[cast(Unit, unit)]
    months = round(days / DAYS_IN["months"])
    slack = {"days": 0.75, "weeks": 3.5}.get(unit, 1e-6)
    return months if months >= 3 and abs(days - months * DAYS_IN["months"]) <= slack else None


def months_in(months: Iterable[float], unit: str) -> tuple[float, ...]:
    """In this unit. Days and weeks are whole."""
    times = (month * DAYS_IN["months"] / DAYS_IN[cast(Unit, unit)] for month in months)
    return tuple(float(round(time, 0 if unit in ("days", "weeks") else 9)) for time in times)


def roughly(time: float, unit: str) -> str:
    """A computed time, as a person would say it: "50 days", "33 months" or "4.2 years"."""
    days = time * DAYS_IN[cast(Unit, unit)]
    said: Unit = "days" if days < 90 else "months" if days < 3 * DAYS_A_YEAR else "years"
    amount = round(days / DAYS_IN[said], 1 if said == "years" or days < 1 else 0)
    return f"{amount:,g} {unit_for(amount, said)}"
