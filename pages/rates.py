"""Deaths per 100 person-years, overall, by period and by group."""

import streamlit as st

from dsengine.core.errors import InputError
from dsengine.report.sections import rates
from dsengine.study.answers.rates import MAX_PERIODS, chosen_periods
from dsengine.ui.results.groups import choose_groupings
from dsengine.ui.shared import state
from dsengine.ui.shared.answer import show_answer, show_tables
from dsengine.ui.shared.messages import on_screen
from dsengine.ui.shared.navigation import link_to
from dsengine.ui.shared.page import require_study, start_page
from dsengine.ui.shared.typed_times import type_times

start_page("Death rates")
study = require_study()

top = st.container(gap="xsmall")
left, right = st.columns(2)
with left:
    choose_groupings(study)
with right:
    label = f"Periods end at ({study.cohort.unit} since {study.cohort.design.origin})"
    tip = (
        "Put a space between times. The last period runs to the end of follow-up. Type 0 for no "
        "periods."
    )
    type_times("periods", label, chosen_periods(study), "6 and 12 months", tip, MAX_PERIODS)
tables = st.container()
link_to("risk_factors", "Next: which patients are most likely to die?")

with top:
    try:
        with state.working(may_bootstrap=False) as working:
            parts = rates.section(working).parts
    except InputError as error:
        st.error(on_screen(error))
        st.stop()
    show_answer(parts)
with tables:
    show_tables(parts)
