"""Which rows are left out, and whether that can be done without biasing the estimate."""

from dataclasses import replace

import numpy as np

from dsengine.core.arrays import Flags, Ints
from dsengine.core.contradictions import RowProblem
from dsengine.core.notes import Note, Rows
from dsengine.core.plurals import counted
from dsengine.intake.findings import Findings
from dsengine.intake.patients.cells import Cells
from dsengine.intake.patients.outcomes import Outcomes
from dsengine.intake.patients.sheet import SECOND_FILE
from dsengine.intake.patients.tracing import Joined, tracing_states

FEW_ROWS, MOST_EXCLUDED = 20, 0.25  # beyond both, the fault is in how the file was read
SLIGHT_SHARE = 0.02  # of deaths or of the traced, below which excluding them needs no warning


def is_excluded(problem: RowProblem, findings: Findings) -> bool:
    return bool({"all", problem.kind} & set(findings.mapping.exclude))


def exclude(cells: Cells, died: Flags | None = None) -> tuple[Flags, list[RowProblem]]:
    """The rows that are left out, and the problems that remain in the others."""
    findings, rows = cells.findings, cells.table.rows
    left_out = np.zeros(len(rows), dtype=bool)
    for problem in findings.problems:
        new = np.isin(rows, problem.patient_rows) & ~left_out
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
    remaining = (_without(problem, rows[left_out]) for problem in findings.problems)
    return left_out, [problem for problem in remaining if problem.rows]


def _without(problem: RowProblem, left_out: Ints) -> RowProblem:
    kept = ~np.isin(problem.patient_rows, left_out)
    rows, patients = (
        tuple(np.array(each)[kept].tolist()) for each in (problem.rows, problem.patient_rows)
    )
    return replace(problem, rows=rows, patients=patients)


def exclusion_warning(outcomes: Outcomes, left_out: Flags) -> Note | None:
    """Each traced patient stands for many, so excluding them can halve the estimate."""
    died = outcomes.story.dead
    losses = [
        {"excluded": int((who & left_out).sum()), "total": int(who.sum()), "what": what}
        for what, who in (
            ("deaths found by tracing", died & outcomes.traced),
            ("deaths", died),
            ("traced patients", outcomes.traced),
            ("lost patients", outcomes.lost),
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


def harmless_kinds(
    problems: list[RowProblem], cells: Cells, joined: Joined | None, outcomes: Outcomes
) -> list[str]:
    """The kinds whose exclusion may be offered: even together, they take no undue share."""
    kinds, left_out = [], np.zeros(len(cells.table), dtype=bool)
    for kind in dict.fromkeys(problem.kind for problem in problems):
        rows = [row for each in problems if each.kind == kind for row in each.patient_rows]
        more = left_out | np.isin(cells.table.rows, rows)
        # A value that only lacks its meaning, or a date that cannot be read, may be a death.
        harmless = ":value:" not in kind and "death_date" not in kind
        if joined and kind.startswith(SECOND_FILE):
            states = tracing_states(joined.cells)[np.isin(joined.cells.table.rows, rows)]
            harmless &= "died" not in states and len(states) <= max(
                1, SLIGHT_SHARE * len(joined.cells.table)
            )
        elif kind != "id:copy":
            harmless &= int(more.sum()) <= max(FEW_ROWS, MOST_EXCLUDED * len(more))
            harmless &= not more.all() and exclusion_warning(outcomes, more) is None
            left_out = more if harmless else left_out
        kinds += [kind] * harmless
    return kinds
