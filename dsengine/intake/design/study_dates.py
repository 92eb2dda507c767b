"""When a study took place, for its report."""

from calendar import month_name
from datetime import date

import numpy as np

from dsengine.core.arrays import Floats
from dsengine.core.times import iso_date


def study_dates(enrolment: Floats, closing: Floats) -> str:
    """A date that is a patient's own is given only to the month."""
    said = f"Patients enrolled {_months(enrolment)}."
    closed = np.unique(closing[np.isfinite(closing)])
    if len(closed) == 1:
        return f"{said} The closing date is {_date(closed[0]).day} {_month(closed[0])}."
    return f"{said} Their closing dates lie {_months(closed)}." if len(closed) else said


def _months(days: Floats) -> str:
    first, last = _month(days.min()), _month(days.max())
    return f"in {first}" if first == last else f"between {first} and {last}"


def _month(day: float) -> str:
    return f"{month_name[_date(day).month]} {_date(day).year}"


def _date(day: float) -> date:
    return date.fromisoformat(iso_date(day))
