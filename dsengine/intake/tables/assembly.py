"""Giving each table its part: the patients, more about them, tracing results, or none."""

from dataclasses import dataclass, field, replace

import numpy as np

from dsengine.core.advice import hint, option
from dsengine.core.arrays import Flags
from dsengine.core.errors import InputError
from dsengine.intake.findings import IN_TRACING_FILE, Findings
from dsengine.intake.formats.source import Source
from dsengine.intake.mapping import ColumnMapping, FileMapping
from dsengine.intake.roles.catalogue import IN_CARE_IDEAS, TRACING_CODES
from dsengine.intake.roles.codes import rows_saying
from dsengine.intake.roles.guess import Search, candidates, has_paper_columns, states_follow_up
from dsengine.intake.roles.headers import header_tokens
from dsengine.intake.roles.vocabulary import idea_of
from dsengine.intake.tables.choosing import (
    choose_table,
    holds_patients,
    holds_tracing,
    named_table,
    offers,
    stated_table,
)
from dsengine.intake.tables.forms import with_answers_whole
from dsengine.intake.tables.joining import join_table, shared_ids
from dsengine.intake.tables.repeats import with_a_row_each
from dsengine.intake.tables.stacking import AND, like, named_by_outcome, stacked
from dsengine.intake.values.column import Column
from dsengine.intake.values.ids import ids_of, positions_of
from dsengine.intake.values.table import Table
from dsengine.intake.words import quoted

# The columns by which the tracing file from the Plan tracing page is known.
OWN_TRACING_FILE = ("patient_id", "selected", "tracing_outcome")
NEARLY_ALL = 0.9
OTHER_MATTERS = {"other_person", "other_event", "past"}


@dataclass(eq=False)
class Assembly:
    main: Table
    tracing: Table | None = None
    joined: list[str] = field(default_factory=list)
    unused: list[str] = field(default_factory=list)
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
    elif (table := stated_table(source, second.file)) and table.name != main.name:
        assembly.tracing = table
    if len(source.names) > 1 and not findings.questions:
        _add_other_tables(assembly, source, findings, second)
    if assembly.tracing is not None:
        assembly.tracing = _prepared(assembly.tracing, mapping)
        ids = shared_ids(assembly.main, assembly.tracing, findings.file, second.file)
        if ids and mapping.by_content:
            assembly.main = replace(assembly.main, id_column=ids[0].name)
            assembly.tracing = replace(assembly.tracing, id_column=ids[1].name)
    elif mapping.tracing_file and not findings.questions:
        how = hint(option("tracing", placeholder="FILE"))
        findings.fault("This analysis takes tracing results from a second file. Add it" + how + ".")
    return assembly


def _prepared(table: Table, mapping: ColumnMapping) -> Table:
    return with_answers_whole(table) if mapping.by_content else table


def _add_other_tables(
    assembly: Assembly, source: Source, findings: Findings, second: Findings
) -> None:
    mapping, main = findings.mapping, assembly.main
    stated = [named_table(source, name) or name for name in mapping.join]
    tables = source.readable(findings.file)
    for name in (name for name in stated if name not in tables):
        findings.fault(f'There is no table "{name}" to join. The tables are {quoted([*tables])}.')
    guessing = mapping.by_content and not has_paper_columns(main) and not _is_pinned(main, mapping)
    versions = like(source.table(main.name, findings.file), tables) if main.name in tables else []
    results, unused, by_outcome = {}, [], named_by_outcome(tables)
    in_use = [name for each in (main, assembly.tracing) if each for name in each.name.split(AND)]
    for name in source.names:
        if name in (main.name, *in_use) or mapping.ignores(name):
            continue
        table = _prepared(tables[name], mapping) if name in tables else None
        ids = table and shared_ids(assembly.main, table, findings.file, FileMapping())
        if not (table and ids):
            unused.append(name)
            if name in stated and table:
                findings.fault(f'No column of "{name}" holds the IDs of the patients.')
        elif name not in stated and (name in versions or header_tokens(name) & OTHER_MATTERS):
            unused.append(name)
        elif name not in stated and (name in by_outcome or _is_tracing(main, table, ids)):
            results[name] = table, ids
        elif name in stated or (guessing and not holds_patients(table)):
            assembly.main = join_table(assembly.main, table, ids, findings)
            assembly.joined.append(name)
        else:
            unused.append(name)
    is_wanted = mapping.tracing_file or not any(offers(main, role) for role in TRACING_CODES[1:])
    likely = [name for name in results if _is_of_dropouts(main, *results[name][1])]
    if likely and assembly.tracing is None and guessing and is_wanted:
        name = max(likely, key=lambda name: len(results[name][0]))
        names = [each for each in by_outcome or like(tables[name], tables) if each in results]
        assembly.tracing = stacked([source.table(each, second.file) for each in names or [name]])
        text = 'Tracing results were read from "{name}".'
        findings.note("tracing-table", text, name=assembly.tracing.name)
        results = {each: results[each] for each in results if each not in (names or [name])}
    for name, (table, (ours, theirs)) in results.items():
        dead = np.any([rows_saying(column, "died") for column in table.columns.values()], axis=0)
        dead |= idea_of(name) == "died"
        assembly.spare[name] = positions_of(ids_of(ours), ids_of(theirs)[dead]) >= 0
    assembly.unused = [*unused, *results]
    if assembly.unused:
        findings.note("tables-unused", "Not used: {names}.", names=quoted(assembly.unused))


def _is_pinned(main: Table, mapping: ColumnMapping) -> bool:
    """A program that names its sheet and finds its columns there gets that sheet alone."""
    found = all(main.find(item.column) for item in mapping.file.columns if item.column)
    return bool(
        mapping.file.sheet and found and states_follow_up(mapping) and not mapping.tracing_file
    )


def _is_of_dropouts(main: Table, ours: Column, theirs: Column) -> bool:
    """A list of calls or of tests holds as many patients who are in care."""
    listed = positions_of(ids_of(ours), ids_of(theirs)) >= 0
    for column in candidates("status", main, Search(by_content=True)):
        staying = rows_saying(column, *IN_CARE_IDEAS)
        if 0 < staying.mean() < NEARLY_ALL and listed.any():
            # A status may have been updated for those who came back.
            return bool(staying[listed].mean() < 0.75 * staying.mean())
    return True


def _is_tracing(main: Table, table: Table, ids: tuple[Column, Column]) -> bool:
    """A table of everyone's follow-up may hold tracing results too, but it is joined."""
    share = ids[1].levels / len(main)
    has_visits = offers(table, "last_visit") and offers(table, "status")
    follows_up = has_visits and not (offers(main, "last_visit") or offers(main, "status"))
    return share < NEARLY_ALL and not follows_up and holds_tracing(table, share)
