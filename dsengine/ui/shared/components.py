"""Our own scripts for the browser."""

from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING

import streamlit as st

if TYPE_CHECKING:
    from streamlit.components.v2.types import ComponentRenderer


def component(script: Path) -> "ComponentRenderer":
    """The HTML and CSS files of the same name belong to it, if there are any."""
    html, css, js = (_text_of(script.with_suffix(ending)) for ending in (".html", ".css", ".js"))
    # Plotly keeps its styles in the page's head, which a shadow root would not see.
    return st.components.v2.component(
        f"{script.parent.name}_{script.stem}", html=html, css=css, js=js, isolate_styles=False
    )


def run_script(script: str) -> None:
    """For one that exchanges nothing with the server."""
    st.html(f"<span hidden></span><script>{script}</script>", unsafe_allow_javascript=True)


@cache
def _text_of(path: Path) -> str | None:
    return path.read_text(encoding="utf-8") if path.exists() else None
