"""The slider that limits tracing to recent dropouts, and the curves that follow it."""

import streamlit as st

from dsengine.core.cohort import Cohort
from dsengine.core.horizon import usual_time
from dsengine.core.restriction import limits_in_order, restrict
from dsengine.core.results import Curve
from dsengine.estimation.estimators import ESTIMATORS
from dsengine.report.figures.limits import gamma_figure, restricted_estimators
from dsengine.report.tables.limits import gamma_notes, gamma_table, gamma_values
from dsengine.report.tables.mortality import EXTRAPOLATED_LEGEND
from dsengine.report.text import confidence, csv_bytes, escape_markdown, limit_label
from dsengine.selection.pseudo_data import pseudo_frame
from dsengine.selection.reach import FEW_STOPS, explain_rule, gamma_stops, reach_of
from dsengine.selection.rules import Rule
from dsengine.ui.shared import state
from dsengine.ui.shared.display import download_result, show_chart, show_notes, show_table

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


def what_it_means(cohort: Cohort) -> None:
    slot = st.empty()
    if (gamma := state.analysis().gamma) is not None:
        time = state.remember("usual time", lambda: usual_time(cohort))
        slot.markdown(escape_markdown(explain_rule(cohort, Rule(gamma=gamma), time)))


def limited_curves() -> list[Curve]:
    analysis = state.analysis()
    # Each curve takes a slot for its progress. In one box, their number does not move the charts.
    with st.container():
        return [
            state.curve(key, state.chart_times(), gamma)
            for gamma in limits_in_order(analysis.gamma, *analysis.compared_gammas)
            for key in restricted_estimators(analysis.estimators)
        ]


def limit_charts(cohort: Cohort, curves: list[Curve]) -> None:
    analysis = state.analysis()
    keys = restricted_estimators(analysis.estimators)
    for start in range(0, len(keys), 2):
        for key, column in zip(keys[start:], st.columns(min(len(keys), 2)), strict=False):
            with column:
                name = ESTIMATORS[key].name
                st.markdown(f"**{name}**")
                figure = gamma_figure(curves, key, cohort.unit, analysis.gamma)
                figure.update_layout(height=CHART_HEIGHT)
                show_chart(figure, f"gamma-chart-{key}", f"{name}: mortality under each limit")
    band = f"The band is the {confidence(analysis.settings.level)} confidence interval"
    if analysis.gamma is not None:
        band += " under the slider's limit, and the two thin lines are the interval with no limit"
    st.caption(f"{band}. The estimators and the times are those chosen on the Mortality page.")


def limit_table(cohort: Cohort, curves: list[Curve]) -> None:
    times, gamma = state.table_times(), state.analysis().gamma
    show_table(gamma_table(cohort, curves, times), "Mortality by limit and time")
    if any(curve.at(times).extrapolated.any() for curve in curves):
        st.caption(EXTRAPOLATED_LEGEND)
    show_notes(gamma_notes(curves, times, cohort.unit))
    with st.container(horizontal=True):
        values = gamma_values(curves, times)
        download_result("Download this table", values, "mortality-by-limit.csv")
        st.download_button(
            "Download the pseudo data set",
            lambda: csv_bytes(pseudo_frame(restrict(cohort, gamma))),
            f"pseudo-data-set-in-{cohort.unit}.csv",
            "text/csv",
            help="One row a patient, as if only those within the slider's limit had been sought. "
            "It is as confidential as your own file, and the Data page reads it.",
            icon=":material/download:",
            on_click="ignore",
        )
