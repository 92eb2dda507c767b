"""Putting figures, tables and notes on the screen."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

import pandas as pd
import streamlit as st

from dsengine.core.notes import Note
from dsengine.report.figures.mortality import CHART_CONFIG
from dsengine.report.text import csv_bytes, escape_markdown
from dsengine.ui.shared import state

if TYPE_CHECKING:
    import plotly.graph_objects as go

ROOMY_COLUMNS = 6


def show_chart(figure: "go.Figure", key: str | None = None, alt: str | None = None) -> None:
    """A `key` redraws the chart in place when it changes. `alt` is for screen readers."""
    st.plotly_chart(figure, key=key, alt=alt, config=CHART_CONFIG)


def show_table(frame: pd.DataFrame, alt: str | None = None) -> None:
    """A small table of formatted cells, as real text. Cells and headers are escaped here."""
    cells = frame.astype(object).map(escape_markdown).rename(columns=escape_markdown)
    if frame.shape[1] > ROOMY_COLUMNS:  # cells will wrap: not in the middle of an interval
        cells = cells.replace(r"(?<=\d) to (?=[\d−\\])", "\u00a0to\u00a0", regex=True)
    st.table(cells, border="horizontal", hide_index=True, alt=alt)


def show_notes(notes: Iterable[Note]) -> None:
    """The warnings in one box, then the rest in small print. The texts are escaped here."""
    listed = list(notes)
    for warning, show in ((True, st.warning), (False, st.caption)):
        texts = dict.fromkeys(escape_markdown(n.text) for n in listed if n.warning == warning)
        if texts:
            show("\n".join(f"- {text}" if len(texts) > 1 else text for text in texts))


def with_exclusions(frame: pd.DataFrame) -> pd.DataFrame:
    """A result that leaves the screen still says how many rows of the file it leaves out."""
    cohort = state.cohort()
    return frame.assign(rows_excluded=cohort.excluded) if cohort and cohort.excluded else frame


def download_result(label: str, frame: pd.DataFrame, file_name: str) -> None:
    download_csv(label, with_exclusions(frame), file_name)


def download_csv(label: str, frame: pd.DataFrame, file_name: str) -> None:
    st.download_button(
        label,
        lambda: csv_bytes(frame),
        file_name,
        "text/csv",
        icon=":material/download:",
        on_click="ignore",
    )
