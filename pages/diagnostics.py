"""How far the estimates can be trusted: plain verdicts first, the evidence beneath."""

import streamlit as st

from dsengine.diagnostics.check import STATUS_WORDS, overall_verdict
from dsengine.report.parts import Picture, Table
from dsengine.report.sections.evidence import evidence
from dsengine.report.text import duration, escape_markdown, time_labels
from dsengine.ui.shared import state
from dsengine.ui.shared.display import show_parts
from dsengine.ui.shared.navigation import link_to
from dsengine.ui.shared.page import require_study, start_page

ICONS = {
    "fine": ":material/check:",
    "caution": ":material/warning:",
    "skipped": ":material/remove:",
}

start_page("Diagnostics")
study = require_study()
cohort, gamma, times = (
    study.cohort,
    study.analysis.gamma,
    sorted({*study.table_times, *study.key_times}),
)
with state.working() as working:
    usual_time = working.headline_time()

with st.container(horizontal=True, vertical_alignment="bottom"):
    time = st.selectbox(
        "Check the estimates at",
        times,
        times.index(usual_time),
        format_func=dict(zip(times, time_labels(times, cohort.unit), strict=True)).__getitem__,
        help="The times are those of the Mortality page. Only the last two checks "
        "depend on the time.",
        width=220,
    )
    restricted = gamma is not None and st.toggle(
        f"As if only those lost for at most {duration(gamma, cohort.unit)} had been traced",
        help="The limit chosen on the Selection criteria page (γ in the paper).",
    )
with state.working() as working:
    checks = working.diagnostics(time, gamma if restricted else None).checks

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
        for part in evidence(check, with_patients=True):
            if isinstance(part, Picture | Table):
                st.markdown(f"**{escape_markdown(part.title)}**")
            show_parts(part)
        if any(detail.confidential for detail in check.details):
            st.caption("Lists of patients stay on this screen. No report or download holds them.")

link_to("plan", "Next: plan whom to trace")
link_to("report", "Or go straight to the report")
