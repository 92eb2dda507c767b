"""A list of times as a person types it."""

import math
import re
from collections.abc import Iterable
from contextlib import suppress

import streamlit as st

from dsengine.core.errors import InputError
from dsengine.ui.shared import state
from dsengine.ui.shared.messages import on_screen

MAX_TYPED_TIMES = 40


def format_times(times: Iterable[float]) -> str:
    return ", ".join(f"{time:.15g}" for time in times)


def parse_times(text: str, most: int = MAX_TYPED_TIMES) -> tuple[float, ...] | None:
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
    if len(times) > most:
        raise InputError(f"Give at most {most} times.")
    return tuple(sorted(times)) or None


def type_times(
    field: str,
    label: str,
    times: Iterable[float],
    placeholder: str,
    tip: str,
    most: int = MAX_TYPED_TIMES,
) -> None:
    """A text box for this field of the analysis. Emptied, it restores the default."""

    def store(text: str) -> None:
        with suppress(InputError):  # it is shown below the box
            state.update_analysis(**{field: parse_times(text, most)})

    typed = st.text_input(
        label,
        format_times(times),
        placeholder=placeholder,
        help=tip,
        width=420,
        **state.bind(field, store),
    )
    try:
        parse_times(typed or "", most)
    except InputError as error:
        st.error(f"{on_screen(error)} The tables still show the earlier times.")
