"""An analysis as versioned JSON. docs/reports.md describes the format.

The fields and their types come from the dataclasses themselves, so a new choice is saved without
a change here. It needs a default, which is what older files get.
"""

import json
import math
from dataclasses import fields, is_dataclass
from types import NoneType, UnionType
from typing import Any, Literal, Union, get_args, get_origin, get_type_hints

import numpy as np

from dsengine.core.errors import InputError
from dsengine.estimation.estimators import find_estimator
from dsengine.intake.roles.validation import validate
from dsengine.study.analysis import Analysis
from dsengine.study.figure_style import check_style

FORMAT = "dsengine-analysis"
VERSION = 1
LARGEST_FILE = 2_000_000  # bytes
LARGEST_WHOLE_NUMBER = 2**63 - 1
INFINITIES = {"Infinity": math.inf, "-Infinity": -math.inf}  # JSON has no number for them
KINDS = {str: "text", int: "a whole number", float: "a number", bool: "true or false"}

NOT_AN_ANALYSIS = (
    "This is not a saved analysis. Choose the .json file made by “Save the analysis” on the "
    "Report page."
)
REMEDY = "Use an undamaged copy, or save the analysis again."


def dump_analysis(analysis: Analysis) -> str:
    document = {"format": FORMAT, "version": VERSION, "analysis": _encode(analysis)}
    return json.dumps(document, indent=2, ensure_ascii=False, allow_nan=False) + "\n"


def load_analysis(content: str | bytes) -> Analysis:
    """The analysis in a saved file's content, or InputError saying what is wrong with it."""
    document = _parse(content)
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise InputError(NOT_AN_ANALYSIS)
    version = document.get("version")
    if type(version) is int and version > VERSION:
        raise InputError(
            f"This analysis was saved by a newer dsengine (format version {version}; this one "
            f"reads up to version {VERSION}). Update dsengine to open it."
        )
    try:
        if type(version) is not int or version < 1:
            raise InputError(f'"version" must be a whole number from 1 up, not {_show(version)}.')
        analysis: Analysis = _decode(document.get("analysis"), Analysis, "analysis")
        _check_ranges(analysis)
    except InputError as fault:
        raise InputError(f"The saved analysis cannot be used: {fault} {REMEDY}") from None
    return analysis


def _encode(value: Any) -> Any:
    if is_dataclass(value):
        return {item.name: _encode(getattr(value, item.name)) for item in fields(value)}
    if isinstance(value, tuple | list):
        return [_encode(item) for item in value]
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float) and math.isinf(value):
        return "Infinity" if value > 0 else "-Infinity"
    return value


def _parse(content: str | bytes) -> Any:
    if len(content) > LARGEST_FILE:
        raise InputError(NOT_AN_ANALYSIS)
    try:
        if isinstance(content, bytes):
            content = content.decode(json.detect_encoding(content))
        content = content.removeprefix("\ufeff")
        return json.loads(content, object_pairs_hook=_without_repeats)
    except InputError:
        raise
    except json.JSONDecodeError as fault:
        if FORMAT not in fault.doc:
            raise InputError(NOT_AN_ANALYSIS) from None
        raise InputError(
            f"The saved analysis is damaged or cut short at line {fault.lineno}. {REMEDY}"
        ) from None
    except (ValueError, RecursionError):
        raise InputError(NOT_AN_ANALYSIS) from None


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    entries: dict[str, Any] = {}
    for key, value in pairs:
        if key in entries:
            raise InputError(f"The saved analysis gives {_show(key)} twice. {REMEDY}")
        entries[key] = value
    return entries


def _decode(value: Any, hint: Any, path: str) -> Any:
    origin, options = get_origin(hint), get_args(hint)
    if origin in (Union, UnionType):
        for option in options:
            if _has_shape(value, option):
                return _decode(value, option, path)
    if not _has_shape(value, hint):
        raise InputError(f'"{path}" must be {_describe(hint)}, not {_show(value)}.')
    if is_dataclass(hint):
        return _decode_fields(value, hint, path)
    if origin is tuple:
        hints = options[:1] * len(value) if options[-1] is Ellipsis else options
        return tuple(
            _decode(item, kind, f"{path}[{index}]")
            for index, (item, kind) in enumerate(zip(value, hints, strict=True))
        )
    return float(INFINITIES.get(value, value)) if hint is float else value


def _decode_fields(entries: dict[str, Any], kind: Any, path: str) -> Any:
    hints = get_type_hints(kind)
    known = {item.name for item in fields(kind)}
    for name in entries:
        if name not in known:
            raise InputError(
                f'"{path}" has a setting {_show(name)} that this dsengine does not know. It may '
                "be misspelt, or from a newer dsengine."
            )
    values = {name: _decode(item, hints[name], f"{path}.{name}") for name, item in entries.items()}
    try:
        return kind(**values)
    except TypeError:
        raise InputError(f'"{path}" is incomplete.') from None


def _has_shape(value: Any, hint: Any) -> bool:
    """Whether the value is of this type, leaving aside what it contains. True is not 1."""
    origin, options = get_origin(hint), get_args(hint)
    if is_dataclass(hint):
        return isinstance(value, dict)
    if origin is tuple:
        return isinstance(value, list) and (options[-1] is Ellipsis or len(options) == len(value))
    if origin is Literal:
        return any(type(value) is type(option) and value == option for option in options)
    if type(value) is int:
        return hint in (int, float) and abs(value) <= LARGEST_WHOLE_NUMBER
    if type(value) is float:
        return hint is float and not math.isnan(value)
    if type(value) is str:
        # Half a surrogate pair is valid JSON, but cannot be shown or written.
        whole = not any("\ud800" <= character <= "\udfff" for character in value)
        return (hint is str and whole) or (hint is float and value in INFINITIES)
    return type(value) is hint


def _describe(hint: Any) -> str:
    origin, options = get_origin(hint), get_args(hint)
    if origin in (Union, UnionType):
        return " or ".join(map(_describe, options))
    if origin is Literal:
        return " or ".join(map(_show, options))
    if origin is tuple:
        return "a list" if options[-1] is Ellipsis else f"a list of {len(options)}"
    return "null" if hint is NoneType else KINDS.get(hint, "a group of settings")


def _show(value: Any) -> str:
    if isinstance(value, dict | list):
        return "a group of settings" if isinstance(value, dict) else "a list"
    text = json.dumps(value, ensure_ascii=False).encode("utf-8", "replace").decode("utf-8")
    return text if len(text) <= 60 else text[:57] + "…"


def _check_ranges(analysis: Analysis) -> None:
    for key in (*analysis.estimators, *filter(None, [analysis.scenario_estimator])):
        find_estimator(key)
    if not all(0 <= time < math.inf for time in analysis.times or ()):
        raise InputError('Each of "times" must be a finite number from 0 up.')
    if not 0 <= (analysis.scenario_time or 0) < math.inf:
        raise InputError('"scenario_time" must be a finite number from 0 up.')
    if min([analysis.gamma or 0.0, *analysis.compared_gammas]) < 0:
        raise InputError("A limit on the time since dropout (gamma) cannot be negative.")
    if not 0 < analysis.not_found_odds < math.inf:
        raise InputError('"not_found_odds" must be a number above 0.')
    check_style(analysis.figure)
    validate(analysis.mapping)
