"""Choosing covariates, and what is done about their gaps."""

import pandas as pd
import streamlit as st

from dsengine.intake.mapping import ColumnValue
from dsengine.intake.patients.covariates import taken_columns
from dsengine.intake.reader import Reading
from dsengine.report.text import escape_markdown
from dsengine.ui.data.controls import setting, showing
from dsengine.ui.shared import uploading

GAP_CHOICES = {
    "indicator": "Fill in the mean, and add an indicator of the gap",
    "mean": "Fill in the mean alone, as in the paper",
    "exclude": "Exclude these patients",
}


def covariate_choices(reading: Reading) -> None:
    found, cells, mapping = reading.covariates, reading.main, uploading.uploads().mapping
    if found is None:
        return
    taken = {
        column.name for column in taken_columns(cells) if column is not cells.roles.get("enrolment")
    }
    free = [name for name in cells.table.columns if name not in taken]
    # A saved analysis may name a column that this file lacks. It stays listed, to be removed.
    absent = {
        field: [name for name in getattr(mapping, field) or () if name in found.not_in_file]
        for field in ("baseline", "at_dropout", "categorical")
    }

    def pick(field: str, label: str, options: list[str], chosen: tuple[str, ...], tip: str) -> None:
        value = [*chosen, *absent[field]]
        options = list(dict.fromkeys([*options, *value]))
        st.multiselect(label, options, placeholder="None", **setting(field, value))
        st.caption(tip)

    left, right = st.columns(2)
    with left:
        tip = "Such as age, sex and CD4 count. Choose what predicts death, or being traced."
        pick("baseline", "Known at enrolment", free, found.baseline, tip)
    with right:
        later = [found.dropout_name, *(name for name in free if name not in found.baseline)]
        tip = "Such as the last CD4 count. Include whatever decided who was traced."
        pick("at_dropout", "Known at dropout", later, found.at_dropout, tip)
    left, right = st.columns(2)
    with left:
        used = [name for name in (*found.baseline, *found.at_dropout) if name in free]
        numeric = [name for name in used if pd.api.types.is_float_dtype(found.frame.get(name))]
        tip = "Such as a site numbered 1 to 5. Text is always read as categories."
        pick("categorical", "Numbers that stand for categories", numeric, found.categorical, tip)
    with right:
        _codes("missing_codes", "Codes for a missing value")
        st.caption("Such as 999, or CD4=999 for one column. Put a semicolon between codes.")
        if mapping.real_values:
            _codes("real_values", "Values that are real")
    if reading.missing:
        counts = ", ".join(f"{name} for {count:,}" for name, count in reading.missing.items())
        st.radio(
            f"Values are missing: {escape_markdown(counts)} of {len(cells.table):,} patients.",
            list(GAP_CHOICES),
            format_func=GAP_CHOICES.__getitem__,
            help="For categories, a gap becomes a category of its own, or the commonest one.",
            **setting("missing_covariates"),
        )


def _codes(field: str, label: str) -> None:
    def store(text: str) -> None:
        # Commas are what people type, but a column's name may hold one.
        parts = [item for part in text.split(";") for item in _split_at_commas(part)]
        uploading.change(**{field: tuple(map(ColumnValue.parse, filter(str.strip, parts)))})

    current = "; ".join(map(str, getattr(uploading.uploads().mapping, field)))
    st.text_input(label, **showing(field, current, store))


def _split_at_commas(text: str) -> list[str]:
    reading = uploading.uploads().reading
    names_a_column = reading and reading.main.table.find(text.rpartition("=")[0])
    return [text] if names_a_column and "," not in text.rpartition("=")[2] else text.split(",")
