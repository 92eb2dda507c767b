"""Follow-up from a file of dates."""

import numpy as np

from dsengine.core.arrays import Flags, Floats
from dsengine.core.notes import Count, Rows
from dsengine.core.plurals import counted
from dsengine.core.units import DAYS_IN, Unit
from dsengine.intake.patients import outcomes as steps
from dsengine.intake.patients.cells import Cells
from dsengine.intake.patients.outcomes import Outcomes, Reports
from dsengine.intake.patients.tracing import Joined
from dsengine.intake.patients.undated import bound_undated, keeps_undated
from dsengine.intake.roles.headers import named_roles
from dsengine.intake.values.date_text import typed_date
from dsengine.intake.values.words import plain_words

MIN_PATIENTS_TO_DOUBT = 30


def outcomes_from_dates(cells: Cells, joined: Joined | None, unit: Unit) -> Outcomes:
    mapping, reports = cells.findings.mapping, steps.read_reports(cells, joined)
    start, visit, closing = cells["enrolment"], cells["last_visit"], cells["closing"]
    if mapping.closing_date:
        closing[:] = typed_date(mapping.closing_date)
    elif np.isnan(closing).any() and len(stated := np.unique(closing[~np.isnan(closing)])) == 1:
        closing[:] = stated[0]
        cells.findings.note(
            "one-closing-date",
            'The one date in "{column}" was used for everyone.',
            column=cells.name("closing"),
        )
    has_closing = bool(mapping.closing_date) or "closing" in cells.roles
    death, seen = _outcome_dates(cells, joined, reports)
    _doubt_closing(cells, closing, visit, np.fmax.reduce([start, visit, death, seen]))
    dead = reports.dead | ~np.isnan(death)
    steps.refuse_dead_and_alive(cells, dead & reports.alive)
    lost = steps.with_the_sought(cells, reports, _lost(cells, reports, dead, closing))
    untraced = lost & ~reports.traced
    if "last_visit" not in cells.roles:
        visit = np.where(untraced, seen, np.nan)
    end = np.where(dead, death, seen)
    _end_in_view(cells, end, visit, closing, ~lost & ~dead, reports.status == "transferred")
    # A bare "traced" flag with no date of either kind, in a file that has both, is no outcome.
    assumed = reports.alive | ("last_alive" not in cells.roles)
    steps.alive_until_closing(cells, end, closing, reports.traced & lost & ~dead & assumed)
    kept_undated = lost & reports.traced & keeps_undated(cells)
    _check(cells, start, visit, end, dead, untraced, kept_undated)
    event = np.where(dead, 1.0, np.where(np.isnan(end) & ~reports.alive, np.nan, 0.0))

    def since_enrolment(days: Floats) -> Floats:
        return (days - start) / DAYS_IN[unit]

    outcomes = Outcomes(
        lost,
        reports.traced,
        reports.not_found,
        since_enrolment(end),
        event,
        since_enrolment(np.where(lost, visit, np.nan)),
        since_enrolment(closing) if has_closing else None,
        reports.probability,
    )
    alive_at, told_at = map(since_enrolment, _limits_of_death(cells, joined))
    last_day = np.fmax.reduce(np.fmax.reduce([start, visit, death, seen]))
    bound_undated(cells, outcomes, alive_at, told_at, since_enrolment(_either(closing, last_day)))
    # For someone not found, a later date is that of the search.
    steps.clear_untraced(cells, outcomes, ~(end > visit) | reports.not_found)
    steps.end_at_closing(cells, outcomes, evident=~dead)
    steps.note_idle_tracing(cells, outcomes)
    return outcomes


def _either(first: Floats, second: Floats | float) -> Floats:
    return np.where(np.isnan(first), second, first)


