"""What stands below the slider for the limit γ: its choices, its table and its downloads."""

import streamlit as st

from dsengine.core.cohort import Cohort
from dsengine.core.restriction import limits_in_order
from dsengine.estimation.estimators import ESTIMATORS
from dsengine.report.sections.limits import (
    limit_meaning,
    limit_notes,
    limit_table,
)
from dsengine.report.text import confidence, csv_bytes, escape_markdown, limit_label
from dsengine.selection.reach import FEW_STOPS, gamma_stops
from dsengine.selection.rules import Rule
from dsengine.study.answers.limits import LimitCurves
from dsengine.study.answers.scenarios import scenario_estimator
from dsengine.study.study import Study
from dsengine.ui.criteria.scenario_panel import pick_estimator_and_time
from dsengine.ui.shared import state
from dsengine.ui.shared.display import (
    download_result,
    show_parts,
)

MAX_COMPARED_LIMITS = 5
LIMIT_HELP = (
    "A traced patient who had been lost for longer than this at the closing date "
    "is treated as never traced."
)


def limit_controls(study: Study) -> None:
    cohort = study.cohort
    exact, estimator, time = st.columns(3)
    exact.number_input(
        f"Or type the limit γ ({cohort.unit})",
        min_value=0.0,
        value=None,
        step=next(iter(gamma_stops(cohort)), 1.0),
        format="%g",
        placeholder="Exact limit",
        help=LIMIT_HELP,
        **state.bind("typed gamma", _store_typed_limit),
    )
    pick_estimator_and_time(study, [estimator, time])


def compared_limits(cohort: Cohort) -> None:
    gamma, compared = state.analysis().gamma, state.analysis().compared_gammas
    st.multiselect(
        "Compare with other limits",
        limits_in_order(*gamma_stops(cohort, FEW_STOPS), gamma, *compared)[:0:-1],
        compared,
        format_func=lambda stop: limit_label(stop, cohort.unit),
        max_selections=max(MAX_COMPARED_LIMITS, len(compared)),
        select_all=False,
        placeholder="Add limits to the chart and the table",
        **state.bind("compared_gammas"),
    )


def _store_typed_limit(gamma: float | None) -> None:
    state.update_analysis(gamma=gamma)
    state.refresh_widgets()


def what_it_means(study: Study) -> None:
    level = confidence(study.analysis.settings.level)
    st.caption(
        f"The bands are {level} confidence intervals, and the dashed upright line is the time in "
        "the sentence. Each time is estimated on its own, so a curve can dip. The bars are the "
        "pseudo data set: those who were lost for longer than γ are set aside, as if nobody had "
        "sought them."
    )
    slot = st.empty()
    if study.analysis.gamma is not None:
        slot.markdown(escape_markdown(limit_meaning(study)))


def table_and_downloads(study: Study, limited: LimitCurves) -> None:
    if (drawn := scenario_estimator(study)) not in limited.estimators:
        st.caption(f"To add {ESTIMATORS[drawn].name} to this table, tick it on the Mortality page.")
    show_parts(limit_table(study, limited), limit_notes(study, limited))
    with st.container(horizontal=True):
        download_result("Download this table", limited.table, "mortality-by-limit.csv")
        st.download_button(
            "Download the pseudo data set",
            lambda: csv_bytes(study.pseudo_data(Rule(gamma=study.analysis.gamma))),
            f"pseudo-data-set-in-{study.cohort.unit}.csv",
            "text/csv",
            help="One row for each patient, as if only those within the slider's limit had been "
            "sought. It is as confidential as your own file, and the Data page reads it.",
            icon=":material/download:",
            on_click="ignore",
        )
