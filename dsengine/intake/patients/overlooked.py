"""Columns whose names meant nothing to the reader, but whose content fits a role left empty.

Without these roles the reader falls back on an assumption, so it asks before it does.
"""

from collections.abc import Callable

import numpy as np

from dsengine.core.advice import column_option
from dsengine.core.arrays import Floats
from dsengine.intake.findings import Answer
from dsengine.intake.patients.cells import Cells
from dsengine.intake.patients.outcomes import Outcomes
from dsengine.intake.roles.catalogue import ROLES
from dsengine.intake.roles.codes import by_vocabulary
from dsengine.intake.roles.guess import MAX_GUESSED_CODES
from dsengine.intake.roles.headers import named_roles
from dsengine.intake.values.column import Column
from dsengine.intake.values.dates import calendar_readings, written_share
from dsengine.intake.values.numbers import read_numbers

NEARLY_ALL = 0.9


def ask_about_overlooked(cells: Cells, outcomes: Outcomes) -> None:
    def tells_outcomes(column: Column) -> bool:
        if column.present.sum() > MAX_GUESSED_CODES:
            return False
        said = {by_vocabulary("tracing_outcome", text) for text in column.examples(column.present)}
        only_lost = not column.spread(column.present, False)[~outcomes.lost].any()
        return "not-found" in said or (only_lost and bool(said & {"died", "alive"}))

    _ask(cells, "tracing_outcome", tells_outcomes)
    if "enrolment" not in cells.roles:
        return
    visit, alive = cells["last_visit"], outcomes.traced & (outcomes.event == 0)

    def closes(column: Column) -> bool:
        if column.present.sum() > MAX_GUESSED_CODES:
            return False
        return bool(
            (rough_days(cells, column) >= np.fmax(cells["enrolment"], visit)).mean() > NEARLY_ALL
        )

    def follows_tracing(column: Column) -> bool:
        after_visit, unsought = (
            rough_days(cells, column) > visit,
            outcomes.lost & ~outcomes.traced & ~outcomes.not_found,
        )
        # An appointment follows the last visit too, but also of those whom nobody sought.
        booked = "next_appointment" in named_roles(column.name)
        booked |= bool(after_visit[unsought].sum() > unsought.sum() / 2)
        return bool(after_visit[alive].mean() > 0.5) and not (booked or closes(column))

    if not cells.findings.mapping.closing_date:
        _ask(cells, "closing", closes)
    if (
        alive.any()
        and "outcome_date" not in cells.roles
        and not cells.findings.mapping.tracing_file
    ):
        _ask(cells, "last_alive", follows_tracing)


def rough_days(cells: Cells, column: Column) -> Floats:
    """Roughly, for each row. Numbers are put on the scale of the enrolment column's."""
    if written_share(column) > 0.5:
        return column.spread(np.fmax.reduce(calendar_readings(column)[:, :2], axis=1), np.nan)
    start = cells.roles["enrolment"]
    offsets = cells["enrolment"] - start.spread(read_numbers(start).point, np.nan)
    if np.isnan(offsets).all():
        return offsets
    return column.spread(read_numbers(column).point, np.nan) + np.nanmedian(offsets)


def _ask(cells: Cells, role: str, fits: Callable[[Column], bool]) -> None:
    findings, file = cells.findings, cells.findings.file
    if role in cells.roles or file.states(role):
        return
    free = (column for column in cells.table.columns.values() if column not in cells.roles.values())
    names: list[str | None] = [column.name for column in free if fits(column)]
    if names:
        answers = [
            Answer(
                name or "there is no such column",
                column_option("", role, name),
                findings.with_file(file.with_column(role, name)),
                is_name=name is not None,
            )
            for name in [*names, None]
        ]
        findings.ask(
            f'No column is named like "{ROLES[role].label}", but the content of "{names[0]}" '
            "would fit. Which column is it?",
            answers,
        )
