import streamlit as st

from dsengine.core.errors import InputError
from dsengine.planning.assumptions import nothing_to_plan
from dsengine.ui.plan import controls as plan_controls
from dsengine.ui.plan import panel as plan_panel
from dsengine.ui.shared import state
from dsengine.ui.shared.messages import on_screen
from dsengine.ui.shared.navigation import link_to

state.start_page("Plan tracing")
cohort = state.require_cohort()

if reason := nothing_to_plan(cohort):
    st.info(reason)
    st.stop()

st.header("1. Say what you need", anchor=False)
plan_controls.ask_question(cohort)
design = st.expander("Groups, costs and other options")
with design:
    plan_controls.ask_design(cohort)

try:
    planner, plans, curves = plan_panel.compare(cohort)
except InputError as error:
    st.error(on_screen(error))
    st.stop()
with design:
    plan_controls.ask_costs(planner.strata.labels)

st.header("2. Compare ways of selecting", anchor=False)
plan_panel.show_comparison(planner, plans, curves)

st.header("3. Draw the list", anchor=False)
plan_panel.show_list(planner, plans)

link_to("report", "Next: make the report")
