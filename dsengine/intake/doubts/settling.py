"""A closing date or an unused column that would settle a problem. It is asked for first."""

import numpy as np

from dsengine.core.advice import hint, option
from dsengine.core.arrays import Flags
from dsengine.core.plurals import counted
from dsengine.core.times import iso_date
from dsengine.intake.doubts.claims import NEARLY_ALL
from dsengine.intake.findings import setting_answer
from dsengine.intake.patients.cells import Cells
from dsengine.intake.patients.loss import USUAL_ABSENCES, absence_answer
from dsengine.intake.patients.outcomes import Outcomes
from dsengine.intake.roles.catalogue import TRACING_CODES
from dsengine.intake.roles.codes import MAX_GUESSED_CODES, rows_saying
from dsengine.intake.roles.guess import given_outright
from dsengine.intake.roles.headers import ASIDE_TOKENS, header_tokens
from dsengine.intake.values.column import Column

MOST_OFFERED = 6
MIN_WRONG = 3  # fewer are slips
STRAY_DAYS = 31  # a latest date so far beyond the others is taken for a slip


def latest_clinic_date(cells: Cells) -> float:
    untraced = np.all(
        [np.isin(cells[role], ("", "not-sought", "unknown")) for role in TRACING_CODES], axis=0
    )
    days = np.r_[cells["enrolment"], cells["last_visit"], cells["outcome_date"][untraced]]
    if not len(days := days[np.isfinite(days)]):
        return np.nan
    return float(days[days <= np.quantile(days, 0.99) + STRAY_DAYS].max())


def ask_closing(cells: Cells, why: str, optional: bool = False) -> None:
    findings = cells.findings
    if findings.mapping.closing_date or "closing" in cells.roles:
        return
    if any(question.about == "closing_date" for question in findings.questions):
        return
    answers = [findings.column_answer("closing", column.name) for column in _closing_columns(cells)]
    latest = latest_clinic_date(cells)
    if np.isfinite(latest) and (
        cells.calendar.style.system != "stata" or findings.file.date_numbers
    ):
        day = iso_date(latest)
        answers.append(setting_answer(f"on {day}, the clinics' latest date", "closing_date", day))
    if optional:
        answers.append(findings.column_answer("closing", None, "there is no one closing date"))
    how = hint(option("closing_date", placeholder="DATE"))
    text = "The file has no closing date. " + why + " When was the database closed" + how + "?"
    findings.ask(text, answers, "closing_date")


def _closing_columns(cells: Cells) -> list[Column]:
    last = np.fmax(cells["enrolment"], cells["last_visit"])
    few = (column for column in cells.unused if column.levels <= MAX_GUESSED_CODES)
    return [column for column in few if np.mean(cells.days_of(column) >= last) > NEARLY_ALL]


def ask_what_would_settle(cells: Cells, outcomes: Outcomes) -> None:
    findings, read = cells.findings, ~cells.unread
    mapping = findings.mapping
    has_remedy = mapping.exclude or mapping.ignore_untraced_outcomes
    if has_remedy and (not mapping.by_content or given_outright(cells.roles, findings)):
        return
    if "enrolment" in cells.roles:
        _ask_closing_if_wanted(cells, outcomes)
        _ask_last_visit(cells, outcomes)
        _ask_who_was_lost(cells, outcomes)
    told = outcomes.lost & ~outcomes.sought & read & np.isin(cells["event"], ("died", "alive"))
    marked = {*TRACING_CODES} & {*cells.roles} or findings.mapping.tracing_file
    dead = outcomes.lost & (cells["event"] == "died")
    # If all the lost have it, "alive" is only what the clinic last knew.
    of_a_sample = dead.any() and 0 < told.sum() < NEARLY_ALL * np.sum(
        outcomes.lost & ~outcomes.sought
    )
    if of_a_sample and not (
        marked or mapping.ignore_untraced_outcomes or findings.file.states("tracing_vital")
    ):
        name = cells.name("event")
        answer = findings.column_answer("tracing_vital", name, "yes, these patients were traced")
        both = findings.column_answer("event", name)
        findings.ask(
            f'"{name}" gives an outcome for {told.sum():,} of the {outcomes.lost.sum():,} lost '
            "patients, but no column says that they were traced. Did tracing find this out?",
            [answer.along_with(both), findings.column_answer("tracing_vital", None, "no")],
        )


