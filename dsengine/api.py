"""`dsengine.estimate`, and the steps that the command shares with it."""

from collections.abc import Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from dsengine.core.cohort import Cohort
from dsengine.core.errors import InputError
from dsengine.core.missing import indicator_name
from dsengine.core.progress import Progress, silent
from dsengine.core.results import Result
from dsengine.estimation.engine import estimate_cohort
from dsengine.estimation.estimators import find_estimator
from dsengine.intake.formats.frames import frame_table
from dsengine.intake.formats.limits import MAX_BYTES, check_bytes
from dsengine.intake.mapping import ColumnMapping
from dsengine.intake.patients.covariates import DROPOUT_ALIASES
from dsengine.intake.reader import Reading, open_table, read_tables
from dsengine.intake.values.table import Table
from dsengine.intake.values.words import fold, plain_words
from dsengine.study.analysis import Analysis
from dsengine.study.options import apply_options
from dsengine.study.saved import load_analysis

File = str | PathLike[str]


def estimate(
    frame: pd.DataFrame | File,
    *,
    baseline: Sequence[str] | None = None,
    at_dropout: Sequence[str] | None = None,
    estimators: Sequence[str] | None = None,
    times: Sequence[float] | None = None,
    gamma: float | None = None,
    epsilon: float | None = None,
    alpha: float | None = None,
    seed: int | None = None,
    analysis: File | None = None,
    tracing: pd.DataFrame | File | None = None,
    **options: Any,
) -> Result:
    """Estimate mortality, P(T ≤ t), in a cohort whose dropouts were traced by double sampling.

    frame       One row a patient: a DataFrame, or a file's path. The columns robs, s, x, delta,
                l and c need no mapping. Other names are guessed, or given as
                `columns={"status": "Clinic status"}`.
    baseline    Covariates known at enrolment. Default: none.
    at_dropout  Covariates known at dropout. Default: the dropout time; [] is none.
    estimators  Default: de-cox, dr and naive.
    times       In the data's own unit, or for dates in `unit` (years). Default: round times.
    gamma       Count as traced only those lost at most this long before the closing date.
    epsilon     A fixed step for the deductive estimators. Default: scaled to each patient.
    alpha       A fixed value of the tilt. Default: solved for.
    seed        Of the bootstraps. Default: 0.
    analysis    A saved analysis, whose choices stand wherever an argument is None.
    tracing     Tracing results, joined on the patient ID.
    options     level, interval, bootstrap, selection, isotonic, and how to read the data (unit,
                columns, codes, missing_codes, exclude, ...). See docs/reference.md.

    `result.table` has the columns estimator, gamma, time, mortality, se, lower, upper, alpha and
    note. `result.notes` say what was assumed, filled in or excluded. Bad input raises InputError.
    """
    options |= {"baseline": baseline, "at_dropout": at_dropout, "estimators": estimators}
    options |= {"times": times, "gamma": gamma, "epsilon": epsilon, "alpha": alpha, "seed": seed}
    choices = choose(analysis, options)
    cohort = read(frame, choices.mapping, tracing).require_cohort()
    return run(cohort, choices)


def choose(saved: File | None, options: dict[str, Any]) -> Analysis:
    start = Analysis() if saved is None else load_analysis(_content(saved))
    analysis = apply_options(start, options)
    for key in analysis.estimators:
        find_estimator(key)
    return analysis


def read(
    data: pd.DataFrame | File, mapping: ColumnMapping, tracing: pd.DataFrame | File | None = None
) -> Reading:
    second = None if tracing is None else _table(tracing, mapping, second=True)
    return read_tables(_table(data, mapping), mapping, second)


def run(cohort: Cohort, analysis: Analysis, progress: Progress = silent) -> Result:
    settings = analysis.settings
    if settings.selection:
        settings = replace(settings, selection=_as_in_cohort(cohort, settings.selection))
    return estimate_cohort(
        cohort, analysis.estimators, analysis.times, analysis.gamma, settings, progress
    )


def _as_in_cohort(cohort: Cohort, names: tuple[str, ...]) -> tuple[str, ...]:
    """Covariates under the cohort's spelling. An export without gaps has no indicator."""
    used = (*cohort.baseline, *cohort.at_dropout)
    spellings = {fold(name): name for name in cohort.covariates.columns}
    dropout = next((name for name in used if plain_words(name) in DROPOUT_ALIASES), None)
    found = []
    for name in names:
        alias = dropout if plain_words(name) in DROPOUT_ALIASES else None
        found.append(name if name in used else spellings.get(fold(name), alias or name))
    idle = {indicator_name(name) for name in used} - set(used)
    return tuple(name for name in dict.fromkeys(found) if name not in idle)


def _table(data: pd.DataFrame | File, mapping: ColumnMapping, second: bool = False) -> Table:
    try:
        if isinstance(data, str | PathLike):
            return open_table(_content(data), Path(data).name, mapping, second)
        return frame_table(data)
    except InputError as error:
        if second and not str(error).startswith("Tracing file"):
            raise InputError(f"Tracing file: {error}") from None
        raise


def _content(file: File) -> bytes:
    if not isinstance(file, str | PathLike):
        raise InputError(f"Give a file's path, not a {type(file).__name__}.")
    path = Path(file).expanduser()
    try:
        if path.is_dir():
            raise InputError(f'"{file}" is a folder. Name a file in it.')
        check_bytes(path.stat().st_size)
        with path.open("rb") as stream:
            return stream.read(MAX_BYTES + 1)  # a pipe has no size to check beforehand
    except OSError as error:
        raise InputError(f'The file "{file}" cannot be opened: {error.strerror}.') from None
