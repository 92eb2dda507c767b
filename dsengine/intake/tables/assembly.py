"""Giving each table its part: the patients, more about them, tracing results, or none."""

from dataclasses import dataclass, field, replace

import numpy as np

from dsengine.core.advice import hint, option
from dsengine.core.arrays import Flags
from dsengine.core.errors import InputError
from dsengine.intake.findings import IN_TRACING_FILE, Findings
from dsengine.intake.formats.source import Source
from dsengine.intake.mapping import ColumnMapping, FileMapping
from dsengine.intake.roles.codes import rows_saying
from dsengine.intake.roles.guess import has_paper_columns
from dsengine.intake.tables.check_boxes import with_boxes_joined
from dsengine.intake.tables.choosing import (
    choose_table,
    holds_patients,
    holds_tracing,
    named_table,
    offers,
)
from dsengine.intake.tables.joining import join_table, shared_ids
from dsengine.intake.tables.repeats import with_a_row_each
from dsengine.intake.values.column import Column
from dsengine.intake.values.ids import ids_of, positions_of
from dsengine.intake.values.table import Table
from dsengine.intake.words import quoted

# The columns by which the tracing file from the Plan tracing page is known.
OWN_TRACING_FILE = ("patient_id", "selected", "tracing_outcome")
NEARLY_ALL = 0.9


@dataclass(eq=False)
class Assembly:
    main: Table
    tracing: Table | None = None
    joined: list[str] = field(default_factory=list)
    # For each table of tracing results that is not in use, the patients whom it calls dead.
    spare: dict[str, Flags] = field(default_factory=dict)


def fitted_to(mapping: ColumnMapping, tracing: Source | None) -> ColumnMapping:
    """What was said about an earlier tracing file does not hold for the one that replaces it."""
    old = mapping.tracing_file
    if tracing is None or old is None or len(tracing.names) > 1:
        return mapping
    for table in tracing.readable(FileMapping()).values():
        lacking = any(item.column and not table.find(item.column) for item in old.columns)
        if all(map(table.find, OWN_TRACING_FILE)) and (lacking or (old.header_row or 1) > 1):
            codes = (code for code in old.codes if code.role == "tracing_outcome")
            columns = (item for item in old.columns if item.column and table.find(item.column))
            own = FileMapping(columns=tuple(columns), codes=tuple(codes))
            return replace(mapping, tracing_file=own)
    return mapping


def assemble(
    source: Source, tracing: Source | None, findings: Findings, second: Findings
) -> Assembly:
    """`second` collects what the table of tracing results gives rise to."""
    mapping = findings.mapping
    main = _prepared(choose_table(source, findings), mapping)
    assembly = Assembly(with_a_row_each(main, findings))
    if tracing is not None:
        try:
            assembly.tracing = choose_table(tracing, second)
        except InputError as error:
            raise InputError(IN_TRACING_FILE + error.message) from None
    elif (name := named_table(source, second.file.sheet or "")) and name != main.name:
        assembly.tracing = source.table(name, second.file)
    if len(source.names) > 1 and not findings.questions:
        _add_other_tables(assembly, source, findings, second)
    if assembly.tracing is not None:
        assembly.tracing = _prepared(assembly.tracing, mapping)
        ids = shared_ids(assembly.main, assembly.tracing, findings.file, second.file)
        if ids and mapping.by_content:
            assembly.main = replace(assembly.main, id_column=ids[0].name)
            assembly.tracing = replace(assembly.tracing, id_column=ids[1].name)
    elif mapping.tracing_file:
        how = hint(option("tracing", placeholder="FILE"))
        findings.fault("This analysis takes tracing results from a second file. Add it" + how + ".")
    return assembly


def _prepared(table: Table, mapping: ColumnMapping) -> Table:
    return with_boxes_joined(table) if mapping.by_content else table


def _add_other_tables(
    assembly: Assembly, source: Source, findings: Findings, second: Findings
) -> None:
    mapping, main = findings.mapping, assembly.main
    stated = [named_table(source, name) or name for name in mapping.join]
    tables = source.readable(findings.file)
    for name in (name for name in stated if name not in tables):
        findings.fault(f'There is no table "{name}" to join. The tables are {quoted([*tables])}.')
    guessing = mapping.by_content and not has_paper_columns(main)
    results, unused = {}, []
    for name in source.names:
        in_use = (each.name for each in (main, assembly.tracing) if each)
        if name in in_use or mapping.ignores(name):
            continue
        table = _prepared(tables[name], mapping) if name in tables else None
        ids = table and shared_ids(assembly.main, table, findings.file, FileMapping())
        if not (table and ids):
            unused.append(name)
            if name in stated and table:
                findings.fault(f'No column of "{name}" holds the IDs of the patients.')
        elif name not in stated and _is_tracing(main, table, ids):
            results[name] = table, ids
        elif name in stated or (guessing and not holds_patients(table)):
            assembly.main = join_table(assembly.main, table, ids, findings)
            assembly.joined.append(name)
        else:
            unused.append(name)
    if results and assembly.tracing is None and guessing:
        name = max(results, key=lambda name: len(results[name][0]))
        assembly.tracing = source.table(name, second.file)
        findings.note("tracing-table", 'Tracing results were read from "{name}".', name=name)
        del results[name]
    for name, (table, (ours, theirs)) in results.items():
        dead = np.any([rows_saying(column, "died") for column in table.columns.values()], axis=0)
        assembly.spare[name] = positions_of(ids_of(ours), ids_of(theirs)[dead]) >= 0
    if unused := [*unused, *results]:
        findings.note("tables-unused", "Not used: {names}.", names=quoted(unused))


def _is_tracing(main: Table, table: Table, ids: tuple[Column, Column]) -> bool:
    """A table of everyone's follow-up may hold tracing results too, but it is joined."""
    share = ids[1].levels / len(main)
    has_visits = offers(table, "last_visit") and offers(table, "status")
    follows_up = has_visits and not (offers(main, "last_visit") or offers(main, "status"))
    return share < NEARLY_ALL and not follows_up and holds_tracing(table, share)
