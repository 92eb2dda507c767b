"""A list of times as a person types it."""

import math
import re
from collections.abc import Iterable

from dsengine.core.errors import InputError

MAX_TYPED_TIMES = 40


def format_times(times: Iterable[float]) -> str:
    return ", ".join(f"{time:.15g}" for time in times)


def parse_times(text: str) -> tuple[float, ...] | None:
    """Distinct and sorted, or None if nothing was typed."""
    times = set()
    for word in filter(None, re.split(r"[\s;]+|,(?!\d)", text)):
        # "1,826" and "0,5" could each be one time or two.
        if "," in word:
            raise InputError(
                f'"{word}" can be read in more than one way. Put a space between times, use a '
                "point for decimals, and leave out thousands separators: 0.5 or 365 1826."
            )
        try:
            time = float(word)
        except ValueError:
            time = math.nan
        if not 0 <= time < math.inf:
            raise InputError(f'"{word}" is not a time. Give numbers from 0 up, such as 0.5 or 365.')
        times.add(time)
    if len(times) > MAX_TYPED_TIMES:
        raise InputError(f"Give at most {MAX_TYPED_TIMES} times.")
    return tuple(sorted(times)) or None
