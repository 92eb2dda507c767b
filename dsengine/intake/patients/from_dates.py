"""Follow-up from a file of dates."""

import numpy as np

from dsengine.core.arrays import Flags, Floats
from dsengine.core.notes import Count
from dsengine.core.units import DAYS_IN, Unit
from dsengine.intake.patients import outcomes as steps
from dsengine.intake.patients.cells import Cells
from dsengine.intake.patients.outcomes import Outcomes, Reports
from dsengine.intake.patients.tracing import Joined
from dsengine.intake.values.date_text import typed_date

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
    lost = steps.with_the_sought(cells, reports, _lost(cells, reports, dead, closing - visit))
    untraced = lost & ~reports.traced
    if "last_visit" not in cells.roles:
        visit = np.where(untraced, seen, np.nan)
    end = np.where(dead, death, seen)
    _end_in_view(cells, end, visit, closing, ~lost & ~dead, reports.status == "transferred")
    # A bare "traced" flag with no date of either kind, in a file that has both, is no outcome.
    assumed = reports.alive | ("last_alive" not in cells.roles)
    steps.alive_until_closing(cells, end, closing, reports.traced & lost & ~dead & assumed)
    _check(cells, start, visit, end, dead, untraced)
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
    # For someone not found, a later date is that of the search.
    steps.clear_untraced(cells, outcomes, ~(end > visit) | reports.not_found)
    steps.end_at_closing(cells, outcomes, evident=~dead)
    steps.note_idle_tracing(cells, outcomes)
    return outcomes


def _either(first: Floats, second: Floats) -> Floats:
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
    death = _either(cells["death_date"], np.where(reports.dead & told_here, outcome, np.nan))
    seen = np.fmax(cells["last_alive"], outcome)
    if joined:
        taken, outcome = reports.from_second, joined["outcome_date"]
        found_dead = _either(joined["death_date"], np.where(reports.dead, outcome, np.nan))
        found_alive = _either(joined["last_alive"], outcome)
        if joined.cells.name("attempt") in joined.cells.days:
            found_alive = _either(found_alive, joined["attempt"])
        death = np.where(taken, _either(found_dead, death), death)
        newer = np.where(seen > cells["last_visit"], seen, np.nan)
        seen = np.where(taken, _either(found_alive, newer), seen)
    return death, seen


def _lost(cells: Cells, reports: Reports, dead: Flags, absence: Floats) -> Flags:
    mapping, name = cells.findings.mapping, cells.name("last_visit")
    stayed = np.isin(reports.status, ("died", "transferred"))
    if mapping.lost_if_dated:
        cells.findings.note(
            "lost-if-dated", 'Lost means that "{column}" is filled in.', column=name
        )
        return ~np.isnan(cells["last_visit"]) & ~stayed
    if mapping.lost_after is None:
        return reports.status == "lost"
    sought = reports.traced | reports.not_found
    accounted_for = (dead | stayed) & ~sought
    undated = np.isnan(cells["last_visit"]) & ~accounted_for & ~cells.unread
    remedy = "Enter it: the enrolment date, for a patient who never came back."
    cells.refuse(name, "last_visit:blank", undated, "no last visit", remedy)
    cells.unread |= undated
    cells.findings.note(
        "lost-by-absence",
        "Lost means no visit for more than {days} before the closing date. A death that tracing "
        "did not find counts as known to the clinic.",
        days=Count(mapping.lost_after, "day"),
    )
    return (absence > mapping.lost_after) & ~accounted_for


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
    cells: Cells, start: Floats, visit: Floats, end: Floats, dead: Flags, untraced: Flags
) -> None:
    """The faults that only dates can have."""
    for role, kind, broken, fault, remedy in (
        ("enrolment", "blank", np.isnan(start), "no enrolment date", "Enter it."),
        (
            "death_date",
            "blank",
            dead & np.isnan(end) & ~untraced,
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
