import streamlit as st

from dsengine.ui.criteria import gamma_panel, live_slider, scenario_panel
from dsengine.ui.criteria.rule_builder import rule_builder
from dsengine.ui.shared import state
from dsengine.ui.shared.navigation import link_to
from dsengine.ui.shared.page import require_study, start_page

start_page("Selection criteria")
study = require_study()
cohort = study.cohort

if not cohort.lost.any():
    st.info("Nobody in this cohort is lost to follow-up, so there is no tracing to restrict.")
    st.stop()
if not cohort.traced.any():
    st.info("No lost patient has been traced yet, so there is no tracing to restrict.")
    link_to("plan", "Plan whom to trace")
    st.stop()

# Only the open tab is run, so that moving the slider estimates nothing but its own curves.
names = ["Recent dropouts only", "How tight a limit?", "Other rules"]
recent, sweep, rules = st.tabs(names, key="criteria-tab", on_change="rerun")

if cohort.potential is None and not rules.open:
    with recent if recent.open else sweep:
        st.info(
            "To tell how long each dropout had been lost, this needs the closing date or each "
            "patient's potential follow-up. Give one on the Data page, or try **Other rules**."
        )
        link_to("data", "Go to Data")
elif recent.open:
    with recent:
        # The controls are drawn before any estimate, so that they stay at hand if it is refused.
        top = st.container(gap=None)
        gamma_panel.what_it_means(study)
        gamma_panel.limit_controls(study)
        gamma_panel.compared_limits(cohort)
        with top:
            live_slider.show_slider()
        with state.working() as working:
            limited = working.limits()
        gamma_panel.table_and_downloads(study, limited)
elif sweep.open:
    with sweep:
        scenario_panel.pick_estimator_and_time(study)
        scenario_panel.show_sweep()
else:
    with rules:
        rule_builder(cohort)
        if state.analysis().scenarios:
            st.header("Scenarios side by side", anchor=False)
            scenario_panel.pick_estimator_and_time(study)
            scenario_panel.show_scenarios()

link_to("diagnostics", "Next: check what the estimates rest on")
