"""A button that makes a file when it is clicked."""

from collections.abc import Callable
from typing import Any

import streamlit as st

MEDIA_TYPES = {
    "html": "text/html",
    "svg": "image/svg+xml",
    "png": "image/png",
    "csv": "text/csv",
    "json": "application/json",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
}


def download(label: str, make: Callable[[], Any], file_name: str, primary: bool = False) -> None:
    """`make` runs at the click, on another thread: it cannot read the browser's state."""
    st.download_button(
        label,
        make,
        file_name,
        MEDIA_TYPES[file_name.rpartition(".")[2]],
        type="primary" if primary else "secondary",
        icon=":material/download:",
        on_click="ignore",
    )
