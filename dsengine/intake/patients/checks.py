"""Whether the rows make sense, where each fault lies, and what mends it without a loss."""

from dataclasses import replace

import numpy as np
import pandas as pd

from dsengine.core.advice import hint, option
from dsengine.core.arrays import Flags
from dsengine.core.contradictions import RowProblem, contradictions
from dsengine.core.times import merge_rounding
from dsengine.intake.findings import Answer, setting_answer
from dsengine.intake.mapping import Layout
from dsengine.intake.patients.cells import Cells
from dsengine.intake.patients.date_roles import IMPUTE
from dsengine.intake.patients.outcomes import Outcomes
from dsengine.intake.patients.tracing import Joined
from dsengine.intake.values.ids import has_repeats, id_keys

FEW, FEW_SHARE = 3, 0.25
LOST_FIRST = setting_answer("count them as lost first", "traced_were_lost", True)
AT_CLOSING = setting_answer("count them as alive on the closing date", "censor_at_closing", True)
UNKNOWN = setting_answer("ignore these outcomes", "ignore_untraced_outcomes", True)
AS_NOT_FOUND = setting_answer("count them as not found", "traced_without_outcome", "not-found")
DATES_OF_OUTCOME = (
    "tracing_death_date",
    "death_date",
    "last_alive",
    "outcome_date",
    "transfer_date",
    "interview",
    "attempt",
)


def check_ids(cells: Cells) -> None:
    if "id" not in cells.roles or not has_repeats(cells.roles["id"]):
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
    merge = setting_answer("merge the rows of each patient", "rows", "visits")
    no_id = cells.findings.column_answer("id", None, "they are different patients")
    cells.refuse(name, "id:copy", copies, "a copy of an earlier row", "Exclude the copies.")
    cells.refuse(
        name,
        "id:repeated",
        repeated,
        "one ID on rows that differ",
        "If the rows of one ID are one patient, merge them"
        + hint(merge.option)
        + ". If they are different patients, use no ID column"
        + hint(no_id.option)
        + ".",
        list(dict.fromkeys(cells["id"][repeated])),
        [merge, no_id],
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
        "traced": cells.name("tracing_outcome", "traced", "tracing_vital"),
        "time": " / ".join(dict.fromkeys(ends)) if dates else cells.name("time"),
        "event": cells.name("event", "death_date", "tracing_outcome", "status"),
        "dropout_time": cells.name(
            *(("last_visit", "outcome_date", "last_alive") if dates else ("dropout_time",))
        ),
        "potential": cells.name("closing" if dates else "potential"),
        "probability": cells.name("probability"),
    }


def check_outcomes(cells: Cells, joined: Joined | None, outcomes: Outcomes, layout: Layout) -> None:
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
        broken = np.isin(cells.table.rows, problem.rows)
        if problem.kind == "traced:not-lost" and (recoded := _as_lost(cells, broken)):
            problem = replace(
                problem,
                remedy=f"If their status means lost, {recoded.label}" + hint(recoded.option) + ".",
            )
            cells.findings.fixes[problem.kind] = [recoded]
        elif fix := _fix(problem.kind, broken, outcomes, layout):
            problem = replace(
                problem, remedy=problem.remedy + f" Or {fix.label}" + hint(fix.option) + "."
            )
            cells.findings.fixes[problem.kind] = [fix]
        elif problem.kind == "time:before-dropout" and broken.sum() > FEW:
            remedy = f'So many suggest that "{names["dropout_time"]}" is not the last visit.'
            problem = replace(problem, remedy=remedy)
        elif problem.kind.endswith(":untraced"):
            how = hint(option("tracing", placeholder="FILE"))
            remedy = (
                "Nobody is marked as traced. Add the column or the file that says who was" + how
            )
            problem = replace(problem, remedy=remedy + ".")
        cells.findings.problems += _where_it_lies(problem, broken, cells, joined, outcomes)


def _as_lost(cells: Cells, broken: Flags) -> Answer | None:
    """If tracing sought those who "stopped", then all who stopped were lost, and not only these."""
    values = cells.values.get("status", ())
    left = [each for each in values if each.full_meaning == "stopped"]
    if (value := next((each for each in left if each.rows[broken].any()), None)) is None:
        return None
    label = f'count everyone with "{value.text}" as lost'
    return cells.findings.code_answer(label, "status", value.text, "lost")


def _fix(kind: str, broken: Flags, outcomes: Outcomes, layout: Layout) -> Answer | None:
    dead = outcomes.story.dead[broken]
    if kind == "traced:not-lost":
        return LOST_FIRST
    if kind in ("time:death-after-closing", "time:alive-after-closing"):
        return AT_CLOSING
    # While nobody is traced, these deaths are all that is known of the lost.
    if kind.endswith(":untraced") and (outcomes.traced.any() or not dead.any()):
        return UNKNOWN
    if kind.endswith(":traced-blank") and not dead.any():
        return AS_NOT_FOUND
    # Many faulty dates are no slips, and to impute them all would hide their cause.
    slips = 0 < dead.sum() <= max(FEW, FEW_SHARE * np.sum(outcomes.story.dead & outcomes.traced))
    if kind in ("time:before-dropout", "time:negative") and layout == "dates" and slips:
        return IMPUTE
    return None


def _where_it_lies(
    problem: RowProblem, broken: Flags, cells: Cells, joined: Joined | None, outcomes: Outcomes
) -> list[RowProblem]:
    """One problem for each column, of either file, that holds some of the cells at fault."""
    argument, story, left = problem.kind.partition(":")[0], outcomes.story, broken.copy()
    sources: list[tuple[Joined | None, str, Flags]] = []
    if argument == "time" and "enrolment" in cells.roles:
        for role in DATES_OF_OUTCOME:
            if joined:
                sources.append(
                    (joined, role, story.from_second & (joined.dates(role).last == story.end))
                )
        sources += [(None, role, cells.dates(role).last == story.end) for role in DATES_OF_OUTCOME]
    elif argument == "time":
        sources.append((None, "tracing_time", ~np.isnan(cells["tracing_time"])))
    if joined and argument == "probability":
        sources.append((joined, "probability", joined.position >= 0))
    elif joined and argument in ("time", "event", "traced"):
        told = story.from_second | ((joined.states != "not-sought") & (argument == "traced"))
        sources += [(joined, "time", told & (argument == "time"))]
        sources += [(joined, role, told) for role in ("tracing_outcome", "tracing_vital")]
    found = []
    for second, role, holds in sources:
        own = second.cells if second else cells
        if role in own.roles and (chosen := left & holds).any():
            patients = tuple(cells.table.rows[chosen].tolist())
            part = replace(problem, column=own.name(role), rows=patients)
            if second:
                rows = tuple(own.table.rows[second.position[chosen]].tolist())
                found += own.placed(replace(part, rows=rows, patients=patients))
            else:
                found += cells.placed(part)
            left &= ~chosen
    rest = replace(problem, rows=tuple(cells.table.rows[left].tolist()))
    return found + cells.placed(rest) if left.any() else found
