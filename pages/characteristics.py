"""Table 1: everyone, the lost, the sought and the found."""

import streamlit as st

from dsengine.report.parts import Table
from dsengine.report.sections import characteristics
from dsengine.study.answers.characteristics import described_columns
from dsengine.study.answers.groups import groupable_columns
from dsengine.ui.shared import state
from dsengine.ui.shared.answer import show_answer
from dsengine.ui.shared.display import download_result, show_parts
from dsengine.ui.shared.navigation import link_to
from dsengine.ui.shared.page import require_study, start_page

start_page("Table 1")
study = require_study()
parts = characteristics.section(study).parts
show_answer(parts)
tables = [part for part in parts if isinstance(part, Table)]
show_parts(*tables)
described = described_columns(study)
st.multiselect(
    "Characteristics to describe",
    list(dict.fromkeys([*groupable_columns(study), *described])),
    described,
    placeholder="Such as age, sex or WHO stage",
    **state.bind("characteristics"),
)
for table in tables:
    download_result("Download Table 1 (CSV)", table.values, "table-1.csv")
link_to("report", "Next: make the report")
