"""How far the estimates can be trusted: plain verdicts first, the evidence beneath."""

import streamlit as st

from dsengine.diagnostics.check import STATUS_WORDS, overall_verdict
from dsengine.report.figures.checks import check_figure
from dsengine.report.text import duration, escape_markdown
from dsengine.ui.checks import current_checks, headline_time
from dsengine.ui.shared import state
from dsengine.ui.shared.display import show_chart, show_table
from dsengine.ui.shared.navigation import link_to

ICONS = {
    "fine": ":material/check:",
    "caution": ":material/warning:",
    "skipped": ":material/remove:",
}

state.start_page("Diagnostics")
cohort = state.require_cohort()
gamma = state.analysis().gamma
times, usual_time = state.table_times(), headline_time()

with st.container(horizontal=True, vertical_alignment="bottom"):
    time = st.selectbox(
        "Check the estimates at",
        times,
        times.index(usual_time),
        format_func=lambda time: duration(time, cohort.unit),
        help="The times are those of the table on the Mortality page. Only the last two checks "
        "depend on the time.",
        width=220,
    )
    restricted = gamma is not None and st.toggle(
        f"As if only those lost for at most {duration(gamma, cohort.unit)} had been traced",
        help="The limit chosen on the Selection criteria page (γ in the paper).",
    )
checks = current_checks(cohort, time, gamma if restricted else None)

st.header("Verdicts", anchor=False)
st.markdown(overall_verdict(checks))
for check in checks:
    status, verdict = st.columns([1, 6])
    status.badge(
        STATUS_WORDS[check.status],
        icon=ICONS[check.status],
        color="orange" if check.status == "caution" else "gray",
    )
    verdict.markdown(f"**{check.title}**  \n{escape_markdown(check.verdict)}")

st.header("The evidence", anchor=False)
for check in checks:
    if check.status == "skipped":
        continue
    with st.expander(check.title, expanded=check.status == "caution"):
        st.caption(escape_markdown(check.explanation))
        for chart in check.charts:
            st.markdown(f"**{escape_markdown(chart.title)}**")
            show_chart(check_figure(chart), alt=chart.title)
        for detail in check.details:
            st.markdown(f"**{escape_markdown(detail.title)}**")
            show_table(detail.shown(), alt=detail.title)
        if any(detail.confidential for detail in check.details):
            st.caption("Lists of patients stay on this screen. No report or download holds them.")

link_to("plan", "Next: plan whom to trace")
link_to("report", "Or go straight to the report")
