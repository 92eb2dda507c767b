"""Whether a mapping makes sense, before any file is looked at."""

from collections.abc import Collection
from functools import cache
from typing import Any, Literal, get_args, get_origin, get_type_hints

from dsengine.errors import InputError
from dsengine.intake.codes import MEANINGS
from dsengine.intake.date_text import typed_date
from dsengine.intake.mapping import FileMapping, Mapping
from dsengine.intake.roles import ROLES


@cache
def choices(name: str) -> tuple[str, ...]:
    """The values that a field of the mapping may take, or none if it is free."""
    hint = (get_type_hints(Mapping) | get_type_hints(FileMapping))[name]
    literals = (part for part in (hint, *get_args(hint)) if get_origin(part) is Literal)
    return get_args(next(literals, None))


def validate(mapping: Mapping) -> None:
    files = [file for file in (mapping.file, mapping.tracing_file) if file]
    for part in (mapping, *files):
        for name, value in vars(part).items():
            if value is not None and (allowed := choices(name)):
                _one_of(value, allowed, name)
    for file in files:
        for assignment in file.columns:
            _one_of(assignment.role, ROLES, "A role")
        for code in file.codes:
            _one_of(code.role, MEANINGS, "A role with codes")
            _one_of(code.meaning, MEANINGS[code.role], f'The meaning of "{code.value}"')
    if mapping.closing_date:
        typed_date(mapping.closing_date)
    if mapping.lost_after is not None:
        if not (isinstance(mapping.lost_after, int) and mapping.lost_after >= 0):
            raise InputError(f"lost_after is a whole number of days, not {mapping.lost_after!r}.")
        if mapping.lost_if_dated:
            raise InputError("Give one rule for who is lost: lost_after or lost_if_dated.")


def _one_of(value: Any, allowed: Collection[str], what: str) -> None:
    if not isinstance(value, str) or value not in allowed:
        raise InputError(f'{what} must be one of {", ".join(allowed)}, not "{value}".')
