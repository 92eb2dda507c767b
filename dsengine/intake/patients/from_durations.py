"""Follow-up from a file of durations."""

from dataclasses import replace

import numpy as np

from dsengine.core.advice import hint, option
from dsengine.core.arrays import Floats
from dsengine.core.notes import Count
from dsengine.core.times import later
from dsengine.core.units import DAYS_IN, Unit
from dsengine.intake.patients import outcomes as steps
from dsengine.intake.patients.cells import Cells
from dsengine.intake.patients.outcomes import Outcomes, Story
from dsengine.intake.patients.tracing import Joined
from dsengine.intake.patients.undated import Limits, bound_undated
from dsengine.intake.roles.headers import unit_in
from dsengine.intake.values.odd_values import query_odd_values

TIME_ROLES = ("time", "dropout_time", "potential")
MIN_ROWS_FOR_A_PATTERN = 5
LONGEST_YEARS, LONGEST_MONTHS = 30, 200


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
        cells.findings.fault(
            f'Column "{name}" says that it is in {unit}, but the unit is set to {stated}. '
            f"Durations keep their own unit: set it to {unit}" + hint(option("unit", unit)) + "."
        )
    if known := stated or next(iter(named), None):
        return known, True
    times = np.concatenate([cells[role] for role in TIME_ROLES])
    longest = np.quantile(times[np.isfinite(times)], 0.95) if np.isfinite(times).any() else 0
    if longest > LONGEST_MONTHS:
        return "days", False
    return "months" if longest > LONGEST_YEARS else "years", False


def outcomes_from_durations(cells: Cells, joined: Joined | None, unit: Unit) -> Outcomes:
    reports = steps.read_reports(cells, joined)
    time, dropout, potential = (cells[role] * unit_scale(cells, role, unit) for role in TIME_ROLES)
    lost = reports.status == "lost"
    if cells.findings.mapping.lost_if_dated:
        lost = ~np.isnan(dropout)
        cells.findings.note(
            "lost-if-dated",
            'Lost means that "{column}" is filled in.',
            column=cells.name("dropout_time"),
        )
    stayed = lost & ~steps.without_the_transferred(cells, reports, lost)
    lost = steps.with_the_sought(cells, reports, lost & ~stayed)
    time[stayed] = np.fmax(time, dropout)[stayed]
    _blank_missing_codes(cells, time, dropout, potential, untraced=lost & ~reports.traced)
    if "dropout_time" not in cells.roles:  # the clinic's follow-up of the lost ends at dropout
        dropout = np.where(
            lost & (~reports.traced | reports.from_second | ("tracing_time" in cells.roles)),
            time,
            np.nan,
        )
    if "tracing_time" in cells.roles:
        here, news = lost & reports.traced & ~reports.from_second, cells["tracing_time"]
        time[here & ~later(time, dropout)] = np.nan
        time = np.where(
            here & ~np.isnan(news), news * unit_scale(cells, "tracing_time", unit), time
        )
        steps.alive_until_closing(cells, time, potential, here & (reports.states == "alive"))
    # No other check would catch a code in the longest of the times.
    longest = ("potential", potential) if "potential" in cells.roles else ("time", time)
    query_odd_values(cells.name(longest[0]), longest[1], cells.findings, is_time=True)
    if joined:
        taken = reports.from_second
        time[taken & ~reports.dead] = np.nan
        stale = taken & (cells["event"] != "died") & ~later(time, dropout)
        time[stale] = np.nan
        news = joined["time"] * unit_scale(joined.cells, "time", unit)
        time = np.where(taken & ~np.isnan(news), news, time)
        steps.alive_until_closing(cells, time, potential, taken & ~reports.dead)
    if cells.findings.mapping.by_content:  # what tracing found outranks the clinic's "alive"
        found_dead = lost & (reports.states == "died")
        heard = steps.without_the_clinics_word(reports, found_dead, lost).event
        time[found_dead & (heard != reports.event) & ~later(time, dropout)] = np.nan
        reports = replace(reports, event=heard)
    living = reports.alive & ~reports.dead & (~lost | reports.traced) & ~reports.from_second
    if living.sum() >= MIN_ROWS_FOR_A_PATTERN and np.isnan(time[living]).all():
        steps.alive_until_closing(cells, time, potential, living)  # it is a time to death only
    unproven = lost & steps.only_not_dead(cells, joined, reports) & np.isnan(cells["tracing_time"])
    unproven &= np.isnan(joined["time"]) if joined else "tracing_time" in cells.roles
    bare = unproven | (lost & reports.traced & ~reports.dead & (~reports.alive | np.isnan(time)))
    reports = steps.without_the_unheard_of(cells, reports, bare)
    time[bare & reports.not_found] = np.nan
    steps.refuse_dead_and_alive(cells, reports.dead & reports.alive)
    if cells.name("time") == cells.name("dropout_time"):
        cells.refuse(
            cells.name("time"),
            "dropout_time:shared",
            lost & reports.traced & ~reports.from_second,
            "one column for both the dropout time and the traced outcome's time",
            "Traced patients need both times: choose another column for the time to dropout.",
        )
    elif stray := int((~lost & (dropout > 0) & later(time, dropout) & ~cells.unread).sum()):
        cells.findings.note(
            "dropout-time-ignored",
            '"{column}" was ignored for {patients} not lost.',
            column=cells.name("dropout_time"),
            patients=Count(stray, "patient"),
        )
    if cells.findings.mapping.found_alive_until == "closing":
        found = lost & reports.traced & reports.alive & ~np.isnan(potential)
        time[found] = np.nan
        steps.alive_until_closing(cells, time, potential, found)
    event = np.select([reports.dead, reports.alive | stayed], [1.0, 0.0], np.nan)
    dead, unproven = reports.dead, unproven & reports.traced
    outcomes = Outcomes(
        lost,
        reports.traced,
        reports.not_found,
        time,
        event,
        np.where(lost, dropout, np.nan),
        potential if "potential" in cells.roles else None,
        reports.probability,
        Story(
            dead=dead,
            transferred=reports.transferred & ~lost,
            bare=unproven,
            from_second=reports.from_second,
            end=time.copy(),
            loosely_dated=dead & np.isnan(time),
        ),
    )
    longest_seen = np.fmax.reduce(np.fmax(time, dropout))
    bound_undated(cells, outcomes, Limits(np.where(np.isnan(potential), longest_seen, potential)))
    # The two columns may have been rounded apart.
    repeats_dropout = np.isclose(time, dropout, rtol=1e-6, atol=0)
    steps.clear_untraced(cells, outcomes, np.isnan(time) | (time == 0) | repeats_dropout)
    steps.end_at_closing(cells, outcomes, evident=reports.from_second & ~reports.dead)
    steps.note_idle_tracing(cells, outcomes)
    return outcomes


