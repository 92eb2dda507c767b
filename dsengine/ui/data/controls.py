"""Widgets that show the reader's current view, and turn a change into an answer."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import streamlit as st

from dsengine.core.errors import Answer, Problem
from dsengine.report.text import escape_markdown
from dsengine.ui.shared import uploading


def showing(name: str, value: Any, store: Callable[[Any], None]) -> dict[str, Any]:
    """A widget's key and callback. One answer can change other guesses, so `value` leads."""
    key = f"data-{name}"
    # Even if it is unchanged: a widget that was off the page for a while comes back empty.
    st.session_state[key] = value
    return {"key": key, "on_change": lambda: store(st.session_state[key])}


def setting(name: str, value: Any = None) -> dict[str, Any]:
    """For a field of the mapping. `value` is shown if given, else the field's own."""
    value = getattr(uploading.uploads().mapping, name) if value is None else value

    def store(new: Any) -> None:
        uploading.change(**{name: tuple(new) if isinstance(new, list) else new})

    return showing(name, value, store)


def file_setting(name: str, second: bool, value: Any = None) -> dict[str, Any]:
    def store(new: Any) -> None:
        uploading.change_file(
            second, replace(uploading.uploads().mapping.file_of(second), **{name: new})
        )

    value = getattr(uploading.uploads().mapping.file_of(second), name) if value is None else value
    return showing(f"{name}-{second}", value, store)


def choose(label: str, options: dict[Any, str], bound: dict[str, Any], **extra: Any) -> None:
    """A list whose empty state leaves the choice to the reader."""
    current = st.session_state[bound["key"]]
    options = options if current is None else options | {current: options.get(current, current)}
    extra = {"placeholder": "Worked out from the file"} | extra
    st.selectbox(label, list(options), None, options.__getitem__, **bound, **extra)


def answer_buttons(problem: Problem, key: str, without: str = "") -> None:
    """The likeliest stands out. Answers with the keyword `without` are left out."""
    for number, answer in enumerate(one for one in problem.offers if without not in one.keywords):
        label = answer.label if answer.is_name else answer.label[0].upper() + answer.label[1:]
        st.button(
            escape_markdown(label),
            key=f"data-answer-{key}-{number}-{answer.option}",
            type="primary" if problem.likely and not number else "secondary",
            on_click=_give,
            args=(answer,),
        )


def _give(answer: Answer) -> None:
    uploading.answer(uploading.uploads().mapping.answered(answer.keywords))
