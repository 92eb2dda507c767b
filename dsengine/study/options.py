"""The options of the commands and of Python, laid over an analysis."""

from collections.abc import Iterable, Mapping
from dataclasses import fields, replace
from datetime import date
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator
from typing_extensions import TypedDict  # pydantic needs this one before Python 3.12

from dsengine.core.design import EarlierPatients
from dsengine.core.errors import InputError
from dsengine.core.settings import IntervalKind, Settings
from dsengine.core.units import Unit
from dsengine.estimation.engine import checked_times
from dsengine.estimation.estimators import find_estimator
from dsengine.intake.mapping import (
    TRACING_PREFIX,
    Bands,
    Calendar,
    Code,
    ColumnMapping,
    ColumnValue,
    DateNumbers,
    DateOrder,
    DecimalMark,
    FileMapping,
    FinalAttempt,
    FoundAliveUntil,
    InCareUntil,
    Layout,
    MatchIds,
    Merge,
    MissingCovariates,
    RowsAre,
    TracedWithoutOutcome,
    UndatedPolicy,
)
from dsengine.intake.roles.codes import BLANK, value_key
from dsengine.intake.values.column import cell_text
from dsengine.intake.words import fold
from dsengine.study.analysis import Analysis, ReferenceLevel, Step
from dsengine.study.keywords import Names, Numbers, YesNo, checked_as, checked_keywords, several
from dsengine.study.version_1 import with_new_defaults

DELIMITER_NAMES = {"tab": "\t", "\\t": "\t", "comma": ",", "semicolon": ";", "space": " "}
# These add to a saved analysis. Every other option replaces what was saved.
ADDED_TO_SAVED = ("missing_codes", "real_values", "exclude", "ignore", "accept", "join")


def _column_values(given: Any) -> list[ColumnValue]:
    """From [999, "cd4=-9"], or from {"cd4": [999, -9]}."""
    if isinstance(given, Mapping):
        given = [f"{name}={cell_text(one)}" for name in given for one in several(given[name])]
    return [ColumnValue.parse(cell_text(item)) for item in several(given)]


def _columns(given: Any) -> dict[str, str | None]:
    if not isinstance(given, Mapping):
        raise InputError('Give columns as a dict with a key for each role: {"event": "Died"}.')
    return {_role(role): str(name) if name else None for role, name in given.items()}


def _codes(given: Any) -> list[Code]:
    if not (
        isinstance(given, Mapping) and all(isinstance(each, Mapping) for each in given.values())
    ):
        raise InputError('Give codes as {"event": {1: "alive", 2: "died"}}.')
    return [
        Code(_role(role), value_key(cell_text(value)) or BLANK, fold(str(means)).replace(" ", "-"))
        for role, meanings in given.items()
        for value, means in meanings.items()
    ]


def _bands(given: Any) -> list[Bands]:
    try:
        return [Bands(str(name), tuple(map(float, several(cuts)))) for name, cuts in given.items()]
    except (AttributeError, OverflowError, TypeError, ValueError):
        raise InputError('Give the bands of a column as numbers: {"age": [25, 35, 50]}.') from None


def _merges(given: Any) -> list[Merge]:
    try:
        return [
            Merge(str(name), tuple(map(cell_text, several(values))), cell_text(label))
            for name, labels in given.items()
            for label, values in labels.items()
        ]
    except AttributeError:
        raise InputError('Give merge as {"stage": {"Advanced": [3, 4]}}.') from None


def _levels(given: Any) -> list[ReferenceLevel]:
    if not isinstance(given, Mapping):
        raise InputError('Give a reference level for each column: {"sex": "Female"}.')
    return [ReferenceLevel(str(name), cell_text(level)) for name, level in given.items()]


def _steps(given: Any) -> list[Step]:
    try:
        sizes = {str(name): float(size) for name, size in given.items()}
    except (AttributeError, OverflowError, TypeError, ValueError):
        raise InputError('Give a number of units for each column: {"age": 10}.') from None
    return [Step(*item) for item in sizes.items()]


def _role(name: object) -> str:
    return str(name).replace("-", "_")


Label = Annotated[str | int | None, checked_as(str), BeforeValidator(cell_text)]
Day = Annotated[str | date | None, checked_as(str), BeforeValidator(cell_text)]
Delimiter = Annotated[str | None, AfterValidator(lambda mark: DELIMITER_NAMES.get(mark, mark))]
Columns = Annotated[Mapping[str, str | None] | None, BeforeValidator(_columns)]
Codes = Annotated[
    Mapping[str, Mapping[Any, str]] | None, checked_as(tuple[Code, ...]), BeforeValidator(_codes)
]
Cuts = Annotated[
    Mapping[str, Iterable[float] | float] | None,
    checked_as(tuple[Bands, ...]),
    BeforeValidator(_bands),
]
Merges = Annotated[
    Mapping[str, Mapping[str, Iterable[Any]]] | None,
    checked_as(tuple[Merge, ...]),
    BeforeValidator(_merges),
]
Levels = Annotated[
    Mapping[str, str | int] | None, checked_as(tuple[ReferenceLevel, ...]), BeforeValidator(_levels)
]
Steps = Annotated[Mapping[str, float] | None, checked_as(tuple[Step, ...]), BeforeValidator(_steps)]
Values = Annotated[
    Iterable[str | float] | Mapping[str, Any] | float | None,
    checked_as(tuple[ColumnValue, ...]),
    BeforeValidator(_column_values),
]


