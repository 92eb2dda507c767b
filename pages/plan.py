import streamlit as st

from dsengine.core.errors import InputError
from dsengine.planning.assumptions import nothing_to_plan
from dsengine.report.sections.plan import plan_parts
from dsengine.ui.plan import controls
from dsengine.ui.plan.drawing import show_list
from dsengine.ui.shared import state
from dsengine.ui.shared.display import show_parts
from dsengine.ui.shared.messages import on_screen
from dsengine.ui.shared.navigation import link_to
from dsengine.ui.shared.page import require_study, start_page

start_page("Plan tracing")
study = require_study()
cohort = study.cohort

if reason := nothing_to_plan(cohort):
    st.info(reason)
    st.stop()

st.header("1. Say what you need", anchor=False)
controls.ask_question(cohort)
design = st.expander("Groups, costs and other options")
with design:
    controls.ask_design(cohort)

try:
    with state.working(may_bootstrap=False) as working:
        comparison = working.plan()
except InputError as error:
    st.error(on_screen(error))
    st.stop()
with design:
    controls.ask_costs(comparison.planner.strata.labels)

st.header("2. Compare ways of selecting", anchor=False)
with st.container():
    show_parts(*plan_parts(comparison))

st.header("3. Draw the list", anchor=False)
show_list(study, comparison)

link_to("report", "Next: make the report")
