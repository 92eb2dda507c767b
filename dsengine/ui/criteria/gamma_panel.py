"""The slider that limits tracing to recent dropouts, and the curves that follow it."""

from dataclasses import replace

import streamlit as st

from dsengine.core.cohort import Cohort
from dsengine.core.restriction import limits_in_order
from dsengine.estimation.estimators import ESTIMATORS
from dsengine.report.sections.limits import (
    band_caption,
    limit_meaning,
    limit_notes,
    limit_picture,
    limit_table,
)
from dsengine.report.text import csv_bytes, escape_markdown, limit_label
from dsengine.selection.reach import FEW_STOPS, gamma_stops, reach_of
from dsengine.selection.rules import Rule
from dsengine.study.answers.limits import LimitCurves
from dsengine.study.study import Study
from dsengine.ui.shared import state
from dsengine.ui.shared.display import (
    download_result,
    show_parts,
)

CHART_HEIGHT = 360  # so that a laptop shows the slider and the curves at once
MAX_COMPARED_LIMITS = 5
LIMIT_HELP = (
    "The paper's γ. A traced patient who had been lost for longer than this at the closing date "
    "is treated as never traced."
)


def limit_controls(cohort: Cohort) -> None:
    gamma, round_stops = state.analysis().gamma, gamma_stops(cohort)
    stops = limits_in_order(*round_stops, gamma)[::-1]
    by_label = {limit_label(stop, cohort.unit): stop for stop in stops}
    slider, exact = st.columns([4, 1], gap="large")
    slider.select_slider(
        "Trace only dropouts lost for at most",
        list(by_label),
        limit_label(gamma, cohort.unit),
        help=LIMIT_HELP,
        **state.bind("gamma", lambda label: state.update_analysis(gamma=by_label[label])),
    )
    exact.number_input(
        f"Or type it ({cohort.unit})",
        min_value=0.0,
        value=None,
        step=round_stops[0] if round_stops else 1.0,
        format="%g",
        placeholder="Exact limit",
        **state.bind("typed gamma", _store_typed_limit),
    )


def compared_limits(cohort: Cohort) -> None:
    gamma, compared = state.analysis().gamma, state.analysis().compared_gammas
    st.multiselect(
        "Compare with other limits",
        limits_in_order(*gamma_stops(cohort, FEW_STOPS), gamma, *compared)[:0:-1],
        compared,
        format_func=lambda stop: limit_label(stop, cohort.unit),
        max_selections=max(MAX_COMPARED_LIMITS, len(compared)),
        select_all=False,
        placeholder="Add limits to the charts and the table",
        **state.bind("compared_gammas"),
    )


def _store_typed_limit(gamma: float | None) -> None:
    state.update_analysis(gamma=gamma)
    state.refresh_widgets()


def what_remains(cohort: Cohort) -> None:
    gamma, counts = state.analysis().gamma, cohort.counts
    reach = reach_of(cohort, Rule(gamma=gamma))
    st.markdown(
        f"**{reach.traced:,} of {counts.traced:,} traced patients remain**, with "
        f"{reach.traced_deaths:,} of their {counts.traced_died:,} deaths."
        + (" Move the slider left to set a limit." if gamma is None else "")
    )


def what_it_means(study: Study) -> None:
    slot = st.empty()
    if study.analysis.gamma is not None:
        slot.markdown(escape_markdown(limit_meaning(study)))


def limit_charts(study: Study, limited: LimitCurves) -> None:
    keys = limited.estimators
    for start in range(0, len(keys), 2):
        for key, column in zip(keys[start:], st.columns(min(len(keys), 2)), strict=False):
            with column:
                st.markdown(f"**{ESTIMATORS[key].name}**")
                picture = limit_picture(study, limited, key)
                picture.figure.update_layout(height=CHART_HEIGHT)
                show_parts(replace(picture, caption=""))
    st.caption(f"{band_caption(study)} You choose the estimators and times on the Mortality page.")


def table_and_downloads(study: Study, limited: LimitCurves) -> None:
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
