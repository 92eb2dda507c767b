"""Uploading a file, seeing it, and saying how it is written."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import streamlit as st

from dsengine.core.plurals import counted
from dsengine.intake.findings import Unanswered
from dsengine.intake.formats.delimited import DELIMITERS
from dsengine.intake.formats.limits import MAX_BYTES, MAX_ROWS, MEGABYTE
from dsengine.intake.roles.validation import choices
from dsengine.intake.templates import TEMPLATES, template
from dsengine.intake.values.date_numbers import SYSTEMS
from dsengine.intake.values.table import Table
from dsengine.report.text import escape_markdown
from dsengine.ui.data.controls import ask, choose, file_setting, showing
from dsengine.ui.shared import uploading
from dsengine.ui.shared.messages import on_screen
from dsengine.ui.shared.saving import open_saved, warn_of_fixed_closing_date

PREVIEW_ROWS = 100
ENCODINGS = {
    "utf-8": "UTF-8",
    "utf-16": "UTF-16",
    "cp1252": "Windows, Western",
    "cp1250": "Windows, Central European",
    "cp1251": "Windows, Cyrillic",
    "cp1256": "Windows, Arabic",
    "cp850": "DOS, Western",
    "mac-roman": "Mac, Western",
    "gb18030": "Chinese",
}


def upload_main() -> None:
    uploads = uploading.uploads()
    st.file_uploader(
        "A table with one row for each patient: CSV, Excel, ODS, Stata, SPSS, SAS, rds or Parquet",
        **_uploader("main", uploading.load_file, uploading.start_afresh),
        help=f"Up to {MAX_BYTES // MEGABYTE} MB and {MAX_ROWS:,} rows. The file stays in this "
        "computer's memory, and is not changed.",
    )
    if uploads.saved:
        st.info("A saved analysis is open. Its answers apply to the file that you upload here.")
        warn_of_fixed_closing_date()
    with st.container(horizontal=True):
        if uploads.main or uploads.saved:
            st.button("Start again", on_click=uploading.start_afresh)
        else:
            st.button("Try the simulated example", on_click=uploading.load_example)
        for layout in TEMPLATES:
            st.download_button(
                f"Template with {layout}",
                template(layout),
                f"template-{layout}.csv",
                "text/csv",
                on_click="ignore",
                type="tertiary",
                icon=":material/download:",
            )
    if not (uploads.main or uploads.saved):
        with st.expander("Repeat a saved analysis"):
            if open_saved():
                st.rerun()


def upload_tracing() -> None:
    uploads = uploading.uploads()
    bound = _uploader("tracing", uploading.load_tracing_file, uploading.remove_tracing_file)
    needed = uploads.mapping.tracing_file is not None
    with st.expander("Tracing results are in a second file", expanded=needed):
        st.file_uploader(
            "A table with the patient ID and what tracing found, one row for each attempt",
            **bound,
        )
        if needed and not st.session_state.get(bound["key"]):
            st.button("Do without a tracing file", on_click=uploading.remove_tracing_file)
    if uploads.tracing and uploads.main and uploads.main.opened:
        show_file(uploads.tracing)


def show_file(upload: uploading.Upload) -> None:
    """The preview, or else why the file cannot be opened."""
    table, error = upload.opened[1] if upload.opened else None, uploading.uploads().error
    name = upload.source.title
    if table is not None:
        st.markdown(
            f"**{escape_markdown(name)}**: {counted(len(table), 'row')} and "
            f"{counted(len(table.columns), 'column')}, from {escape_markdown(table.description)}."
        )
        if len(table.sheets) > 1:
            _sheet_picker(table, upload.second)
        preview = table.frame(np.arange(min(len(table), PREVIEW_ROWS)))
        st.dataframe(preview, height=min(215, 38 + 35 * len(preview)))
    elif isinstance(error, Unanswered):
        ask(error.question)
    elif error:
        st.error(on_screen(f"{name}: " + error.message))
    _reading_options(upload.second)


def _uploader(
    name: str, load: Callable[[bytes, str], None], remove: Callable[[], None]
) -> dict[str, Any]:
    """The widget forgets its file on leaving the page, so the file is handed over at once."""
    key = f"data-upload-{name}-{uploading.uploads().widget_round}"

    def store() -> None:
        if file := st.session_state[key]:
            load(file.getvalue(), file.name)
        else:
            remove()

    return {"key": key, "on_change": store}


def _sheet_picker(table: Table, second: bool) -> None:
    def store(sheet: str) -> None:
        file = uploading.file_mapping(second)
        uploading.change_file(second, replace(file, sheet=sheet, header_row=None))

    st.selectbox("Sheet", table.sheets, width=320, **showing(f"sheet-{second}", table.sheet, store))


def _reading_options(second: bool) -> None:
    with st.expander(f"How the {'tracing ' if second else ''}file is written"):
        orders = {order: order.replace("-", " ").capitalize() for order in choices("date_order")}
        lists: list[tuple[str, str, dict]] = [
            ("date_order", "Order of dates", orders),
            ("date_numbers", "Dates that are numbers", SYSTEMS),
            ("decimal", "Decimal mark", {"point": "Point: 1,234.5", "comma": "Comma: 1.234,5"}),
            ("delimiter", "Separator", {mark: name.title() for mark, name in DELIMITERS.items()}),
            ("encoding", "Encoding, if letters look wrong", ENCODINGS),
        ]
        cells = [*st.columns(3), *st.columns(3)]
        for cell, (name, label, options) in zip(cells, lists, strict=False):
            with cell:
                choose(label, options, file_setting(name, second))
        cells[-1].number_input(
            "Row of the column names",
            min_value=1,
            max_value=MAX_ROWS,
            value=None,
            placeholder="Worked out from the file",
            **file_setting("header_row", second),
        )
