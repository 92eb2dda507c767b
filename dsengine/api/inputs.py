"""From what a call or a command names to a study."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from operator import attrgetter
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from dsengine.api.files import File, file_path, read_bytes
from dsengine.core.errors import InputError
from dsengine.core.notes import Note, caution
from dsengine.intake.findings import IN_TRACING_FILE, Unanswered
from dsengine.intake.formats.frames import frame_table
from dsengine.intake.mapping import ColumnMapping
from dsengine.intake.reader import Reading, open_table, read_tables
from dsengine.intake.values.table import Table
from dsengine.study.analysis import Analysis
from dsengine.study.input_file import InputFile
from dsengine.study.options import apply_options
from dsengine.study.saved import load_analysis

Data: TypeAlias = pd.DataFrame | File


@dataclass(frozen=True, eq=False)
class Inputs:
    """What was read. The reading may still have questions or problems."""

    reading: Reading
    analysis: Analysis
    files: tuple[InputFile, ...]
    paths: tuple[Path, ...]  # that nothing may overwrite
    given: frozenset[str]  # the options that were given outright, and not by a saved analysis


def read_inputs(
    data: Data, tracing: Data | None, saved: File | None, options: Mapping[str, Any]
) -> Inputs:
    start = Analysis() if saved is None else load_analysis(read_bytes(saved))
    analysis = apply_options(start, options)
    second = None if tracing is None else _open_tracing_file(tracing, analysis.mapping)
    table, file = _open(data, analysis.mapping)
    named = (each for each in (data, tracing, saved) if isinstance(each, str | PathLike))
    reading = read_tables(table, analysis.mapping, second[0] if second else None)
    if reading.cohort and (doubt := _doubt_saved_times(start, analysis, reading.unit)):
        reading.cohort = replace(reading.cohort, notes=(*reading.cohort.notes, doubt))
    return Inputs(
        reading,
        analysis,
        (file, second[1]) if second else (file,),
        tuple(file_path(each).absolute() for each in named),
        frozenset(name for name, value in options.items() if value is not None),
    )


def _doubt_saved_times(saved: Analysis, analysis: Analysis, unit: str) -> Note | None:
    names = (
        "times",
        "gamma",
        "compared_gammas",
        "scenarios",
        "scenario_time",
        "plan.time",
        "plan.recent",
    )
    kept = any(get(saved) and get(saved) == get(analysis) for get in map(attrgetter, names))
    if not kept or saved.mapping.unit in (None, unit):
        return None
    return caution(
        "saved-times-in-another-unit",
        "The saved analysis has times or limits in {saved}. They were not converted, and are now "
        "read as {unit}. Give them again in {unit}, or keep the saved unit.",
        saved=saved.mapping.unit,
        unit=unit,
    )


def _open(data: Data, mapping: ColumnMapping, second: bool = False) -> tuple[Table, InputFile]:
    if not isinstance(data, str | PathLike):
        return frame_table(data), InputFile("A table given in Python")
    content, name = read_bytes(data), Path(data).name
    return open_table(content, name, mapping, second), InputFile.of(content, name)


def _open_tracing_file(data: Data, mapping: ColumnMapping) -> tuple[Table, InputFile]:
    try:
        return _open(data, mapping, second=True)
    except Unanswered:  # a question already says which file it is about
        raise
    except InputError as error:
        raise InputError(IN_TRACING_FILE + error.message) from None
