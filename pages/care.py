"""Who is in care here, who is in care elsewhere, who is out of care and who has died."""

import streamlit as st

from dsengine.report.parts import with_time_axis
from dsengine.report.sections import care
from dsengine.ui.shared import state
from dsengine.ui.shared.answer import show_answer, show_tables
from dsengine.ui.shared.navigation import link_to
from dsengine.ui.shared.page import require_study, start_page

start_page("Where the patients are")
study = require_study()
with state.working() as working:
    parts = with_time_axis(care.section(working).parts, study.analysis.figure)
with st.container(gap="xsmall"):
    show_answer(parts)
show_tables(parts)
link_to("characteristics", "Next: Table 1")