def _ask_closing_if_wanted(cells: Cells, outcomes: Outcomes) -> None:
    story, stated = outcomes.story, cells.findings.file.states("closing")
    if outcomes.potential is not None:
        return
    endless = np.isnan(outcomes.time) & ~story.dead & ~cells.unread
    if count := int(np.sum(endless & (story.undated_alive | ~outcomes.lost))):
        ask_closing(
            cells, f"One is needed to end the follow-up of {counted(count, 'living patient')}."
        )
    elif not stated and _closing_columns(cells):
        ask_closing(cells, "But a column that is not used may hold it.", optional=True)
    elif not stated and story.told is not None and cells.findings.mapping.by_content:
        if given_outright(cells.roles, cells.findings):
            return
        later = outcomes.traced & (story.told > latest_clinic_date(cells) + STRAY_DAYS)
        if later.sum() > outcomes.traced.sum() / 2:
            ask_closing(cells, "Tracing went on after the clinics' records end.", optional=True)


def _ask_last_visit(cells: Cells, outcomes: Outcomes) -> None:
    """A column such as the date declared lost may have been taken for the last visit."""
    story, start = outcomes.story, cells["enrolment"]
    wrong: Flags = outcomes.lost & (
        np.isnan(outcomes.dropout_time) | (outcomes.time < outcomes.dropout_time)
    )
    if cells.findings.mapping.lost_by_visits:
        wrong |= np.isnan(cells["last_visit"]) & ~story.dead & ~story.transferred
    if (
        wrong.sum() < MIN_WRONG
        or not outcomes.lost.any()
        or cells.findings.file.states("last_visit")
    ):
        return

    def fits(column: Column) -> bool:
        days = cells.days_of(column)
        possible = (days >= start) & ~(days > story.end)
        varied = np.mean(days[outcomes.lost] > start[outcomes.lost]) > 0.5
        return bool(
            varied
            and possible[wrong].mean() > NEARLY_ALL
            and possible[outcomes.lost].mean() > NEARLY_ALL
        )

    named = (
        column
        for column in cells.unused
        if not header_tokens(column.name) & {*ASIDE_TOKENS, "next", "appointment"}
    )
    if names := [column.name for column in named if fits(column)]:
        findings = cells.findings
        findings.ask(
            f"For {counted(int(wrong.sum()), 'patient')}, the last visit is missing or follows the "
            f'outcome. The unused column "{names[0]}" would fit. Which column is the last visit?',
            [
                *(findings.column_answer("last_visit", name) for name in names[:MOST_OFFERED]),
                findings.column_answer(
                    "last_visit", cells.name("last_visit") if "last_visit" in cells.roles else None
                ),
            ],
            "last_visit",
        )


def _ask_who_was_lost(cells: Cells, outcomes: Outcomes) -> None:
    """A status such as "Retained: no" holds the clinic's own deaths too."""
    findings, dead = cells.findings, outcomes.story.dead
    untraced = dead & outcomes.lost & ~outcomes.sought
    mapping = findings.mapping
    is_settled = mapping.lost_by_visits or mapping.lost_if_dated or mapping.ignore_untraced_outcomes
    if is_settled or findings.file.states("status"):
        return
    if untraced.sum() < MIN_WRONG or (dead & ~outcomes.lost).any() or not outcomes.sought.any():
        return
    columns = cells.table.columns.values()
    others = [one.name for one in columns if rows_saying(one, "died")[untraced].all()]
    name = cells.name("status")
    findings.ask(
        f'By "{name}", everyone who died was lost, though {untraced.sum():,} of them were never '
        "traced. It may count the deaths that the clinic knew of as lost. What says who was lost?",
        [
            *(findings.column_answer("status", other) for other in others[:MOST_OFFERED]),
            *map(absence_answer, USUAL_ABSENCES if "last_visit" in cells.roles else ()),
            findings.column_answer("status", name),
        ],
        "status",
    )
