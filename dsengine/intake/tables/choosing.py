"""Which of several tables holds the patients, and which what tracing found."""

from dataclasses import replace
from pathlib import PurePath

import numpy as np

from dsengine.core.errors import InputError
from dsengine.intake.findings import Findings
from dsengine.intake.formats.source import Source
from dsengine.intake.formats.tidying import header_score
from dsengine.intake.mapping import FileMapping
from dsengine.intake.roles.by_content import tells_outcomes
from dsengine.intake.roles.catalogue import TRACING_CODES
from dsengine.intake.roles.codes import ideas_in
from dsengine.intake.roles.fitting import holds_dates
from dsengine.intake.roles.guess import Search, candidates
from dsengine.intake.roles.headers import header_tokens
from dsengine.intake.tables.forms import with_answers_whole
from dsengine.intake.tables.stacking import AND, like, named_by_outcome, stacked
from dsengine.intake.values.ids import ids_of, positions_of
from dsengine.intake.values.table import Table
from dsengine.intake.words import fold

MIN_ROLES = 2  # in the header of a table that might hold patients


def named_table(source: Source, wanted: str) -> str | None:
    """A file may be named without its extension."""
    same = (
        name for name in source.names if fold(wanted) in (fold(name), fold(PurePath(name).stem))
    )
    return next(same, None)


def stated_table(source: Source, file: FileMapping) -> Table | None:
    """Several names with a plus between them are read as one table."""
    whole = named_table(source, file.sheet or "")
    names = (
        [whole] if whole else [named_table(source, name) for name in (file.sheet or "").split(AND)]
    )
    return stacked([source.table(name, file) for name in names if name]) if all(names) else None


def choose_table(source: Source, findings: Findings) -> Table:
    """The one that is stated, or the only likely one. Else it asks, and gives the likeliest."""
    file = findings.file
    if len(source.names) == 1:
        return source.table(source.names[0], file)
    if not (table := stated_table(source, file)):
        table = stated_table(source, replace(file, sheet=_guess(source, findings)))
    assert table is not None
    if not table.parts:
        findings.note("sheet-read", 'The table "{sheet}" was read.', sheet=table.name)
    return table


def _guess(source: Source, findings: Findings) -> str:
    file = findings.file
    tables = source.readable(file)
    if not tables and file.header_row is None:
        reasons = (_failure(source, name, file) for name in source.names[:3])
        raise InputError("No table can be read. " + " ".join(reasons))
    names = _likely(tables, findings) or list(tables or source.names)
    parts = _parts(tables, names[0], findings) if tables and findings.mapping.by_content else []
    if len(parts) > 1:
        others = [name for name in names if name not in parts]
        # Every part of the tracing results is needed. The user may want only some patients.
        names = [AND.join(parts), *(others if findings.second else names)]
    if len(names) > 1 or file.sheet is not None:
        names += [name for name in tables if name not in names]
        lack = f'There is no sheet "{file.sheet}". ' if file.sheet else "There are several tables. "
        content = "tracing results" if findings.second else "patients"
        labels = {name: name for name in names}
        findings.ask_setting(f"{lack}Which holds the {content}?", "sheet", labels)
    return names[0]


def _parts(tables: dict[str, Table], name: str, findings: Findings) -> list[str]:
    """The tables that belong with this one. Those of the same patients are versions, not parts."""
    alike = like(tables[name], tables)
    if findings.second:
        return named_by_outcome(tables) or alike
    if len(alike) > 1:
        for column in candidates("id", tables[name], Search(by_content=True)):
            own = [ids_of(found) for each in alike if (found := tables[each].find(column.name))]
            pairs = (sorted((own[0], ids), key=len) for ids in own[1:])
            if any(np.mean(positions_of(fewer, more) >= 0) > 0.5 for fewer, more in pairs):
                return []
    return alike


def offers(table: Table, role: str) -> bool:
    return bool(candidates(role, table, Search(by_content=True, of_visits=True)))


def holds_patients(table: Table) -> bool:
    has_start = offers(table, "enrolment") or (offers(table, "time") and offers(table, "status"))
    return has_start and header_score(list(table.columns)) >= MIN_ROLES


def holds_tracing(table: Table, share_of_patients: float = 0) -> bool:
    table = with_answers_whole(table)
    columns = table.columns.values()
    if any(offers(table, role) for role in TRACING_CODES):
        return True
    if any("not-found" in ideas_in(column) for column in columns):
        return True
    about_tracing = share_of_patients < 0.5 or "tracing" in header_tokens(table.name)
    return about_tracing and any(map(tells_outcomes, columns))


def _likely(tables: dict[str, Table], findings: Findings) -> list[str]:
    """First those with the most patients, and among them those with a row for each."""

    def size(name: str) -> tuple[int, int]:
        levels = (one.levels for one in tables[name].columns.values() if not holds_dates(one))
        return -max(levels, default=0), len(tables[name])

    names = sorted(tables, key=size)
    named = [name for name in names if header_score(list(tables[name].columns)) >= MIN_ROLES]
    if not findings.mapping.by_content and len(named) == 1:
        return named
    patients = [name for name in names if holds_patients(tables[name])]
    largest = max((len(tables[name]) for name in patients), default=0)
    # A list for the field team often repeats the enrolment date, but it has columns of its own.
    alike = like(tables[patients[0]], tables) if patients else []
    tracing = [
        name
        for name in names
        if name not in alike
        and (name not in patients or len(tables[name]) < largest / 2)
        and holds_tracing(tables[name])
    ]
    patients = [name for name in patients if name not in tracing]
    return (tracing if findings.second else patients) or named


def _failure(source: Source, name: str, file: FileMapping) -> str:
    try:
        source.table(name, file)
    except InputError as error:
        return str(error)
    return ""
