"""The Report page's downloads: each figure with its labels and ranges, and each table."""

from dataclasses import replace
from functools import partial
from typing import Any, cast

import plotly.graph_objects as go
import streamlit as st

from dsengine.core.cohort import Cohort
from dsengine.core.disclosure import Disclosure
from dsengine.core.errors import InputError
from dsengine.core.units import Unit
from dsengine.report.document.workbook import workbook_bytes
from dsengine.report.figures.redraw import plain
from dsengine.report.figures.static import figure_bytes, undrawable_characters
from dsengine.report.figures.time_axis import TimeAxis
from dsengine.report.parts import Document, Text
from dsengine.report.sections.methods import METHODS
from dsengine.report.sections.mortality import MAIN_FIGURE
from dsengine.report.text import csv_bytes, escape_markdown
from dsengine.study.figure_style import FigureStyle, check_style
from dsengine.study.study import Study
from dsengine.ui.shared import state
from dsengine.ui.shared.display import show_table, with_basis
from dsengine.ui.shared.downloads import download, file_name

LONGEST_LABEL = 140


def show_methods(document: Document) -> None:
    for section in (each for each in document.sections if each.title == METHODS):
        texts = (
            part.text for part in section.parts if isinstance(part, Text) and part.look == "plain"
        )
        with st.expander("The methods, to copy into a manuscript"):
            st.code("\n\n".join(texts), language=None, wrap_lines=True)


def _figure_styles(cohort: Cohort) -> dict[str, FigureStyle]:
    return other_figure_styles(cohort) | {MAIN_FIGURE: state.analysis().figure}


def figure_panel(study: Study, unstyled: Document, styled: Document) -> None:
    titles = [picture.title for picture in styled.pictures]
    preview, controls = st.columns([5, 3], gap="large")
    with controls:
        title = st.selectbox("Figure", titles)
        index = titles.index(title)
        _edit_style(study, title, unstyled.pictures[index].figure)
    figure = styled.pictures[index].figure
    with preview:
        key = ("figure preview", figure.to_json())
        png = study.cache.get(key, lambda: figure_bytes(figure, "png"))
        st.image(png, width="stretch", output_format="PNG", alt=title)
        with st.container(horizontal=True):
            download("SVG, to edit", lambda: figure_bytes(figure, "svg"), file_name(title, "svg"))
            download("PNG, 300 dpi", lambda: png, file_name(title, "png"))
        if lacking := undrawable_characters(figure):
            st.warning(
                f"This computer has no font to draw {escape_markdown(lacking[:20])} in a PNG. "
                "The SVG and the report keep the text."
            )


def table_panel(document: Document) -> None:
    if not (by_title := {table.title: table for table in document.tables}):
        st.caption("Tick a section above to get its tables.")
        return
    download("All tables (Excel)", lambda: workbook_bytes(document), "tables.xlsx")
    with st.container(horizontal=True, vertical_alignment="bottom"):
        table = by_title[st.selectbox("Or one table", list(by_title), width=420)]
        values = with_basis(table.values, Disclosure(state.analysis().suppress_below))
        download("This table (CSV)", lambda: csv_bytes(values), file_name(table.title, "csv"))
    show_table(table.shown, table.title)
    precision = "" if state.analysis().suppress_below else " The downloads are at full precision."
    st.caption(escape_markdown(table.caption) + precision)


def other_figure_styles(cohort: Cohort) -> dict[str, FigureStyle]:
    """Only the main figure's style is part of the analysis. These go when the data change."""
    return st.session_state.setdefault(f"figure-styles-{cohort.token}", {})


def _edit_style(study: Study, title: str, figure: go.Figure) -> None:
    cohort, axis_unit = study.cohort, cast(Unit, TimeAxis.of(study).unit)
    style = _figure_styles(cohort).get(title, FigureStyle())

    def store(name: str, value: Any) -> None:
        new = replace(_figure_styles(cohort).get(title, FigureStyle()), **{name: value})
        try:
            check_style(new)
        except InputError as error:
            st.toast(f"{error} It was not changed.")
            state.refresh_widgets()
            return
        if title == MAIN_FIGURE:
            state.update_analysis(
                figure=replace(new, x_unit=axis_unit if new.fixes_time_axis else None)
            )
        else:
            other_figure_styles(cohort)[title] = new

    def keeps(name: str) -> dict[str, Any]:
        widget = state.bind(f"style-{cohort.token}-{title}-{name}", partial(store, name))
        # Given through the state, so that a number field can be emptied again.
        st.session_state.setdefault(widget["key"], getattr(style, name))
        return widget

    st.text_input("Title", max_chars=LONGEST_LABEL, placeholder="None", **keeps("title"))
    for axis, side, own in (
        ("x", "Horizontal", figure.layout.xaxis),
        ("y", "Vertical", figure.layout.yaxis),
    ):
        usual = plain(own.title.text)
        label = f"{side} axis label"
        st.text_input(label, max_chars=LONGEST_LABEL, placeholder=usual, **keeps(f"{axis}_label"))
        if own.type != "category" and own.tickvals is None:
            ends = zip(st.columns(2), ("min", "max"), ("from", "to"), strict=True)
            for column, end, word in ends:
                column.number_input(
                    f"{side} {word}",
                    value=None,
                    step=1.0,
                    format="%g",
                    placeholder="Auto",
                    **keeps(f"{axis}_{end}"),
                )
