import streamlit as st

from dsengine.design.plan_defaults import nothing_to_plan
from dsengine.errors import InputError
from dsengine.report.text import escape_markdown
from dsengine.ui import plan_controls, plan_panel, state
from dsengine.ui.navigation import link_to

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
    st.error(escape_markdown(error))
    st.stop()
with design:
    plan_controls.ask_costs(planner.strata.labels)

st.header("2. Compare ways of selecting", anchor=False)
plan_panel.show_comparison(planner, plans, curves)

st.header("3. Draw the list", anchor=False)
plan_panel.show_list(planner, plans)

link_to("report", "Next: make the report")
