"""Follow-up from a file of dates."""

import numpy as np

from dsengine.core.arrays import Flags, Floats
from dsengine.core.notes import Count, Rows
from dsengine.core.units import DAYS_IN, Unit
from dsengine.intake.findings import adding_answer
from dsengine.intake.patients import outcomes as steps
from dsengine.intake.patients.cells import Cells
from dsengine.intake.patients.date_cells import LONGEST_MONTH, Dates
from dsengine.intake.patients.date_roles import IMPUTE, OR_IMPUTE
from dsengine.intake.patients.loss import who_was_lost
from dsengine.intake.patients.outcome_dates import (
    dates_of_death,
    either,
    interview_dates,
    outcome_dates,
)
from dsengine.intake.patients.outcomes import Outcomes, Reports, Story
from dsengine.intake.patients.tracing import Joined, reached
from dsengine.intake.patients.undated import (
    Limits,
    bound_undated,
    date_deaths_in_view,
    keeps_undated,
)
from dsengine.intake.roles.guess import given_outright
from dsengine.intake.values.date_text import typed_date

MIN_PATIENTS_TO_DOUBT, MANY_DEATHS = 30, 10


def outcomes_from_dates(cells: Cells, joined: Joined | None, unit: Unit) -> Outcomes:
    mapping, reports = cells.findings.mapping, steps.read_reports(cells, joined)
    start, closing = cells["enrolment"], closing_dates(cells)
    stated = dates_of_death(cells, joined, reports)
    dead = reports.dead | stated.given
    lost = steps.without_the_transferred(
        cells, reports, who_was_lost(cells, reports, dead, closing)
    )
    lost = steps.with_the_sought(cells, reports, lost)
    heard = steps.without_the_clinics_word(reports, lost & (dead | ~reached(cells)), lost)
    reports = heard if mapping.by_content else reports
    steps.refuse_dead_and_alive(cells, dead & reports.alive)
    dates = outcome_dates(cells, joined, reports, lost, stated, closing)
    visit = cells["last_visit"] if "last_visit" in cells.roles else dates.on_record
    # A visit that is known only to the month came before a death in that month.
    visit = np.where(
        dates.death.last >= cells.dates("last_visit").first, np.fmin(visit, dates.death.last), visit
    )
    death = _possible_deaths(cells, dates.death.where(dead), np.fmax(start, visit))
    _doubt_closing(cells, closing, visit, np.fmax.reduce([start, visit, death.exact, dates.seen]))

    bare = lost & reports.traced & ~dead & ~heard.alive & np.isnan(dates.seen)
    bare |= lost & steps.only_not_dead(cells, joined, reports) & np.isnan(dates.seen)
    reports = steps.without_the_unheard_of(cells, reports, bare)
    traced, end = lost & reports.traced, np.where(dead, death.exact, dates.seen)
    _end_in_view(cells, end, visit, closing, ~lost & ~dead, reports.transferred)
    undated_alive = _end_found_alive(cells, joined, reports, end, closing, traced & ~dead)
    last_day = np.fmax.reduce(np.fmax.reduce([start, visit, death.exact, dates.seen]))
    limit = either(closing, last_day)
    date_deaths_in_view(cells, end, death, dead & ~lost, visit, limit)
    _check(cells, start, visit, end, dead, lost & ~traced, traced & keeps_undated(cells))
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
        since_enrolment(closing) if mapping.closing_date or "closing" in cells.roles else None,
        reports.probability,
        Story(
            dead=dead,
            transferred=reports.transferred & ~lost,
            bare=bare & traced,
            from_second=reports.from_second,
            end=end,
            loosely_dated=dead & ~(stated.width < np.inf),
            drawn=dead & ~lost & ~(death.width < np.inf),
            undated_alive=undated_alive,
            death=death,
            told=dates.told,
        ),
    )
    limits = Limits(
        *map(since_enrolment, (limit, dates.alive_at, dates.told, death.first, death.last))
    )
    bound_undated(cells, outcomes, limits, month=LONGEST_MONTH / DAYS_IN[unit])
    # For someone not found, a later date is that of the search.
    steps.clear_untraced(cells, outcomes, ~(end > visit) | reports.not_found)
    # A study that interviews after closing hears of later deaths, so those are no slip.
    heard_later = traced & (end <= dates.told) & mapping.by_content
    steps.end_at_closing(cells, outcomes, evident=~dead | heard_later)
    steps.note_idle_tracing(cells, outcomes)
    return outcomes


