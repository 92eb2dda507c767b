"""The result as a whole. A file that is misread mostly gives a cohort that no study would."""

import numpy as np

from dsengine.core.arrays import Flags
from dsengine.core.plurals import counted
from dsengine.core.units import DAYS_IN, Unit
from dsengine.intake.doubts.claims import NEARLY_ALL
from dsengine.intake.doubts.lacking import fitting_columns
from dsengine.intake.findings import Answer, adding_answer, setting_answer
from dsengine.intake.patients.cells import Cells
from dsengine.intake.patients.checks import AS_NOT_FOUND
from dsengine.intake.patients.loss import USUAL_ABSENCES, absence_answer
from dsengine.intake.patients.outcomes import Outcomes
from dsengine.intake.patients.tracing import Joined, tracing_states
from dsengine.intake.roles.guess import given_outright

MANY_PATIENTS, MANY_TRACED, MANY_ALIVE, SOME = 30, 20, 10, 3
FEW_VALUES = 6
IN_RUNS = 0.3  # of the rows
SOON = 183  # days
# A study that was read rightly can show these by chance.
BY_CHANCE = ("nobody-lost", "no-traced-deaths", "all-traced-died")


def check_the_whole(main: Cells, joined: Joined | None, outcomes: Outcomes, unit: Unit) -> None:
    source = joined.cells if joined and outcomes.story.from_second.any() else main
    _doubt_runs_of_rows(main)
    _doubt_bare_flags(main, source, joined, outcomes)
    _doubt_dates_of_deaths(main, source, outcomes)
    if not main.unread.any() and not source.unread.any():
        _doubt_nobody_lost(main, outcomes)
        _doubt_traced_deaths(main, outcomes)
    _doubt_short_tracing(main, source, outcomes, unit)


def _accepting(kind: str) -> Answer:
    return adding_answer("yes, that is right", "accept", kind)


def _doubt_runs_of_rows(main: Cells) -> None:
    """Rows of visits that no ID ties together. In a sorted register, runs are no sign."""
    days = main["enrolment"][np.isfinite(main["enrolment"])]
    if len(days) < MANY_PATIENTS or main.table.id_column or main.findings.mapping.rows:
        return
    steps, by_chance = (
        np.diff(days),
        np.sum((np.unique(days, return_counts=True)[1] / len(days)) ** 2),
    )
    backwards = np.sum(steps < 0) / max(np.sum(steps != 0), 1)
    if np.mean(steps == 0) > by_chance + IN_RUNS and IN_RUNS < backwards < 1 - IN_RUNS:
        main.findings.doubt(
            "runs-of-rows",
            f'{np.sum(steps == 0):,} rows have the same "{main.name("enrolment")}" as the row '
            "above, so some patients seem to be counted more than once.",
            "If so, add a column with each patient's ID. Or is each row another patient?",
            [_accepting("runs-of-rows")],
            given_outright(main.roles, main.findings),
        )


def _doubt_bare_flags(
    main: Cells, source: Cells, joined: Joined | None, outcomes: Outcomes
) -> None:
    assumed = (
        outcomes.story.bare & ~main.unread & (outcomes.story.undated_alive | (outcomes.event == 0))
    )
    if assumed.any() and main.findings.mapping.traced_without_outcome is None:
        main.findings.doubt(
            "traced-without-outcome",
            f'"{source.name("tracing_outcome", "traced")}" marks '
            f"{counted(int(assumed.sum()), 'patient')} as traced, but nothing says that they were "
            "found alive. They only have no recorded death.",
            "Were they all found alive? If some were not found, add a column that says which.",
            [
                setting_answer("yes, all were alive", "traced_without_outcome", "alive"),
                *(
                    source.findings.column_answer(
                        "tracing_outcome", name, f'"{name}" says who was found'
                    )
                    for name in _splitting(source, joined, assumed, outcomes.story.dead)
                ),
                AS_NOT_FOUND,
            ],
            given_outright(main.roles, main.findings),
        )


def _splitting(source: Cells, joined: Joined | None, rows: Flags, dead: Flags) -> list[str]:
    """The unused columns that have a few values among these patients, and may be of tracing."""
    of_tracing = joined is not None and source is joined.cells
    names = []
    for column in source.unused:
        values = column.index[joined.position] if joined and of_tracing else column.index
        own = np.unique(values[rows])
        sets_dead_apart = dead.sum() >= SOME and not np.isin(values[dead], own).any()
        if 1 < len(own) <= FEW_VALUES and (of_tracing or sets_dead_apart):
            names.append(column.name)
    return names[:SOME]


