"""The options of the command and of Python, laid over an analysis."""

import difflib
import operator
from collections.abc import Iterable, Mapping
from dataclasses import fields, replace
from typing import Any

from dsengine.core.errors import InputError
from dsengine.intake.mapping import ColumnMapping, ColumnValue, FileMapping
from dsengine.intake.roles.codes import BLANK, value_key
from dsengine.intake.values.column import cell_text
from dsengine.intake.values.words import fold
from dsengine.study.analysis import Analysis

SECOND = "tracing_"  # starts each option about the second file
FILE_OPTIONS = tuple(item.name for item in fields(FileMapping))
MAPPING_OPTIONS = tuple(
    item.name for item in fields(ColumnMapping) if not item.name.endswith("file")
)
SETTINGS_OPTIONS = (
    *("epsilon", "alpha", "seed", "level", "interval", "bootstrap", "selection", "isotonic"),
)
OPTIONS = (
    *("estimators", "times", "gamma"),
    *SETTINGS_OPTIONS,
    *MAPPING_OPTIONS,
    *FILE_OPTIONS,
    *(SECOND + name for name in FILE_OPTIONS),
)
LISTS = ("estimators", "selection", "baseline", "at_dropout", "categorical", "exclude")
NUMBERS = ("gamma", "epsilon", "alpha", "level")
WHOLE_NUMBERS = ("seed", "bootstrap", "lost_after", "header_row")
DELIMITER_NAMES = {"tab": "\t", "\\t": "\t", "comma": ",", "semicolon": ";", "space": " "}


def apply_options(analysis: Analysis, options: Mapping[str, Any]) -> Analysis:
    """An option that is None leaves the analysis as it is."""
    for name in options:
        if name not in OPTIONS:
            close = difflib.get_close_matches(name, OPTIONS, n=1)
            hint = f' Did you mean "{close[0]}"?' if close else ""
            raise InputError(f'There is no option "{name}".{hint}')
    given = {
        name: _converted(name.removeprefix(SECOND), value)
        for name, value in options.items()
        if value is not None
    }

    def among(names: Iterable[str], prefix: str = "") -> dict[str, Any]:
        return {name: given[prefix + name] for name in names if prefix + name in given}

    mapping = analysis.mapping
    for name in ("missing_codes", "real_values", "exclude"):
        if name in given:
            given[name] = tuple(dict.fromkeys(getattr(mapping, name) + given[name]))
    mapping = replace(
        mapping, file=_laid_over(mapping.file, among(FILE_OPTIONS)), **among(MAPPING_OPTIONS)
    )
    if second := among(FILE_OPTIONS, SECOND):
        file = _laid_over(mapping.tracing_file or FileMapping(), second)
        mapping = replace(mapping, tracing_file=file)
    if "closing_date" not in given and given.get("columns", {}).get("closing"):
        mapping = replace(mapping, closing_date=None)
    return replace(
        analysis,
        mapping=mapping,
        settings=replace(analysis.settings, **among(SETTINGS_OPTIONS)),
        **among(("estimators", "times", "gamma")),
    )


def _laid_over(file: FileMapping, changes: dict[str, Any]) -> FileMapping:
    codes = file.codes  # a column that was only renamed keeps its codes
    for role, column in changes.pop("columns", {}).items():
        file = file.with_column(role.replace("-", "_"), str(column) if column else None)
    file = replace(file, codes=codes)
    for role, meanings in changes.pop("codes", {}).items():
        if not isinstance(meanings, Mapping):
            raise InputError('Give codes as {"event": {1: "alive", 2: "died"}}.')
        for value, meaning in meanings.items():
            text = value_key(cell_text(value)) or BLANK
            file = file.with_code(
                role.replace("-", "_"), text, fold(str(meaning)).replace(" ", "-")
            )
    return replace(file, **changes)


def _converted(name: str, value: Any) -> Any:
    if name in LISTS:
        return tuple(str(item) for item in _several(value))
    if name == "times":
        return tuple(_number(name, item) for item in _several(value))
    if name in NUMBERS:
        return _number(name, value)
    if name in WHOLE_NUMBERS:
        try:
            return operator.index(value)
        except TypeError:
            raise InputError(f"{name} must be a whole number, not {value!r}.") from None
    if name in ("missing_codes", "real_values"):
        return _column_values(value)
    if name in ("columns", "codes") and not isinstance(value, Mapping):
        raise InputError(f"{name} must be a dict with a key for each role.")
    if name == "delimiter":
        return DELIMITER_NAMES.get(value, value)
    return cell_text(value) if name in ("closing_date", "sheet", "encoding") else value


def _several(value: Any) -> list[Any]:
    return list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]


def _number(name: str, value: Any) -> float:
    try:
        return float(value)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be given in numbers, such as 0.5, not {value!r}.") from None


def _column_values(given: Any) -> tuple[ColumnValue, ...]:
    """From [999, "cd4=-9"], or from {"cd4": [999, -9]}."""
    if isinstance(given, Mapping):
        given = [f"{name}={cell_text(one)}" for name in given for one in _several(given[name])]
    return tuple(ColumnValue.parse(cell_text(item)) for item in _several(given))
