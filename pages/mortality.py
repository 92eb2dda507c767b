"""Corrected mortality beside clinic records: the headline, the chart and the tables."""

import pandas as pd
import streamlit as st

from dsengine.estimation.estimators import ESTIMATORS, leading_curve
from dsengine.report.figures.mortality import mortality_figure
from dsengine.report.tables import mortality as tables
from dsengine.report.text import confidence, escape_markdown
from dsengine.ui.mortality import advanced
from dsengine.ui.mortality import choices as mortality
from dsengine.ui.mortality.comparisons import compare_groups, vary_not_found
from dsengine.ui.shared import state
from dsengine.ui.shared.display import download_result, show_chart, show_notes, show_table
from dsengine.ui.shared.navigation import link_to

state.start_page("Mortality")
cohort = state.require_cohort()
analysis = state.analysis()
level = confidence(analysis.settings.level)

# The controls are drawn before any estimate, so that they stay at hand if it is slow or refused.
top = st.container()
chart, picker = st.columns([3, 1])
with picker:
    mortality.pick_estimators()
notes = st.container()
st.header("Estimates", anchor=False)
with st.container():  # so that a message here does not move, and so close, the sections below
    mortality.pick_times(cohort.unit)
results = st.container(key="estimates")
st.header("Look further", anchor=False)
groups = st.expander("Compare groups", expanded=analysis.group is not None)
not_found = st.expander("Patients sought but not found")
with st.expander("Advanced"):
    advanced.choose_settings(cohort)
if cohort.lost.any() and not cohort.traced.any():
    link_to("plan", "Next: plan whom to trace")
else:
    link_to("criteria", "Next: what if only recent dropouts had been traced?")

if not analysis.estimators:
    top.info("Tick at least one estimator.")
    st.stop()
with top:
    curves = [state.curve(key, state.chart_times()) for key in analysis.estimators]
    picked = [curve.at(state.table_times()) for curve in curves]
    mortality.show_headline(cohort, picked)
    advanced.show_departures(analysis.settings)
    if analysis.gamma is not None:
        st.caption("This page uses everyone traced, whatever the limit on Selection criteria.")

with chart:
    figure = mortality_figure(mortality.with_bands(curves), cohort.unit, analysis.figure)
    show_chart(figure, "mortality-chart", "Mortality against time since enrolment, by estimator")
    st.caption(mortality.describe_bands(curves))
with notes:
    show_notes(mortality.notes_on(curves, cohort.unit))

with results:
    show_table(tables.estimates_table(picked, cohort.unit), "Mortality by time and estimator")
    beyond = any(curve.extrapolated.any() for curve in picked)
    st.caption(
        f"Mortality with its {level} confidence interval. {tables.EXTRAPOLATED_LEGEND * beyond}"
    )
    st.markdown(
        "\n".join(
            f"- **{ESTIMATORS[key].name}.** {escape_markdown(ESTIMATORS[key].guidance)}"
            for key in analysis.estimators
        )
    )
    numbers = pd.concat([curve.table() for curve in picked], ignore_index=True)
    download_result("Download the estimates (CSV)", numbers, "mortality.csv")

    st.subheader("Patients behind the curves", anchor=False)
    at_risk = tables.at_risk_table(cohort, state.table_times())
    show_table(tables.with_separators(at_risk), "Patients at risk, dead and censored")
    st.caption(tables.AT_RISK_LEGEND)
    download_result("Download the counts (CSV)", at_risk, "patients-at-risk.csv")

leading = leading_curve(curves)
with groups:
    compare_groups(cohort, (leading or curves[0]).estimator)
with not_found:
    vary_not_found(cohort, leading)
