"""Format versions 1 and 2 saved a rule's conditions as ranges and lists. They are now text."""

import math
from typing import Any

from dsengine.core.conditions import DROPOUT_TIME, Condition, Operator
from dsengine.core.errors import InputError
from dsengine.core.missing import MISSING


def with_conditions_as_text(entries: Any) -> Any:
    """What is damaged is left for the usual checks to name, or else is refused here."""
    if not (isinstance(entries, dict) and isinstance(entries.get("scenarios"), list)):
        return entries
    try:
        return entries | {"scenarios": [_rule(each) for each in entries["scenarios"]]}
    except (AttributeError, OverflowError, TypeError, ValueError):
        raise InputError(
            'A rule under "analysis.scenarios" is damaged: its columns and levels must be '
            "text, and its limits numbers."
        ) from None


def _rule(saved: Any) -> Any:
    if not isinstance(saved, dict):
        return saved
    rule = dict(saved)
    texts = _range(DROPOUT_TIME, rule.pop("dropout_from", None), rule.pop("dropout_to", None))
    for each in rule.get("conditions", []):
        texts += _condition(**each)
    return rule | {"conditions": texts}


def _condition(
    column: str = "", low: Any = None, high: Any = None, levels: Any = None
) -> list[str]:
    if not isinstance(column, str):
        raise TypeError(column)
    recorded = str(Condition(column, "!=", (MISSING,)))
    if levels is None:
        return _range(column, low, high) or [recorded]
    if not isinstance(levels, list):
        raise TypeError(levels)
    if not levels:  # it kept nobody
        return [recorded, str(Condition(column, "=", (MISSING,)))]
    return [str(Condition(column, "=", tuple(levels)))]


def _range(column: str, low: Any, high: Any) -> list[str]:
    limits: dict[Operator, Any] = {">=": low, "<=": high}
    if any(isinstance(limit, bool | str) and "Infinity" not in str(limit) for limit in (low, high)):
        raise TypeError(limits)
    return [
        str(Condition(column, operator, (repr(float(limit)).removesuffix(".0"),)))
        for operator, limit in limits.items()
        if limit is not None and math.isfinite(float(limit))
    ]
