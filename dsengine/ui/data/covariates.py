"""Choosing covariates, and what is done about their gaps."""

import pandas as pd
import streamlit as st

from dsengine.intake.cells.covariates import Covariates, taken_columns
from dsengine.intake.mapping import ColumnValue
from dsengine.intake.reading import Reading
from dsengine.report.text import escape_markdown
from dsengine.ui.data.controls import setting, showing
from dsengine.ui.shared import uploading

GAP_CHOICES = {
    "indicator": "Fill in the mean, and add an indicator of the gap",
    "mean": "Fill in the mean alone, as in the paper",
    "exclude": "Exclude these patients",
}


def baseline_choice(reading: Reading) -> None:
    if found := reading.covariates:
        tip = "Choose what predicts death, or being traced. Age, sex and CD4 count are suggested."
        _pick(found, "baseline", "Covariates known at enrolment", _free(reading), tip)


def other_choices(reading: Reading) -> None:
    found, mapping, free = reading.covariates, uploading.uploads().mapping, _free(reading)
    if found is None:
        return
    left, right = st.columns(2, gap="large")
    with left:
        later = [found.dropout_name, *(name for name in free if name not in found.baseline)]
        tip = "Such as the last CD4 count. Include whatever decided who was traced."
        _pick(found, "at_dropout", "Known at dropout", later, tip)
        used = [name for name in (*found.baseline, *found.at_dropout) if name in free]
        numeric = [name for name in used if pd.api.types.is_float_dtype(found.frame.get(name))]
        tip = "Such as a site numbered 1 to 5. Text is always read as categories."
        _pick(found, "categorical", "Numbers that stand for categories", numeric, tip)
    with right:
        _codes("missing_codes", "Codes for a missing value")
        st.caption("Such as 999, or CD4=999 for one column. Put a semicolon between codes.")
        if mapping.real_values:
            _codes("real_values", "Values that are real")
        if reading.missing:
            counts = ", ".join(f"{name} for {count:,}" for name, count in reading.missing.items())
            size = len(reading.main.table)
            st.radio(
                f"Values are missing: {escape_markdown(counts)} of {size:,} patients.",
                list(GAP_CHOICES),
                format_func=GAP_CHOICES.__getitem__,
                help="For categories, a gap becomes a category of its own, or the commonest one.",
                **setting("missing_covariates"),
            )


def _free(reading: Reading) -> list[str]:
    cells = reading.main
    taken = {one.name for one in taken_columns(cells) if one is not cells.roles.get("enrolment")}
    return [name for name in cells.table.columns if name not in taken]


def _pick(found: Covariates, field: str, label: str, options: list[str], tip: str) -> None:
    # A saved analysis may name a column that this file lacks. It stays listed, to be removed.
    named = getattr(uploading.uploads().mapping, field) or ()
    value = [*getattr(found, field), *(name for name in named if name in found.not_in_file)]
    options = list(dict.fromkeys([*options, *value]))
    st.multiselect(label, options, placeholder="None", help=tip, **setting(field, value))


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
