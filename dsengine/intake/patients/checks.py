"""Whether the roles suffice, whether the rows make sense, and which of them are left out."""

from dataclasses import replace

import numpy as np
import pandas as pd

from dsengine.core.advice import column_option, hint, joined, option
from dsengine.core.arrays import Flags
from dsengine.core.contradictions import RowProblem, contradictions
from dsengine.core.notes import Note, Rows
from dsengine.core.plurals import counted
from dsengine.core.times import merge_rounding
from dsengine.intake.findings import Findings
from dsengine.intake.mapping import Layout
from dsengine.intake.patients.cells import Cells
from dsengine.intake.patients.outcomes import Outcomes
from dsengine.intake.patients.tracing import id_keys
from dsengine.intake.roles.catalogue import ROLES

LATE_KINDS = ("time:death-after-closing", "time:alive-after-closing")
UNTRACED_KINDS = ("time:untraced", "event:untraced")
NOT_LOST_KINDS = ("traced:not-lost",)
OTHER_REMEDIES = {
    **dict.fromkeys(
        NOT_LOST_KINDS,
        "If their status was updated after tracing, count them as lost"
        + hint(option("traced_were_lost", True))
        + ".",
    ),
    **dict.fromkeys(
        LATE_KINDS,
        "Or count them as alive at the end" + hint(option("censor_at_closing", True)) + ".",
    ),
    **dict.fromkeys(
        UNTRACED_KINDS,
        "Or ignore these outcomes" + hint(option("ignore_untraced_outcomes", True)) + ".",
    ),
}
SLIGHT_SHARE = 0.02  # of deaths or of the traced, below which excluding them needs no warning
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
    wanted: list[str] = []

    def need(*keys: str, otherwise: str = "") -> None:
        if not any(key in roles for key in keys):
            how = hint(column_option(findings.prefix, keys[0], "NAME"))
            wanted.append(f'"{ROLES[keys[0]].label}"' + how + otherwise)

    def means(role: str, meaning: str) -> bool:
        return any(value.meaning == meaning for value in cells.values.get(role, ()))

    dropout = "last_visit" if layout == "dates" else "dropout_time"
    if mapping.tracing_file:
        need("id")
    if findings.second:
        need("tracing_outcome")
    else:
        need("enrolment" if layout == "dates" else "time")
        if not (mapping.lost_by_visits or mapping.lost_if_dated):
            rules = [option("lost_after", placeholder="DAYS")] if layout == "dates" else []
            rules.append(option("lost_if_dated", True))
            need("status", otherwise=", and no rule says who is lost" + hint(*rules))
        if mapping.late_after is not None and layout == "dates":
            need("next_appointment")
        if mapping.lost_by_visits or mapping.lost_if_dated:
            need(dropout)
        elif means("status", "lost"):
            need(dropout, "outcome_date")
        if layout == "dates":
            need("death_date", "outcome_date")
            ends = () if mapping.lost_by_visits else ("last_alive", "outcome_date")
            visits = ("last_visit",) if ends and _visits_for_all(cells) else ()
            if not mapping.closing_date:
                typed = hint(option("closing_date", placeholder="DATE"))
                need("closing", *ends, *visits, otherwise=", and none is typed" + typed)
        if not means("status", "died") and not (wanted and layout == "dates"):
            need("event", "death_date")
        if mapping.sites_sampled:
            need("site")
    for role in wanted:
        findings.fault("No column was recognised as " + role + ". Say which it is.")
    for pair in DISTINCT_ROLES:
        if all(key in roles for key in pair) and roles[pair[0]] is roles[pair[1]]:
            labels = " and ".join(f'"{ROLES[key].label}"' for key in pair)
            findings.fault(f'Column "{roles[pair[0]].name}" cannot be both {labels}.')


def _visits_for_all(cells: Cells) -> bool:
    return bool(np.isfinite(cells["last_visit"][cells["status"] == "in-view"]).any())


def check_ids(cells: Cells) -> None:
    if "id" not in cells.roles:
        return
    keys = id_keys(cells["id"])
    repeated = (keys.duplicated(keep=False) & (keys != "")).to_numpy(dtype=bool, copy=True)
    if not repeated.any():
        return
    columns = cells.table.columns
    copies = np.zeros(len(keys), dtype=bool)
    copies[repeated] = pd.DataFrame(
        {key: columns[key].index[repeated] for key in columns}
    ).duplicated()
    repeated[:] = False
    repeated[~copies] = keys[~copies].duplicated(keep=False) & (keys[~copies] != "")
    name = cells.name("id")
    cells.refuse(name, "id:copy", copies, "a copy of an earlier row", "Exclude the copies.")
    cells.refuse(
        name,
        "id:repeated",
        repeated,
        "one ID on rows that differ",
        "Keep one row for each patient. If these are different patients, use no ID column"
        + hint(column_option("", "id", None))
        + ".",
        list(dict.fromkeys(cells["id"][repeated])),
    )


