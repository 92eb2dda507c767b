"""The roles that a file lacks, and the unused columns that could play them."""

import numpy as np

from dsengine.core.advice import column_option, hint, option
from dsengine.core.arrays import Floats
from dsengine.intake.doubts.claims import NEARLY_ALL
from dsengine.intake.doubts.settling import MOST_OFFERED, ask_closing
from dsengine.intake.findings import Answer
from dsengine.intake.mapping import Layout
from dsengine.intake.patients.cells import Cells
from dsengine.intake.patients.loss import USUAL_ABSENCES, absence_answer
from dsengine.intake.roles.catalogue import DEATH_DATES, ROLES
from dsengine.intake.roles.codes import ideas_in, is_flag
from dsengine.intake.roles.fitting import holds_dates, says, suits
from dsengine.intake.roles.headers import ASIDE_TOKENS, header_tokens
from dsengine.intake.values.column import Column
from dsengine.intake.values.dates import rough_days

CHILDHOOD = 12 * 365
# One column cannot be both of these.
DISTINCT_ROLES = (
    ("time", "potential"),
    ("dropout_time", "potential"),
    ("enrolment", "last_visit"),
    ("enrolment", "death_date"),
    ("enrolment", "closing"),
    ("last_visit", "death_date"),
    ("death_date", "closing"),
    ("last_alive", "next_appointment"),
    ("last_visit", "next_appointment"),
)


def require_roles(cells: Cells, layout: Layout) -> None:
    findings, roles, mapping = cells.findings, cells.roles, cells.findings.mapping
    free = cells.unused

    def need(*keys: str, otherwise: str = "", rules: tuple[Answer, ...] = ()) -> None:
        if set(keys) & {*roles, *(question.about for question in findings.questions)}:
            return
        key, fitting = keys[0], fitting_columns(keys[0], free)
        # A column that everyone has is not that of the deaths alone.
        shared = [key == "death_date" and column.filled.mean() > 0.5 for column in fitting]
        answers = [
            findings.column_answer("outcome_date" if is_shared else key, column.name)
            for column, is_shared in zip(fitting, shared, strict=True)
        ]
        for column in fitting[:1]:
            free.remove(column)
        how = hint(column_option(findings.prefix, key, "NAME"))
        text = f'No column was recognised as "{ROLES[key].label}"' + how + otherwise
        sure = bool(fitting) and says(fitting[0], "status", "lost")
        findings.ask(
            text + ". Which is it?", [*answers, *rules] if sure else [*rules, *answers], key
        )

    dates = layout == "dates"
    dropout = "last_visit" if dates else "dropout_time"
    if mapping.tracing_file:
        need("id")
    if findings.second:
        if not {"last_alive", "death_date"} <= {*roles}:
            need("tracing_outcome", "tracing_vital")
    else:
        need("enrolment" if dates else "time")
        if not (mapping.lost_by_visits or mapping.lost_if_dated):
            hints = [option("lost_after", placeholder="DAYS")] * dates + [
                option("lost_if_dated", True)
            ]
            rules = tuple(map(absence_answer, USUAL_ABSENCES if "last_visit" in roles else ()))
            need("status", otherwise=", and no rule says who is lost" + hint(*hints), rules=rules)
        if mapping.late_after is not None and dates:
            need("next_appointment")
        if mapping.lost_by_visits or mapping.lost_if_dated:
            need(dropout)
        elif cells.means("status", "lost"):
            own_times = (
                () if dates else ("time",) * bool(mapping.tracing_file and mapping.by_content)
            )
            need(dropout, "outcome_date", "last_alive", "tracing_time", *own_times)
        if dates:
            known_dead = cells.means("status", "died") or cells.means("event", "died")
            need("death_date", "outcome_date", *["tracing_death_date"] * (not known_dead))
            visits = np.isfinite(cells["last_visit"][cells["status"] == "in-view"]).any()
            if mapping.lost_by_visits:
                ask_closing(cells, "The rule for who is lost needs one.")
            elif not (visits or {"last_alive", "outcome_date"} & {*roles} or findings.questions):
                ask_closing(cells, "One is needed to end the follow-up of those in care.")
        elif not cells.means("status", "died"):
            need("event")
        if dates and not ({*DEATH_DATES, "event"} & {*roles} or cells.means("status", "died")):
            need("event", "death_date")
        if mapping.sites_sampled:
            need("site")
    for pair in DISTINCT_ROLES:
        if all(key in roles for key in pair) and roles[pair[0]] is roles[pair[1]]:
            labels = " and ".join(f'"{ROLES[key].label}"' for key in pair)
            findings.ask(f'Column "{roles[pair[0]].name}" cannot be both {labels}.', [], pair[1])


def fitting_columns(key: str, columns: list[Column]) -> list[Column]:
    """The likeliest first."""
    role = ROLES[key]
    columns = [column for column in columns if column.levels and suits(role, column)]
    if role.holds == "code":
        columns = [
            column
            for column in columns
            if is_flag(column) or set(ideas_in(column)) & set(role.reads)
        ]
        columns.sort(key=lambda column: -len(set(ideas_in(column)) & set(role.reads)))
    elif role.holds == "id":
        columns = sorted(
            (one for one in columns if not holds_dates(one)), key=lambda one: -one.levels
        )
        columns = [column for column in columns if column.levels > len(column.index) / 4]
    elif role.holds == "date":
        columns = [column for column in columns if "birth" not in header_tokens(column.name)]
        usual = {column: _median(rough_days(column)) for column in columns}
        latest = max(usual.values(), default=0)

        def unfitness(column: Column) -> tuple[bool, bool, float]:
            full, recent = column.filled.mean() > NEARLY_ALL, latest - usual[column] < CHILDHOOD
            aside = (
                bool(header_tokens(column.name) & ASIDE_TOKENS) or not recent or column.levels == 1
            )
            if key in ("enrolment", "last_visit"):
                return aside, not full, usual[column]
            return aside, full != (key == "next_appointment"), -usual[column]

        columns.sort(key=unfitness)
    return columns[:MOST_OFFERED]


def _median(days: Floats) -> float:
    return float(np.nanmedian(days)) if np.isfinite(days).any() else 0.0
