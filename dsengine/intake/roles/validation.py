"""Whether a mapping makes sense, before any file is looked at."""

import math
from collections.abc import Collection
from functools import cache
from typing import Literal, get_args, get_origin, get_type_hints

from dsengine.core.advice import joined, option_name
from dsengine.core.conditions import Condition
from dsengine.core.errors import InputError
from dsengine.intake.mapping import ColumnMapping, FileMapping
from dsengine.intake.roles.catalogue import MEANINGS, ROLES
from dsengine.intake.values.date_text import typed_date


@cache
def choices(name: str) -> tuple[str, ...]:
    """The values that a field of the mapping may take, or none if it is free."""
    hint = (get_type_hints(ColumnMapping) | get_type_hints(FileMapping))[name]
    literals = (part for part in (hint, *get_args(hint)) if get_origin(part) is Literal)
    return get_args(next(literals, None))


def validate(mapping: ColumnMapping) -> None:
    files = [file for file in (mapping.file, mapping.tracing_file) if file]
    for file in files:
        for assignment in file.columns:
            _one_of(assignment.role, ROLES, "A role")
        for code in file.codes:
            _one_of(code.role, MEANINGS, "A role with codes")
            _one_of(code.meaning, MEANINGS[code.role], f'The meaning of "{code.value}"')
    for bands in mapping.bands:
        if not bands.cuts or not all(map(math.isfinite, bands.cuts)):
            raise InputError(f'Give the numbers at which the bands of "{bands.column}" start.')
    for merge in mapping.merge:
        if not (merge.values and merge.label.strip()):
            raise InputError(f'Give the categories of "{merge.column}" to merge, and their label.')
    if mapping.closing_date:
        typed_date(mapping.closing_date)
    if mapping.observed_from:
        typed_date(mapping.observed_from, "opening date")
    for name in ("lost_after", "late_after", "closing_window"):
        if (days := getattr(mapping, name) or 0) < 0:
            raise InputError(option_name(name) + f" is a whole number of days, not {days!r}.")
    if not (mapping.eligible_within or 0) >= 0:
        fault = f" is a length of time, and cannot be {mapping.eligible_within}."
        raise InputError(option_name("eligible_within") + fault)
    for text in mapping.eligible or ():
        Condition.parse(text)
    rules = [name for name in ("lost_after", "late_after") if getattr(mapping, name) is not None]
    if len(rules := rules + ["lost_if_dated"] * mapping.lost_if_dated) > 1:
        names = joined(" or ", map(option_name, rules))
        raise InputError("Give one rule for who is lost: " + names + ".")


def _one_of(value: str, allowed: Collection[str], what: str) -> None:
    if value not in allowed:
        raise InputError(f'{what} must be one of {", ".join(allowed)}, not "{value}".')