def column_names(cells: Cells, layout: Layout) -> dict[str, str]:
    """The user's column for each argument of `build_cohort`."""
    ends = [
        cells.name(key)
        for key in ("death_date", "last_alive", "outcome_date")
        if key in cells.roles
    ]
    dates = layout == "dates"
    return {
        "traced": cells.name("tracing_outcome", "traced"),
        "time": " / ".join(dict.fromkeys(ends)) if dates else cells.name("time"),
        "event": cells.name("event", "death_date", "tracing_outcome", "status"),
        "dropout_time": cells.name("last_visit" if dates else "dropout_time"),
        "potential": cells.name("closing" if dates else "potential"),
        "probability": cells.name("probability"),
    }


def check_outcomes(cells: Cells, outcomes: Outcomes, layout: Layout) -> None:
    columns = outcomes.columns()
    times = [key for key in ("time", "dropout_time", "potential") if columns[key] is not None]
    columns.update(zip(times, merge_rounding(*(columns[key] for key in times)), strict=True))
    readable = {
        key: None if value is None else value[~cells.unread] for key, value in columns.items()
    }
    rows, names = cells.table.rows[~cells.unread], column_names(cells, layout)
    said = set()
    for problem in contradictions(**readable, rows=rows, names=names):  # type: ignore[arg-type]
        # The time and the event often break one rule on the very same rows.
        if layout == "dates" and (problem.fault, problem.rows) in said:
            continue
        said.add((problem.fault, problem.rows))
        if layout == "dates" and problem.kind.endswith(":negative"):
            problem = replace(
                problem, fault="a date before enrolment", remedy="Correct either date."
            )
        remedy = joined(" ", filter(None, [problem.remedy, OTHER_REMEDIES.get(problem.kind)]))
        cells.findings.problems.append(replace(problem, remedy=remedy))


def is_excluded(problem: RowProblem, findings: Findings) -> bool:
    return bool({"all", problem.kind} & set(findings.mapping.exclude))


def exclude(cells: Cells, died: Flags | None = None) -> tuple[Flags, list[RowProblem]]:
    """The rows that are left out, and the problems that remain in the others."""
    findings, rows = cells.findings, cells.table.rows
    left_out = np.zeros(len(rows), dtype=bool)
    for problem in findings.problems:
        new = np.isin(rows, problem.rows) & ~left_out
        if is_excluded(problem, findings) and new.any():
            left_out |= new
            deaths = 0 if died is None else int((new & died).sum())
            among = f", with {counted(deaths, 'death')}" if deaths else ""
            fault = problem.fault_alone or problem.fault
            where = Rows(rows[new].tolist())
            findings.note(
                "rows-excluded",
                'Excluded {rows}{deaths}. "{column}": {fault}.',
                rows=where,
                deaths=among,
                column=problem.column,
                fault=fault,
            )
    remaining = (
        replace(problem, rows=tuple(np.setdiff1d(problem.rows, rows[left_out]).tolist()))
        for problem in findings.problems
    )
    return left_out, [problem for problem in remaining if problem.rows]


def exclusion_warning(outcomes: Outcomes, left_out: Flags) -> Note | None:
    """Each traced patient stands for many, so excluding them can halve the estimate."""
    died = outcomes.event == 1
    losses = [
        {"excluded": int((who & left_out).sum()), "total": int(who.sum()), "what": what}
        for what, who in (
            ("deaths found by tracing", died & outcomes.traced),
            ("deaths", died),
            ("traced patients", outcomes.traced),
        )
        # Beyond a fair share: excluding a tenth of everyone excludes a tenth of the deaths too.
        if (who & left_out).sum() > (left_out.mean() + SLIGHT_SHARE) * who.sum()
    ]
    if not losses:
        return None
    template = (
        "The excluded rows hold {excluded:,} of the {total:,} {what}, so the estimates may be "
        "badly biased. Correct those rows rather than exclude them."
    )
    return Note("exclusions-lopsided", template, losses[0], warning=True)
