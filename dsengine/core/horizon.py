"""Which times to show when the user has not said. They are the same under every rule."""

from collections.abc import Iterable

import numpy as np

from dsengine.core.arrays import Floats
from dsengine.core.cohort import Cohort
from dsengine.core.times import later
from dsengine.core.units import YEAR_IN_UNIT, months_in

CURVE_POINTS = 40
KEY_MONTHS = (6, 12, 24)
FOLLOWED_SHARE = 0.1  # curves end when fewer of the records than this go on


def horizon(cohort: Cohort) -> float:
    """The last time at which the clinic's own records still follow a fair share of patients."""
    recorded = cohort.recorded_time
    if cohort.lost.all() and cohort.potential is not None:
        recorded = cohort.potential
    return float(np.quantile(recorded, 1 - FOLLOWED_SHARE) or recorded.max() or 1.0)


def default_times(cohort: Cohort) -> tuple[float, ...]:
    """Up to five round times. Over long follow-up they are round numbers of years."""
    end, year = horizon(cohort), YEAR_IN_UNIT.get(cohort.unit, 1.0)
    if cohort.unit in YEAR_IN_UNIT and end >= year:
        years = _round_steps(end / year) if end >= 1.5 * year else 0.25 * np.arange(1, 6)
        whole = np.round(years * year)
        return tuple(whole[whole <= np.ceil(end)].tolist())
    return tuple(_round_steps(end).tolist())


def usual_months(cohort: Cohort) -> tuple[float, ...]:
    """Those of 6, 12 and 24 months that follow-up allows, in the cohort's unit."""
    end = horizon(cohort)
    return tuple(time for time in months_in(KEY_MONTHS, cohort.unit) if not later(time, end))


def curve_times(cohort: Cohort, extra: Iterable[float] = ()) -> Floats:
    """Evenly spaced times from 0 to the horizon, or to the last of `extra`, with `extra`."""
    wanted = np.array(list(extra), dtype=float)
    end = max(horizon(cohort), wanted.max(initial=0.0))
    return np.union1d(np.linspace(0, end, CURVE_POINTS), wanted)


def _round_steps(end: float) -> Floats:
    power = 10 ** np.floor(np.log10(end))
    step = next(share * power for share in (0.2, 0.5, 1, 2) if end / (share * power) < 6)
    count = int(end / step + 1e-9)
    return np.array([float(f"{step * index:.6g}") for index in range(1, count + 1)])


def usual_time(cohort: Cohort) -> float:
    """One year if the tables show it, or else their middle time."""
    times = default_times(cohort)
    year = round(YEAR_IN_UNIT.get(cohort.unit, 1.0))
    return float(year) if year in times else times[(len(times) - 1) // 2]
