"""Nothing that speaks of death, loss, transfer or tracing goes unread.

A column that agrees with how the patients were read could change nothing, so it is left alone.
"""

from collections.abc import Iterator, Mapping
from functools import reduce

import numpy as np

from dsengine.core.arrays import Flags, Floats
from dsengine.core.errors import describe_rows
from dsengine.core.plurals import counted
from dsengine.intake.doubts.claims import NEARLY_ALL, NOT_DEAD, Claim, Patients
from dsengine.intake.doubts.patterns import (
    by_dates_of_the_dead,
    by_pattern,
    by_pattern_of_dates,
    by_unsought_values,
    by_values_of_the_lost,
)
from dsengine.intake.doubts.wording import by_name, by_name_of_dates, by_words
from dsengine.intake.findings import Answer, adding_answer
from dsengine.intake.patients.cells import Cells
from dsengine.intake.patients.tracing import Joined
from dsengine.intake.roles.catalogue import ROLES, roles_in
from dsengine.intake.roles.fitting import holds_dates
from dsengine.intake.roles.guess import given_outright
from dsengine.intake.roles.headers import ASIDE_TOKENS, header_tokens
from dsengine.intake.values.column import Column
from dsengine.intake.words import fold, quoted

LONGEST_STUDY = 25 * 365  # days
IN_TRACING_FILE = {"event": "tracing_vital", "tracing_death_date": "death_date"}


def ask_about_unread(main: Cells, joined: Joined | None, patients: Patients) -> None:
    mapping = main.findings.mapping
    covariates = {fold(name) for name in (*mapping.baseline, *(mapping.at_dropout or ()))}
    for cells in [main, joined.cells] if joined else [main]:
        alike: dict[tuple[str, tuple[str, ...], bytes], list[tuple[Column, Claim, list[int]]]] = {}
        for column in cells.unused:
            days, numbers = cells.days_of(column), cells.row_numbers(column).astype(float)
            if joined and cells is joined.cells:
                column, days = column.pick(joined.position), joined.spread(days)
                numbers = joined.spread(numbers)
            claims = _claims_of(column, days, patients, fold(column.name) in covariates)
            if claim := next((claim for claim in claims if claim.rows.any()), None):
                rows = sorted(numbers[claim.rows].astype(int).tolist())
                alike.setdefault((claim.suggests, claim.roles, claim.rows.tobytes()), []).append(
                    (column, claim, rows)
                )
        for found in alike.values():
            _ask(main, cells, [column for column, _, _ in found], *found[0][1:])


def ask_about_spare_tables(main: Cells, spare: Mapping[str, Flags], patients: Patients) -> None:
    for name, dead in spare.items():
        if count := int((dead & ~patients.dead).sum()):
            main.findings.doubt(
                "unread-table",
                f'The table "{name}" is not used, but it records a death for '
                f"{counted(count, 'patient')} {NOT_DEAD}.",
                "Should it be used too?",
                [
                    adding_answer("use it", "join", name),
                    adding_answer("leave it out", "ignore", name),
                ],
                given_outright(main.roles, main.findings),
            )


def _ask(main: Cells, cells: Cells, columns: list[Column], claim: Claim, rows: list[int]) -> None:
    """Several columns that say the same, such as a form's start and end, are one question."""
    findings, column, name = cells.findings, columns[0], columns[0].name
    label = (
        "leave this column unread"
        if len(columns) == 1
        else f"leave all {len(columns)} such columns unread"
    )
    unread = reduce(
        Answer.along_with, (adding_answer(label, "ignore", each.name) for each in columns)
    )
    keys = roles_in("dates" if "enrolment" in main.roles else "durations", findings.second)
    wanted = (IN_TRACING_FILE.get(role, role) if findings.second else role for role in claim.roles)
    # A role that is free comes first, as taking another's column could lose what that says.
    roles = sorted(
        dict.fromkeys(role for role in wanted if role in keys), key=cells.roles.__contains__
    )
    answers = [
        findings.column_answer(
            role,
            name,
            f'use it as "{ROLES[role].label}"'
            + f', and not "{cells.name(role)}"' * (role in cells.roles),
        )
        for role in roles
    ]
    denied = any(findings.file.states(role) and role not in cells.roles for role in claim.roles[:1])
    where = f' of "{column.origin.table}"' if column.origin and column.origin.table else ""
    remedy = "enter it in the file of patients" if findings.second else "correct those rows"
    findings.doubt(
        "unread-column",
        f'The unused column "{name}"{where} suggests {claim.suggests} for '
        f"{counted(len(rows), 'patient')} {claim.read_as}.",
        f"See {describe_rows(rows)}. "
        + f"So does {quoted([each.name for each in columns[1:]])}. " * (len(columns) > 1)
        + ("What does it hold?" if roles else f"If that is so, {remedy}. Is it?"),
        [*answers, unread],
        denied or given_outright(main.roles, main.findings),
    )


def _claims_of(
    column: Column, days: Floats, patients: Patients, is_covariate: bool
) -> Iterator[Claim]:
    """The strongest first. `days` are the column's dates, for each patient."""
    if not column.levels:
        return
    tokens = header_tokens(column.name)
    of_another = "other_person" in tokens or tokens >= {"birth", "outcome"}
    by_its_name = not (of_another or tokens & {*ASIDE_TOKENS, "next", "appointment"})
    # Numbers are dates if the file's dates are numbers too, and these lie among them.
    near = np.abs(days - patients.enrolment) < LONGEST_STUDY
    if holds_dates(column) or near.sum() > NEARLY_ALL * column.filled.sum():
        if by_its_name:
            yield from by_name_of_dates(column, days, tokens, patients)
        if by_its_name and not tokens & {"reported", "transfer", "cd4"}:
            yield from by_pattern_of_dates(days, patients)
        yield from by_dates_of_the_dead(days, patients)
        return
    if not of_another:
        yield from by_words(column, tokens, patients)
    if by_its_name:
        yield from by_name(column, tokens, patients)
    if by_its_name and not is_covariate and "died" not in tokens:
        yield from by_values_of_the_lost(column, patients)
        yield from by_pattern(column, patients)
        yield from by_unsought_values(column, patients)
