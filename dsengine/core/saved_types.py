"""The types of saved choices. Pydantic takes nothing else for them: "365" is no number."""

import math
from typing import Annotated

from pydantic import AfterValidator, BeforeValidator, Field, Strict

INFINITIES = {"Infinity": math.inf, "-Infinity": -math.inf}  # JSON has no number for them
LARGEST_WHOLE_NUMBER = 2**63 - 1


def _infinity_by_name(value: object) -> object:
    return INFINITIES.get(value, value) if isinstance(value, str) else value


def _not_nan(number: float) -> float:
    if math.isnan(number):
        raise ValueError("NaN")
    return number


def _writable(text: str) -> str:
    text.encode("utf-8")  # half a surrogate pair is valid JSON, but cannot be shown or written
    return text


Number = Annotated[float, Strict(), BeforeValidator(_infinity_by_name), AfterValidator(_not_nan)]
Whole = Annotated[int, Strict(), Field(ge=-LARGEST_WHOLE_NUMBER, le=LARGEST_WHOLE_NUMBER)]
String = Annotated[str, Strict(), AfterValidator(_writable)]
Switch = Annotated[bool, Strict()]