def _doubt_closing(cells: Cells, closing: Floats, visit: Floats, latest: Floats) -> None:
    """A mistyped closing date, or last quarter's, moves everyone's follow-up."""
    if count := int((visit > closing).sum()):
        cells.findings.note(
            "visits-after-closing",
            "{patients} visited after the closing date. Check that date.",
            patients=Count(count, "patient"),
        )
    idle = np.fmax.reduce(closing) - np.fmax.reduce(latest)
    if idle > DAYS_IN["years"] and len(closing) >= MIN_PATIENTS_TO_DOUBT:
        cells.findings.note(
            "closing-date-late",
            "The closing date is {days:,.0f} days after every other date in use. Check it.",
            days=idle,
        )


def _outcome_dates(cells: Cells, joined: Joined | None, reports: Reports) -> tuple[Floats, Floats]:
    """The date of death, and the date last known alive."""
    outcome = cells["outcome_date"]
    told_here = ~reports.from_second | (cells["event"] == "died")
    told_here &= ~(reports.traced & _is_of_contact(cells, "outcome_date"))
    death = _either(cells["death_date"], np.where(reports.dead & told_here, outcome, np.nan))
    seen = np.fmax(cells["last_alive"], outcome)
    if joined:
        taken, outcome = reports.from_second, joined["outcome_date"]
        dates_death = reports.dead & (not _is_of_contact(joined.cells, "outcome_date"))
        found_dead = _either(joined["death_date"], np.where(dates_death, outcome, np.nan))
        found_alive = _either(joined["last_alive"], outcome)
        if joined.cells.name("attempt") in joined.cells.days:
            found_alive = _either(found_alive, joined["attempt"])
        death = np.where(taken, _either(found_dead, death), death)
        newer = np.where(seen > cells["last_visit"], seen, np.nan)
        seen = np.where(taken, _either(found_alive, newer), seen)
    return death, seen


def _is_of_contact(cells: Cells, role: str) -> bool:
    """Whether this date mostly follows the dated deaths, and so is when the news came."""
    delays = cells[role] - cells["death_date"]
    delays = delays[~np.isnan(delays)]
    return keeps_undated(cells) and bool(np.sum(delays > 0) > len(delays) / 2)


def _limits_of_death(cells: Cells, joined: Joined | None) -> tuple[Floats, Floats]:
    """When each patient was last known alive, and when tracing heard of them."""
    alive_at, told_at = np.full((2, len(cells.table)), np.nan)
    sources: list[Cells | Joined] = [cells, joined] if joined else [cells]
    for days in sources:
        own = days.cells if isinstance(days, Joined) else days
        # The role is also that of an interview date, which for the dead comes after the death.
        name = own.name("last_alive")
        if _is_of_contact(own, "last_alive") or named_roles(name).get("last_alive") == 1:
            told_at = np.fmax(told_at, days["last_alive"])
        elif "alive" in plain_words(name):
            alive_at = np.fmax(alive_at, days["last_alive"])
        if _is_of_contact(own, "outcome_date"):
            told_at = np.fmax(told_at, days["outcome_date"])
        if own.name("attempt") in own.days:
            told_at = np.fmax(told_at, days["attempt"])
    return alive_at, told_at


def _lost(cells: Cells, reports: Reports, dead: Flags, closing: Floats) -> Flags:
    mapping, name = cells.findings.mapping, cells.name("last_visit")
    stayed = np.isin(reports.status, ("died", "transferred"))
    if mapping.lost_if_dated:
        cells.findings.note(
            "lost-if-dated", 'Lost means that "{column}" is filled in.', column=name
        )
        return ~np.isnan(cells["last_visit"]) & ~stayed
    if not mapping.lost_by_visits:
        return reports.status == "lost"
    sought = reports.traced | reports.not_found
    accounted_for = (dead | stayed) & ~sought
    undated = np.isnan(cells["last_visit"]) & ~accounted_for & ~cells.unread
    remedy = "Enter it: the enrolment date, for a patient who never came back."
    cells.refuse(name, "last_visit:blank", undated, "no last visit", remedy)
    cells.unread |= undated
    if mapping.lost_after is not None:
        days, since = mapping.lost_after, cells["last_visit"]
        rule = f"no visit for more than {counted(days, 'day')} before the closing date"
    else:
        days, since = mapping.late_after or 0, _due_back(cells, ~accounted_for)
        rule = f"more than {counted(days, 'day')} late for the next appointment on the closing date"
    cells.findings.note(
        "lost-by-absence",
        "Lost means {rule}. A death that tracing did not find counts as known to the clinic.",
        rule=rule,
    )
    return (closing - since > days) & ~accounted_for


