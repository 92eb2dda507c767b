"""Mortality at one time: swept along the limit, and compared between named scenarios."""

from functools import partial

import streamlit as st

from dsengine.cohort import Cohort
from dsengine.design.plan_defaults import usual_time
from dsengine.design.pseudo_data import pseudo_frame
from dsengine.design.rules import Rule, apply_rule, thin
from dsengine.design.scenarios import Scenario, run_scenario, sweep
from dsengine.errors import InputError
from dsengine.estimators import ESTIMATORS
from dsengine.report import scenarios as report
from dsengine.report.criteria import limit_label
from dsengine.report.tables import EXTRAPOLATED_LEGEND, MOST_TRUSTED_FIRST
from dsengine.report.text import confidence, csv_bytes, escape_markdown
from dsengine.ui import state
from dsengine.ui.charts import download_csv, show_chart, show_notes, show_table
from dsengine.ui.progress_bar import progress_bar


def estimator_and_time(cohort: Cohort) -> tuple[str, float]:
    """The sweep and the scenarios share these two choices."""
    chosen = state.analysis().estimators
    left, right = st.columns(2)
    estimator = left.selectbox(
        "Estimator",
        MOST_TRUSTED_FIRST,
        next((index for index, key in enumerate(MOST_TRUSTED_FIRST) if key in chosen), 0),
        format_func=lambda key: ESTIMATORS[key].name,
        key="scenario-estimator",
        persist_state="session",
    )
    usual = state.remember("usual time", lambda: usual_time(cohort))
    time = right.number_input(
        f"Mortality by ({cohort.unit} since enrolment)",
        min_value=0.0,
        value=usual,
        step=state.table_times()[0] or usual,
        format="%g",
        key=f"scenario-time-{cohort.token}",
        persist_state="session",
    )
    return estimator, time


def show_sweep(cohort: Cohort, estimator: str, time: float) -> None:
    settings = state.analysis().settings
    with progress_bar() as progress:
        swept = state.remember(
            ("sweep", estimator, time, settings),
            lambda: sweep(cohort, estimator, time, settings, progress),
        )
    st.markdown(escape_markdown(report.sweep_verdict(swept, cohort.unit)))
    figure = report.sweep_figure(swept, cohort.unit)
    show_chart(figure, "sweep-chart", "Mortality and the number traced, against the limit")
    _explain_intervals("The dashed line is the estimate with no limit.")
    with st.expander("Table and warnings"):
        show_table(report.sweep_table(swept, cohort.unit), "Mortality by limit")
        st.caption(EXTRAPOLATED_LEGEND)
        labels = [limit_label(each.rule.gamma, cohort.unit) for each in swept]
        show_notes(report.scenario_warnings(swept, labels))
    download_csv("Download the sweep", report.scenario_values(swept, cohort.unit), "sweep.csv")


def show_scenarios(cohort: Cohort, estimator: str, time: float) -> None:
    outcomes = [_run(cohort, rule, estimator, time) for rule in state.analysis().scenarios]
    baseline = _run(cohort, Rule(report.AS_TRACED), estimator, time)
    ran = [each for each in (baseline, *outcomes) if isinstance(each, Scenario)]
    if ran:
        figure = report.scenario_figure(ran, cohort.unit)
        show_chart(figure, "scenario-chart", "Mortality under each scenario")
        _explain_intervals("An open circle is extrapolated.")
        show_table(report.scenario_table(ran, cohort.unit), "Mortality by scenario")
        if any(each.extrapolated for each in ran):
            st.caption(EXTRAPOLATED_LEGEND)
        if any(each.spread for each in ran):
            st.caption(report.THINNING_LEGEND)
        names = [report.scenario_name(each, cohort.unit) for each in ran]
        show_notes(report.scenario_warnings(ran, names))
        values = report.scenario_values(ran, cohort.unit)
        download_csv("Download the comparison", values, "scenarios.csv")
    for index, outcome in enumerate(outcomes):
        _scenario_card(cohort, index, outcome)


def _run(cohort: Cohort, rule: Rule, estimator: str, time: float) -> Scenario | InputError:
    """A saved scenario may not fit this cohort. That must not hide the others."""
    settings = state.analysis().settings
    try:
        with progress_bar() as progress:
            return state.remember(
                ("scenario", rule, estimator, time, settings),
                lambda: run_scenario(cohort, rule, estimator, time, settings, progress),
            )
    except InputError as error:
        return error


def _scenario_card(cohort: Cohort, index: int, outcome: Scenario | InputError) -> None:
    rule = state.analysis().scenarios[index]
    with st.container(border=True):
        st.markdown(f"**{escape_markdown(rule.name or 'Unnamed scenario')}**")
        if isinstance(outcome, InputError):
            st.error(escape_markdown(outcome))
        else:
            st.markdown(escape_markdown(outcome.meaning))
        with st.container(horizontal=True):
            if isinstance(outcome, Scenario):
                st.download_button(
                    "Download its pseudo data set",
                    partial(_pseudo_csv, cohort, rule, state.analysis().settings.seed),
                    f"pseudo-data-set-in-{cohort.unit}.csv",
                    "text/csv",
                    key=f"scenario-data-{index}",
                    help="One row a patient. Under a budget, it is one random thinning.",
                    on_click="ignore",
                )
            st.button("Remove", key=f"scenario-remove-{index}", on_click=_remove, args=(rule,))


def _pseudo_csv(cohort: Cohort, rule: Rule, seed: int) -> bytes:
    allowed = apply_rule(cohort, rule)
    kept = allowed if rule.budget is None else thin(allowed, rule.budget, seed)
    return csv_bytes(pseudo_frame(kept))


def _remove(rule: Rule) -> None:
    kept = tuple(each for each in state.analysis().scenarios if each != rule)
    state.update_analysis(scenarios=kept)


def _explain_intervals(more: str) -> None:
    settings = state.analysis().settings
    source = ", each estimator's own and not the bootstrap's" if settings.bootstrap else ""
    st.caption(f"Bars are {confidence(settings.level)} confidence intervals{source}. {more}")
