"""A button that makes a file when it is clicked."""

import re
from collections.abc import Callable
from typing import Any

import streamlit as st

MEDIA_TYPES = {
    "html": "text/html",
    "svg": "image/svg+xml",
    "png": "image/png",
    "csv": "text/csv",
    "json": "application/json",
    "docx": "application/vnd.openxmlformats-officedocument.wordprocessingml.document",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
}


def download(label: str, make: Callable[[], Any], name: str, primary: bool = False) -> None:
    """`make` runs at the click, on another thread: it cannot read the browser's state."""
    st.download_button(
        label,
        make,
        name,
        MEDIA_TYPES[name.rpartition(".")[2]],
        type="primary" if primary else "secondary",
        icon=":material/download:",
        on_click="ignore",
    )


def file_name(title: str, ending: str) -> str:
    return f"{'-'.join(re.findall('[a-z0-9]+', title.lower()))}.{ending}"
