"""Units of time."""

from typing import Literal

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
