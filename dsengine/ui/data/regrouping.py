"""Cutting numbers into bands, and merging categories."""

import math
from functools import partial

import pandas as pd
import streamlit as st

from dsengine.intake.cells.derived import band_name
from dsengine.intake.mapping import Bands, Merge
from dsengine.intake.reading import Reading
from dsengine.intake.words import quoted
from dsengine.report.text import escape_markdown
from dsengine.ui.shared import uploading

MAX_CODES = 30  # numbers with so few values may be categories


def regrouping(reading: Reading) -> None:
    if reading.covariates is None:
        return
    table, mapping = reading.main.table, uploading.uploads().mapping
    frame = reading.covariates.frame
    frame = frame[[name for name in frame if name in table.columns]]
    left, right = st.columns(2, gap="large")
    with left:
        _new_bands([name for name in frame if pd.api.types.is_float_dtype(frame[name])])
        for bands in mapping.bands:
            cuts = ", ".join(f"{cut:g}" for cut in bands.cuts)
            _made(f"{band_name(bands.column)}: cut at {cuts}", bands)
    with right:
        few = (
            name
            for name in frame
            if frame[name].dtype == "category" or frame[name].nunique() <= MAX_CODES
        )
        columns = (table.columns[name] for name in few)
        _new_merge(
            {each.name: sorted(each.text[each.present]) for each in columns if not each.is_ordered}
        )
        for merge in mapping.merge:
            _made(f"{merge.column}: {quoted(merge.values)} are {merge.label}", merge)


def _new_bands(names: list[str]) -> None:
    with st.form("bands", border=False):
        column = st.selectbox("Cut a column into bands", names, None, placeholder="Such as age")
        typed = st.text_input("Each band starts at", placeholder="25 35 50")
        if not st.form_submit_button("Add the bands"):
            return
    try:
        cuts = [
            float(part.strip(",;").replace(",", ".")) for part in typed.replace(";", " ").split()
        ]
    except ValueError:
        cuts = []
    if column is None or not cuts or not all(map(math.isfinite, cuts)):
        st.error("Choose a column, and type numbers with spaces between them, such as 25 35 50.")
        return
    others = (each for each in uploading.uploads().mapping.bands if each.column != column)
    uploading.change(bands=(*others, Bands(column, tuple(sorted(set(cuts))))))
    st.rerun()


def _new_merge(categories: dict[str, list[str]]) -> None:
    column = st.selectbox("Merge categories of", categories, None, placeholder="Such as WHO stage")
    if column is None:
        return
    with st.form(f"merge-{column}-{len(uploading.uploads().mapping.merge)}", border=False):
        values = st.multiselect("The categories that count as one", categories[column])
        label = st.text_input("Their new name", placeholder="Their names, joined by “or”")
        if not st.form_submit_button("Merge them"):
            return
    if not values:
        st.error("Choose the categories to merge.")
        return
    merge = Merge(column, tuple(values), label.strip() or " or ".join(values))
    uploading.change(merge=(*uploading.uploads().mapping.merge, merge))
    st.rerun()


def _made(text: str, item: Bands | Merge) -> None:
    with st.container(horizontal=True, vertical_alignment="center"):
        st.markdown(escape_markdown(text), width="content")
        st.button("Remove", key=f"remove-{item}", type="tertiary", on_click=partial(_remove, item))


def _remove(item: Bands | Merge) -> None:
    mapping = uploading.uploads().mapping
    gone = (item, band_name(item.column)) if isinstance(item, Bands) else (item,)
    fields = ("bands", "merge", "baseline", "at_dropout", "sampled_within")
    lists = {name: getattr(mapping, name) for name in fields if getattr(mapping, name)}
    uploading.change(
        **{name: tuple(one for one in own if one not in gone) for name, own in lists.items()}
    )