def _doubt_dates_of_deaths(main: Cells, source: Cells, outcomes: Outcomes) -> None:
    """One column of dates beside the outcomes may be those of the search, for the dead too."""
    story, findings = outcomes.story, source.findings
    dead = story.dead & outcomes.traced & story.loosely_dated & ~np.isnan(story.end)
    if "outcome_date" not in source.roles or not dead.any():
        return
    dates, states = source["outcome_date"], tracing_states(source)
    missed, dated = states == "not-found", ~np.isnan(dates)
    if np.sum(missed & dated) >= max(SOME, missed.sum() / 4) and not _is_clinics(source, states):
        sign = "patients who were not found have one too"
    elif "tracing_vital" in source.roles and _only_says_who_was_found(source):
        sign = f'they may go with "{source.name("tracing_outcome")}", which is about the search'
    elif dead.sum() > SOME and _spread(story.end[dead]) < _spread(main["last_visit"][dead]) / 2:
        sign = "they lie much closer together than the last visits"
    else:
        return
    name = source.name("outcome_date")
    findings.doubt(
        "dates-of-search",
        f'The dates in "{name}" are taken as those of {counted(int(dead.sum()), "death")}, but '
        f"{sign}.",
        "For the dead, what is this date?",
        [
            findings.column_answer(
                "interview", name, "that of the search; impute the deaths' dates"
            ),
            adding_answer("that of the death", "accept", "dates-of-search"),
        ],
        given_outright(source.roles, findings, "outcome_date")
        or given_outright(main.roles, main.findings),
    )


def _only_says_who_was_found(source: Cells) -> bool:
    return source.means("tracing_outcome", "found") and not source.means("tracing_outcome", "died")


def _is_clinics(source: Cells, states: np.ndarray) -> bool:
    """Whether dropouts whom nobody sought have such a date too."""
    unsought = (source["status"] == "lost") & (states == "not-sought")
    return bool(np.isfinite(source["outcome_date"][unsought]).sum() > unsought.sum() / 2)


def _spread(days: np.ndarray) -> float:
    return float(np.ptp(np.quantile(days, (0.1, 0.9))))


def _doubt_nobody_lost(main: Cells, outcomes: Outcomes) -> None:
    mapping = main.findings.mapping
    if outcomes.lost.any() or len(outcomes.lost) < MANY_PATIENTS:
        return
    by_rule = mapping.lost_by_visits or mapping.lost_if_dated
    basis = "the rule" if by_rule else f'"{main.name("status")}"'
    rules = map(
        absence_answer, USUAL_ABSENCES if "last_visit" in main.roles and not by_rule else ()
    )
    columns = () if by_rule else fitting_columns("status", main.unused)
    main.findings.doubt(
        "nobody-lost",
        f"By {basis}, none of the {len(outcomes.lost):,} patients was lost to follow-up.",
        "Is that so, or does a rule or another column say who was?",
        [
            *rules,
            *(main.findings.column_answer("status", each.name) for each in columns),
            _accepting("nobody-lost"),
        ],
        given_outright(main.roles, main.findings, *["status"] * (not by_rule)),
    )


def _doubt_traced_deaths(main: Cells, outcomes: Outcomes) -> None:
    traced, died = int(outcomes.traced.sum()), int((outcomes.traced & outcomes.story.dead).sum())
    if traced < MANY_TRACED or 0 < died < traced:
        return
    kind = "all-traced-died" if died else "no-traced-deaths"
    finding = (
        f"All {traced:,} traced patients died. Those who were found alive may be missing from the "
        "tracing results."
        if died
        else f"None of the {traced:,} traced patients died. Their deaths may be in a column or a "
        "file that was not read, or be recorded as known to the clinic."
    )
    outright = given_outright(main.roles, main.findings)
    main.findings.doubt(kind, finding, "Is that right?", [_accepting(kind)], outright)


def _doubt_short_tracing(main: Cells, source: Cells, outcomes: Outcomes, unit: Unit) -> None:
    """The day on which a clinic calls a patient lost comes soon after their last visit."""
    alive = outcomes.lost & outcomes.traced & ~outcomes.story.dead & np.isfinite(outcomes.time)
    if alive.sum() < MANY_ALIVE or outcomes.potential is None:
        return
    followed = (outcomes.time - outcomes.dropout_time)[alive] * DAYS_IN[unit]
    possible = (outcomes.potential - outcomes.dropout_time)[alive] * DAYS_IN[unit]
    if np.mean(followed <= SOON) < NEARLY_ALL or np.mean(possible > 2 * SOON) < 0.5:
        return
    roles = ("time", "last_alive", "outcome_date", "interview", "attempt")
    cells = source if set(roles) & set(source.roles) else main
    main.findings.doubt(
        "traced-end-soon",
        f'By "{cells.name(*roles)}", nearly all of the {alive.sum():,} patients found alive are '
        "followed for under six months after their last visit, though most left over a year before "
        "closing. It may say when the clinic called them lost, and not when they were found.",
        "Were they found so soon?",
        [
            setting_answer("no, count them as alive at closing", "found_alive_until", "closing"),
            _accepting("traced-end-soon"),
        ],
        given_outright(main.roles, main.findings)
        or given_outright(cells.roles, cells.findings, *roles),
    )
