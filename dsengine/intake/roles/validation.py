"""Whether a mapping makes sense, before any file is looked at."""

import math
from collections.abc import Collection
from functools import cache
from typing import Literal, get_args, get_origin, get_type_hints

from dsengine.core.advice import joined, option_name
from dsengine.core.conditions import Condition
from dsengine.intake.mapping import ColumnMapping, FileMapping
from dsengine.intake.problems.wording import refusal
from dsengine.intake.roles.catalogue import MEANINGS, ROLES
from dsengine.intake.values.date_text import typed_date

LEAST_COMPLETE = 0.3  # below it, a register's gaps would be most of the estimate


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
            raise refusal("bands-without-cuts", column=bands.column)
    for merge in mapping.merge:
        if not (merge.values and merge.label.strip()):
            raise refusal("merge-incomplete", column=merge.column)
    if len(mapping.events) not in (0, 2):
        raise refusal("events-not-two", name=option_name("events"))
    if any(file.header_rows not in (None, 1, 2) for file in files):
        raise refusal("header-rows", name=option_name("header_rows"))
    if not all(each.column and each.value for each in mapping.rename):
        raise refusal("rename-incomplete", name=option_name("rename"))
    if mapping.closing_date:
        typed_date(mapping.closing_date)
    if mapping.observed_from:
        typed_date(mapping.observed_from, "opening date")
    if mapping.sampled_on:
        typed_date(mapping.sampled_on, "day of sampling")
    if (share := mapping.register_completeness) is not None and not LEAST_COMPLETE <= share <= 1:
        given = option_name("register_completeness")
        raise refusal("completeness-range", name=given, least=LEAST_COMPLETE, value=share)
    for name in ("lost_after", "late_after", "closing_window", "sought_after"):
        if (days := getattr(mapping, name) or 0) < 0:
            raise refusal("negative-days", name=option_name(name), days=days)
    if not (mapping.eligible_within or 0) >= 0:
        raise refusal(
            "negative-time", name=option_name("eligible_within"), value=mapping.eligible_within
        )
    for text in (*(mapping.eligible or ()), *mapping.keep_rows, *mapping.where):
        Condition.parse(text)
    rules = [name for name in ("lost_after", "late_after") if getattr(mapping, name) is not None]
    if len(rules := rules + ["lost_if_dated"] * mapping.lost_if_dated) > 1:
        raise refusal("two-rules", names=joined(" or ", map(option_name, rules)))


def _one_of(value: str, allowed: Collection[str], what: str) -> None:
    if value not in allowed:
        raise refusal("not-allowed", what=what, allowed=", ".join(allowed), value=value)
