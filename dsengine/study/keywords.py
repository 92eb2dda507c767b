"""Checking the keywords of a Python call or a command with pydantic, in plain words."""

import difflib
from collections.abc import Iterable, Mapping
from functools import cache
from numbers import Real
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, GetPydanticSchema, TypeAdapter, ValidationError
from pydantic_core import ErrorDetails

from dsengine.core.advice import option_name
from dsengine.core.errors import InputError

PROPORTION = "a proportion, such as 0.2 for 20%"
# What was expected, by the first word of pydantic's type of error.
EXPECTED = {
    "float": "given in numbers, such as 0.5",
    "int": "a whole number",
    "bool": "True or False",
    "string": "text",
    "dict": "a dict",
    "greater": PROPORTION,
    "less": PROPORTION,
}


def several(value: Any) -> list[Any]:
    """One value counts as a list of one."""
    return list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]


def checked_as(kind: Any) -> GetPydanticSchema:
    """For a keyword whose annotation, which editors show, is wider than what is kept."""
    return GetPydanticSchema(lambda _, schema_of: schema_of(kind))


Names = Annotated[
    Iterable[str] | None,
    checked_as(tuple[str, ...]),
    BeforeValidator(lambda value: [str(item) for item in several(value)]),
]
Numbers = Annotated[
    Iterable[float] | float | None, checked_as(tuple[float, ...]), BeforeValidator(several)
]
# Words are read, so "no" is False.
YesNo = Annotated[
    bool | None,
    BeforeValidator(lambda value: value if isinstance(value, str) and value else bool(value)),
]
Proportion = Annotated[float | None, Field(ge=0, le=1)]


def checked_keywords(kind: type, keywords: Mapping[str, Any]) -> dict[str, Any]:
    """The keywords of the TypedDict `kind`, converted, without those that are None."""
    known = list(kind.__annotations__)
    for name in keywords:
        if name not in known:
            close = difflib.get_close_matches(name, known, n=1)
            guess = f' Did you mean "{close[0]}"?' if close else ""
            raise InputError(f'There is no option "{name}".{guess}')
    given = {name: value for name, value in keywords.items() if value is not None}
    try:
        return _adapter(kind).validate_python(given)
    except ValidationError as error:
        raise InputError(_in_plain_words(error.errors()[0])) from None


@cache
def _adapter(kind: type) -> TypeAdapter[dict[str, Any]]:
    return TypeAdapter(kind)


def _in_plain_words(fault: ErrorDetails) -> str:
    context = fault.get("ctx", {})
    if isinstance(own := context.get("error"), InputError):
        return own.message
    expected = context.get("expected") or EXPECTED.get(fault["type"].partition("_")[0])
    name, value = option_name(str(fault["loc"][0])), fault["input"]
    shown = repr(value) if isinstance(value, str | Real) else f"a {type(value).__name__}"
    return name + (f" must be {expected}, not {shown}." if expected else f" cannot be {shown}.")
