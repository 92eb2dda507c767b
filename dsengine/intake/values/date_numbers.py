"""Dates written as numbers: day counts from some origin, or decimal years."""

import numpy as np

from dsengine.core.arrays import Floats
from dsengine.core.units import DAYS_A_YEAR
from dsengine.intake.mapping import DateNumbers
from dsengine.intake.values.date_text import days_of

ORIGINS = {
    "excel": days_of(1899, 12, 30),
    "excel-1904": days_of(1904),
    "stata": days_of(1960),
    "r": 0,
}
SYSTEMS: dict[DateNumbers, str] = {
    "excel": "Excel serial numbers",
    "excel-1904": "Excel serial numbers from 1904",
    "stata": "Stata or SAS days from 1960",
    "r": "R days from 1970",
    "decimal-years": "decimal years",
}
# As a count from 1960 this is the year 2042; as an Excel serial number, 1982.
SURELY_EXCEL = 30_000
NEARLY_WHOLE = 0.2  # days; three decimals of a year are within 0.183


def evident_system(numbers: Floats) -> DateNumbers | None:
    """The system that the size of the numbers gives away."""
    if np.mean((numbers > 1890) & (numbers < 2100)) > 0.8:
        return "decimal-years"
    return "excel" if np.median(numbers) >= SURELY_EXCEL else None


def to_days(numbers: Floats, system: DateNumbers) -> Floats:
    """Days since 1970. Pass all of a file's numbers at once, so that they get one convention."""
    if system != "decimal-years":
        return np.floor(numbers) + ORIGINS[system]
    real = (numbers > 1890) & (numbers < 2200)
    years = np.floor(np.where(real, numbers, 1970))
    start, end = (
        (years - 1970 + step).astype("datetime64[Y]").astype("datetime64[D]").astype(float)
        for step in (0, 1)
    )
    # Programs differ. The convention that made these numbers turns them back into whole days.
    share, even = numbers - years, (numbers - 1970) * DAYS_A_YEAR
    conventions = [
        start + share * (end - start),
        even,
        start + share * DAYS_A_YEAR,
        start + share * 365,
    ]
    conventions += [days - 0.5 for days in conventions[:3]]  # from noon

    def misfit(days: Floats) -> float:
        return float(np.abs(days - np.round(days))[real].max(initial=0))

    best = min(conventions, key=misfit)
    return np.where(real, np.round(best), even) if misfit(best) < NEARLY_WHOLE else even