class Options(TypedDict, total=False):
    """docs/reference.md says what each does. None keeps the default, or the saved choice."""

    # What to estimate
    baseline: Names
    at_dropout: Names
    estimators: Names
    times: Numbers
    where: Names
    gamma: float | None
    by: str | None
    reference_group: Label
    groupings: Names
    reference_levels: Levels
    per: Steps
    # How to estimate
    epsilon: float | None
    alpha: float | None
    selection: Names
    level: float | None
    interval: IntervalKind | None
    bootstrap: int | None
    isotonic: YesNo
    seed: int | None
    unseen_hazard: Numbers
    # What the data mean
    unit: Unit | None
    layout: Layout | None
    closing_date: Day
    lost_after: int | None
    late_after: int | None
    lost_if_dated: YesNo
    in_care_until: InCareUntil | None
    categorical: Names
    missing_codes: Values
    real_values: Values
    missing_covariates: MissingCovariates | None
    censor_at_closing: YesNo
    ignore_untraced_outcomes: YesNo
    clinic_knew_deaths: YesNo
    always_ask: YesNo
    traced_were_lost: YesNo
    traced_without_outcome: TracedWithoutOutcome | None
    found_alive_until: FoundAliveUntil | None
    impute_faulty_deaths: YesNo
    exclude: Names
    ignore: Names
    accept: Names
    keep_rows: Names
    rename: Values
    events: Names
    rows: RowsAre | None
    join: Names
    bands: Cuts
    merge: Merges
    final_attempt: FinalAttempt | None
    match_ids: MatchIds | None
    # How the study was done
    closing_window: int | None
    observed_from: Day
    earlier_patients: EarlierPatients | None
    sampled_within: Names
    sites_sampled: YesNo
    eligible_within: float | None
    eligible: Names
    stages: Names
    tried_on_all: Names
    registers: Names
    no_match_is_alive: YesNo
    register_completeness: float | None
    sampled_on: Day
    sought_after: int | None
    transfers_traced: YesNo
    undated_deaths: UndatedPolicy | None
    new_defaults: YesNo
    # The main file
    columns: Columns
    codes: Codes
    sheet: Label
    header_row: int | None
    header_rows: int | None
    encoding: Label
    delimiter: Delimiter
    decimal: DecimalMark | None
    date_order: DateOrder | None
    date_numbers: DateNumbers | None
    calendar: Calendar | None
    # The tracing file
    tracing_columns: Columns
    tracing_codes: Codes
    tracing_sheet: Label
    tracing_header_row: int | None
    tracing_header_rows: int | None
    tracing_encoding: Label
    tracing_delimiter: Delimiter
    tracing_decimal: DecimalMark | None
    tracing_date_order: DateOrder | None
    tracing_date_numbers: DateNumbers | None
    tracing_calendar: Calendar | None


def apply_options(analysis: Analysis, options: Mapping[str, Any]) -> Analysis:
    given = checked_keywords(Options, options)
    for key in given.get("estimators", ()):
        find_estimator(key)
    if "times" in given:
        checked_times(given["times"])
    if given.get("new_defaults"):
        analysis = with_new_defaults(analysis)
    for name in ("sampled_within", "eligible", "where", "keep_rows", "tried_on_all"):
        if [fold(each) for each in given.get(name, ())] == ["none"]:
            given[name] = ()
    if "by" in given:
        analysis = analysis.grouped_by(given["by"])
    for name in ("reference_levels", "per"):  # what was saved for other columns stays
        if name in given:
            named = {fold(each.column) for each in given[name]}
            given[name] += tuple(
                each for each in getattr(analysis, name) if fold(each.column) not in named
            )
    return replace(
        analysis,
        mapping=_mapping_with(analysis.mapping, given),
        settings=replace(analysis.settings, **_fields_of(Settings, given)),
        **_fields_of(Analysis, given),
    )


def _fields_of(kind: Any, given: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    """An option sets the field of its own name."""
    names = (item.name for item in fields(kind))
    return {name: given[prefix + name] for name in names if prefix + name in given}


def _mapping_with(mapping: ColumnMapping, given: dict[str, Any]) -> ColumnMapping:
    changes = _fields_of(ColumnMapping, given)
    for name in ADDED_TO_SAVED:
        if name in changes:
            changes[name] = tuple(dict.fromkeys(getattr(mapping, name) + changes[name]))
    changes["file"] = _file_with(mapping.file, _fields_of(FileMapping, given))
    if second := _fields_of(FileMapping, given, TRACING_PREFIX):
        changes["tracing_file"] = _file_with(mapping.tracing_file or FileMapping(), second)
    if given.get("columns", {}).get("closing"):
        changes.setdefault("closing_date", None)
    if mapping.from_version_1 and (
        "observed_from" in given or given.get("columns", {}).get("entry")
    ):
        changes.setdefault("earlier_patients", None)
    return replace(mapping, **changes)


def _file_with(file: FileMapping, changes: dict[str, Any]) -> FileMapping:
    codes = file.codes  # a column that was only renamed keeps its codes
    for role, column in changes.pop("columns", {}).items():
        file = file.with_column(role, column)
    file = replace(file, codes=codes)
    for code in changes.pop("codes", ()):
        file = file.with_code(code.role, code.value, code.meaning)
    return replace(file, **changes)