def _own_unit(cells: Cells, role: str) -> Unit | None:
    column = cells.roles.get(role)
    recorded = column.unit if column and cells.findings.mapping.by_content else None
    return recorded or unit_in(cells.name(role))


def unit_scale(cells: Cells, role: str, unit: Unit) -> float:
    own = _own_unit(cells, role) or unit
    if own != unit:
        cells.findings.note(
            "unit-converted",
            '"{column}" was converted from {old} to {new}.',
            column=cells.name(role),
            old=own,
            new=unit,
        )
    return DAYS_IN[own] / DAYS_IN[unit]


def _blank_missing_codes(
    cells: Cells, time: Floats, dropout: Floats, potential: Floats, untraced: np.ndarray
) -> None:
    """999 may be a real number of days. A code for all columns is a gap only where it can't be."""
    for role, values in zip(TIME_ROLES, (time, dropout, potential), strict=True):
        if role not in cells.roles:
            continue
        column = cells.roles[role]
        coded = column.spread(cells.coded_missing(column), False) & ~np.isnan(values)
        others = values[~coded & np.isfinite(values)]
        longest = others.max() if len(others) else np.inf
        impossible = later(values, potential) | (values > 2 * longest)
        gaps = coded & (impossible | (untraced & (role == "time")))
        values[gaps] = np.nan
        if kept := int((coded & ~gaps).sum()):
            cells.findings.note(
                "missing-code-kept",
                '"{column}": {values} equal to a missing code kept as real times. To blank them, '
                'name the code as "{column}=CODE".',
                column=column.name,
                values=Count(kept, "value"),
            )