def closing_dates(cells: Cells) -> Floats:
    closing, typed = cells["closing"], cells.findings.mapping.closing_date
    if typed:
        closing[:] = typed_date(typed)
    elif np.isnan(closing).any() and len(stated := np.unique(closing[~np.isnan(closing)])) == 1:
        closing[:] = stated[0]
        cells.findings.note(
            "one-closing-date",
            'The one date in "{column}" was used for everyone.',
            column=cells.name("closing"),
        )
    return closing


def _possible_deaths(cells: Cells, death: Dates, last_seen: Floats) -> Dates:
    """A death that ends before the last visit is reported by its last day, or else imputed."""
    early = death.last < last_seen
    if early.sum() > max(MANY_DEATHS, np.isfinite(death.last).sum() / 2):
        cells.findings.doubt(
            "deaths-before-visits",
            f'In "{cells.name("death_date", "outcome_date")}", {early.sum():,} of the deaths come '
            "before the patient's last visit. That is most of them, so the two columns may not be "
            "in one calendar, or one of them may hold something else.",
            "Correct the file if so. Or are these dates simply wrong?",
            [adding_answer("they are simply wrong", "accept", "deaths-before-visits")],
            given_outright(cells.roles, cells.findings),
        )
    if not (cells.findings.mapping.impute_faulty_deaths and early.any()):
        return Dates(np.where(early, death.last, death.first), death.last)
    cells.findings.note(
        "faulty-deaths",
        "The date of death is before the last visit in {rows}, so it counts as unknown.",
        rows=Rows(cells.table.rows[early].tolist()),
    )
    return death.unknown_in(early)


def _end_found_alive(
    cells: Cells,
    joined: Joined | None,
    reports: Reports,
    end: Floats,
    closing: Floats,
    found: Flags,
) -> Flags:
    """Fill in when follow-up ends for those `found` and not dead. Returns who has no date."""
    mapping = cells.findings.mapping
    if mapping.found_alive_until == "closing":
        end[found & ~np.isnan(closing)] = np.nan
    # A bare "traced" flag with no date of either kind, in a file that has both, is no outcome.
    assumed = "last_alive" not in cells.roles or mapping.traced_without_outcome == "alive"
    undated = (
        found & np.isnan(end) & (reports.alive | assumed | (mapping.found_alive_until == "closing"))
    )
    if mapping.found_alive_until == "date":
        end[undated] = interview_dates(cells, joined, reports)[undated]
    if count := int(np.sum(undated & ~np.isnan(end))):
        text = "{patients} found alive counted as alive on the date of the search."
        cells.findings.note("alive-at-interview", text, patients=Count(count, "patient"))
    undated &= np.isnan(end)
    steps.alive_until_closing(cells, end, closing, undated)
    return undated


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


def _end_in_view(
    cells: Cells, end: Floats, visit: Floats, closing: Floats, alive: Flags, left: Flags
) -> None:
    """Fill in when follow-up ends for those who are alive and not lost."""
    at_visit = cells.findings.mapping.in_care_until == "last-visit"
    moved = alive & left & ~np.isnan(cells["transfer_date"])
    end[moved] = np.fmax(cells["transfer_date"], visit)[moved]
    if cells.findings.mapping.by_content:  # an older status date does not undo a visit
        end[alive] = np.where(end < visit, visit, end)[alive]
    undated = alive & np.isnan(end)
    by_closing = undated & ~left & ~np.isnan(closing) & (not at_visit)
    by_visit = undated & ~by_closing & ~np.isnan(visit)
    by_record = alive & ~left & (end < closing)
    end[by_closing], end[by_visit] = closing[by_closing], visit[by_visit]
    for chosen, until in (
        (by_closing, "the closing date"),
        (by_visit, "their last visit"),
        (moved, "their transfer"),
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
        "Correct one of the two dates. " + OR_IMPUTE,
        fixes=[IMPUTE],
    )
    cells.unread |= after_death
    # Follow-up that ends at the last visit has no date of its own to blame.
    too_early = (end == visit) & (visit < start) & ~untraced & ~cells.unread
    fault, remedy = "a date before enrolment", "Correct either date."
    cells.refuse(cells.name("last_visit"), "last_visit:negative", too_early, fault, remedy)
    cells.unread |= too_early
