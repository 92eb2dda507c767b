"""The progress of long work, with a way to stop it."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any
from uuid import uuid4

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from dsengine.progress import Progress
from dsengine.report.text import escape_markdown

QUIET_SECONDS = 0.4  # quick work shows nothing
SECONDS_BETWEEN_UPDATES = 0.1


@contextmanager
def progress_bar(on_stop: Callable[[], Any] | None = None) -> Iterator[Progress]:
    """A bar at the foot of the window, which has a Stop button if `on_stop` is given.

    Any click makes Streamlit abandon the run at the bar's next update. `on_stop` is called before
    the next run, and must change whatever would start the work again.
    """
    slot = st.empty()
    bar: DeltaGenerator | None = None
    next_update = time.monotonic() + QUIET_SECONDS

    def report(share: float, doing: str) -> None:
        nonlocal bar, next_update
        # Work that announces its start may be silent for long, as while its processes start.
        announced = bar is None and on_stop is not None
        if time.monotonic() < next_update and not announced:
            return
        if bar is None:
            name = uuid4().hex
            box = slot.container(
                key=f"progress-{name}", horizontal=True, vertical_alignment="center"
            )
            bar = box.empty()
            if on_stop:
                box.button("Stop", key=f"stop-{name}", on_click=on_stop)
        bar.progress(min(max(float(share), 0.0), 1.0), escape_markdown(doing))
        next_update = time.monotonic() + SECONDS_BETWEEN_UPDATES

    try:
        yield report
    finally:
        if bar is not None:
            slot.empty()
