"""How a file was read, in words, so that a wrong guess is seen."""

from dsengine.core.advice import hint, option
from dsengine.core.notes import Note
from dsengine.intake.cells.cells import Cells
from dsengine.intake.cells.covariates import suggested_covariates
from dsengine.intake.problems.wording import note
from dsengine.intake.reading import Reading
from dsengine.intake.roles.catalogue import MEANINGS, ROLES
from dsengine.intake.words import quoted

NAMES_SHOWN = 20


def describe(reading: Reading) -> list[str]:
    guessed = " (guessed from their size; " + option("unit") + " states it)"
    lines: list[str] = [
        f"Read {len(reading.main.table):,} rows of {reading.layout} from "
        f"{reading.main.table.description}. Times are in {reading.unit}"
        + (guessed if reading.unit_is_guessed else "")
        + ".",
        *_roles(reading.main),
    ]
    if second := reading.second:
        lines.append(f"Tracing file: {len(second.table):,} rows from {second.table.description}.")
        lines += _roles(second)
    if joined := reading.joined:
        for ids, what in ((joined.unmatched, "Unmatched"), (joined.repeated, "Repeated")):
            lines += [f"  {what} IDs: {quoted(ids, NAMES_SHOWN)}"] if ids else []
    if cohort := reading.cohort:
        counts = cohort.counts
        if not cohort.baseline and (useful := suggested_covariates(cohort.covariates)):
            how = hint(option("baseline"))
            lines.append(f"{quoted(useful)} would make good covariates" + how + ".")
        lines += [
            f"Covariates at enrolment: {', '.join(cohort.baseline) or 'none'}. "
            f"At dropout: {', '.join(cohort.at_dropout) or 'none'}.",
            f"{counts.enrolled:,} patients: {counts.in_view:,} in view ({counts.in_view_died:,} "
            f"died) and {counts.lost:,} lost, of whom {counts.traced:,} traced "
            f"({counts.traced_died:,} died), {counts.not_found:,} sought but not found and "
            f"{counts.not_sought:,} not sought.",
        ]
    return lines


def unit_notes(reading: Reading) -> tuple[Note, ...]:
    return (note("unit-guessed", unit=reading.unit, how=option("unit")),) * reading.unit_is_guessed


def _roles(cells: Cells) -> list[str]:
    lines = []
    for role, column in cells.roles.items():
        meanings = "; ".join(
            f"{value.text} = {MEANINGS[role].get(value.full_meaning or '', '?').lower()}"
            for value in cells.values.get(role, ())
        )
        line = f'  {ROLES[role].label} ({role}): "{column.name}"'
        lines.append(f"{line}, where {meanings}" if meanings else line)
    taken = {column.name for column in cells.roles.values()}
    if others := [name for name in cells.table.columns if name not in taken]:
        lines.append(f"  Other columns: {quoted(others, NAMES_SHOWN)}")
    return lines