def _due_back(cells: Cells, expected: Flags) -> Floats:
    """The next appointment. One that is blank or already past takes the usual gap."""
    visit, due, name = (
        cells["last_visit"],
        cells["next_appointment"],
        cells.name("next_appointment"),
    )
    booked = due >= visit
    unbooked = expected & ~booked & ~cells.unread
    if not unbooked.any():
        return due
    if not booked.any():
        cells.findings.fault(
            f'Column "{name}" has no date on or after a last visit, so it cannot be the next '
            "appointment. Choose another column."
        )
        return due
    gap = round(float(np.median((due - visit)[booked])))
    cells.findings.note(
        "appointments-filled",
        '"{column}" is blank or before the last visit in {rows}. They were taken to be due {gap} '
        "after that visit, as is usual in this file.",
        column=name,
        rows=Rows(cells.table.rows[unbooked].tolist()),
        gap=Count(gap, "day"),
    )
    return np.where(booked, due, visit + gap)


def _end_in_view(
    cells: Cells, end: Floats, visit: Floats, closing: Floats, alive: Flags, left: Flags
) -> None:
    """Fill in when follow-up ends for those who are alive and not lost."""
    at_visit = cells.findings.mapping.in_care_until == "last-visit"
    undated = alive & np.isnan(end)
    by_closing = undated & ~left & ~np.isnan(closing) & (not at_visit)
    by_visit = undated & ~by_closing & ~np.isnan(visit)
    by_record = alive & ~left & (end < closing)
    end[by_closing], end[by_visit] = closing[by_closing], visit[by_visit]
    for chosen, until in (
        (by_closing, "the closing date"),
        (by_visit, "their last visit"),
        (by_record, f'their date in "{cells.name("last_alive", "outcome_date")}"'),
    ):
        if count := int((chosen & ~cells.unread).sum()):
            cells.findings.note(
                "end-of-follow-up",
                "{patients} in view followed until {until}.",
                patients=Count(count, "patient"),
                until=until,
            )


def _check(
    cells: Cells,
    start: Floats,
    visit: Floats,
    end: Floats,
    dead: Flags,
    untraced: Flags,
    kept_undated: Flags,
) -> None:
    """The faults that only dates can have."""
    for role, kind, broken, fault, remedy in (
        ("enrolment", "blank", np.isnan(start), "no enrolment date", "Enter it."),
        (
            "death_date",
            "blank",
            dead & np.isnan(end) & ~untraced & ~kept_undated,
            "a death without a date",
            "Enter the date, or the best estimate of it.",
        ),
    ):
        name = cells.name(role, "outcome_date")
        cells.refuse(name, f"{role}:{kind}", broken & ~cells.unread, fault, remedy)
        cells.unread |= broken
    after_death = dead & (visit > end) & (cells["status"] != "lost") & ~cells.unread
    cells.refuse(
        cells.name("last_visit"),
        "last_visit:after-death",
        after_death,
        "a visit after the date of death",
        "Correct one of the two dates.",
    )
    cells.unread |= after_death
    # Follow-up that ends at the last visit has no date of its own to blame.
    too_early = (end == visit) & (visit < start) & ~untraced & ~cells.unread
    fault, remedy = "a date before enrolment", "Correct either date."
    cells.refuse(cells.name("last_visit"), "last_visit:negative", too_early, fault, remedy)
    cells.unread |= too_early
