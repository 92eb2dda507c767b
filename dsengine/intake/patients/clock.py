"""Dates and durations on one axis: days since 1970, or time since enrolment."""

from dataclasses import dataclass

import numpy as np

from dsengine.core.advice import hint, option
from dsengine.core.arrays import Floats
from dsengine.core.units import DAYS_IN, Unit
from dsengine.intake.cells.cells import Cells
from dsengine.intake.roles.headers import unit_in
from dsengine.intake.values.date_text import typed_date

TIME_ROLES = ("time", "dropout_time", "potential")
LONGEST_YEARS, LONGEST_MONTHS = 30, 200


@dataclass(frozen=True, eq=False)
class Clock:
    start: Floats
    visit: Floats  # the last, as its own column has it
    closing: Floats
    has_closing: bool
    days: float  # in one step of the axis
    unit: Unit  # of the cohort

    def since_enrolment(self, moments: Floats) -> Floats:
        return (moments - self.start) / (DAYS_IN[self.unit] / self.days)


def read_clock(cells: Cells, unit: Unit) -> Clock:
    if not cells.is_dated:
        visit, closing = (times_of(cells, role, unit) for role in TIME_ROLES[1:])
        return Clock(
            np.zeros(len(visit)), visit, closing, "potential" in cells.roles, DAYS_IN[unit], unit
        )
    closing, typed = cells["closing"], cells.findings.mapping.closing_date
    if typed:
        closing[:] = typed_date(typed)
    elif np.isnan(closing).any() and len(stated := np.unique(closing[~np.isnan(closing)])) == 1:
        closing[:] = stated[0]
        cells.findings.note("one-closing-date", column=cells.name("closing"))
    return Clock(
        cells["enrolment"],
        cells["last_visit"],
        closing,
        bool(typed) or "closing" in cells.roles,
        1,
        unit,
    )


def times_of(cells: Cells, role: str, unit: Unit) -> Floats:
    if (own := _own_unit(cells, role) or unit) != unit:
        cells.findings.note("unit-converted", column=cells.name(role), old=own, new=unit)
    return cells[role] * (DAYS_IN[own] / DAYS_IN[unit])


def duration_unit(cells: Cells) -> tuple[Unit, bool]:
    """The unit, and whether it is more than a guess from the size of the times."""
    stated = cells.findings.mapping.unit
    named: dict[Unit, str] = {
        own: cells.name(role) for role in TIME_ROLES if (own := _own_unit(cells, role))
    }
    # A name may be wrong about the unit, but what the file's format records is converted.
    recorded = all(cells.roles[role].unit for role in TIME_ROLES if role in cells.roles)
    if stated and named and stated not in named and not recorded:
        unit, name = next(iter(named.items()))
        how = hint(option("unit", unit))
        cells.findings.fault("unit-differs", column=name, unit=unit, stated=stated, how=how)
    if known := stated or next(iter(named), None):
        return known, True
    times = np.concatenate([cells[role] for role in TIME_ROLES])
    longest = np.quantile(times[np.isfinite(times)], 0.95) if np.isfinite(times).any() else 0
    if longest > LONGEST_MONTHS:
        return "days", False
    return "months" if longest > LONGEST_YEARS else "years", False


def _own_unit(cells: Cells, role: str) -> Unit | None:
    column = cells.roles.get(role)
    return (column.unit if column and cells.findings.infers else None) or unit_in(cells.name(role))
