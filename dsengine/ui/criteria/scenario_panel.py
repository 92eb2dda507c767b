"""Mortality at one time: swept along the limit, and compared between named scenarios."""

from functools import partial

import streamlit as st

from dsengine.core.cohort import Cohort
from dsengine.core.errors import InputError
from dsengine.core.horizon import usual_time
from dsengine.estimation.estimators import ESTIMATORS, most_trusted_first
from dsengine.report.figures.scenarios import (
    AS_TRACED,
    scenario_figure,
    sweep_figure,
    sweep_verdict,
)
from dsengine.report.tables.mortality import EXTRAPOLATED_LEGEND
from dsengine.report.tables.scenarios import (
    THINNING_LEGEND,
    scenario_name,
    scenario_table,
    scenario_values,
    scenario_warnings,
    sweep_table,
)
from dsengine.report.text import confidence, csv_bytes, escape_markdown, limit_label
from dsengine.selection.pseudo_data import pseudo_frame
from dsengine.selection.rules import Rule, apply_rule, thin
from dsengine.selection.scenarios import Scenario, run_scenario, sweep
from dsengine.ui.shared import state
from dsengine.ui.shared.display import download_result, show_chart, show_notes, show_table
from dsengine.ui.shared.progress_bar import progress_bar


def estimator_and_time(cohort: Cohort) -> tuple[str, float]:
    """The sweep and the scenarios share these two choices."""
    analysis = state.analysis()
    trusted = next((key for key in most_trusted_first() if key in analysis.estimators), "dr")
    time = analysis.scenario_time
    if time is None:
        time = state.remember("usual time", lambda: usual_time(cohort))
    return analysis.scenario_estimator or trusted, time


def pick_estimator_and_time(cohort: Cohort) -> None:
    estimator, time = estimator_and_time(cohort)
    options = list(dict.fromkeys([*most_trusted_first(), estimator]))
    left, right = st.columns(2)
    left.selectbox(
        "Estimator",
        options,
        options.index(estimator),
        format_func=lambda key: ESTIMATORS[key].name,
        **state.bind("scenario_estimator"),
    )
    right.number_input(
        f"Mortality by ({cohort.unit} since enrolment)",
        min_value=0.0,
        value=time,
        step=state.table_times()[0] or 1.0,
        format="%g",
        **state.bind("scenario_time"),
    )


def current_sweep(cohort: Cohort) -> tuple[Scenario, ...]:
    choices = (*estimator_and_time(cohort), state.analysis().settings)
    with progress_bar() as progress:
        return state.remember(("sweep", *choices), lambda: sweep(cohort, *choices, progress))


def current_scenario(cohort: Cohort, rule: Rule) -> Scenario | InputError:
    """A saved scenario may not fit this cohort. That must not hide the others."""
    choices = (rule, *estimator_and_time(cohort), state.analysis().settings)
    try:
        with progress_bar() as progress:
            return state.remember(
                ("scenario", *choices), lambda: run_scenario(cohort, *choices, progress)
            )
    except InputError as error:
        return error


def show_sweep(cohort: Cohort) -> None:
    swept = current_sweep(cohort)
    st.markdown(escape_markdown(sweep_verdict(swept, cohort.unit)))
    figure = sweep_figure(swept, cohort.unit)
    show_chart(figure, "sweep-chart", "Mortality and the number traced, against the limit")
    _explain_intervals("The dashed line is the estimate with no limit.")
    with st.expander("Table and warnings"):
        show_table(sweep_table(swept, cohort.unit), "Mortality by limit")
        st.caption(EXTRAPOLATED_LEGEND)
        labels = [limit_label(each.rule.gamma, cohort.unit) for each in swept]
        show_notes(scenario_warnings(swept, labels))
    download_result("Download the sweep", scenario_values(swept, cohort.unit), "sweep.csv")


def show_scenarios(cohort: Cohort) -> None:
    outcomes = [current_scenario(cohort, rule) for rule in state.analysis().scenarios]
    baseline = current_scenario(cohort, Rule(AS_TRACED))
    ran = [each for each in (baseline, *outcomes) if isinstance(each, Scenario)]
    if ran:
        figure = scenario_figure(ran, cohort.unit)
        show_chart(figure, "scenario-chart", "Mortality under each scenario")
        _explain_intervals("An open circle is extrapolated.")
        show_table(scenario_table(ran, cohort.unit), "Mortality by scenario")
        if any(each.extrapolated for each in ran):
            st.caption(EXTRAPOLATED_LEGEND)
        if any(each.spread for each in ran):
            st.caption(THINNING_LEGEND)
        names = [scenario_name(each, cohort.unit) for each in ran]
        show_notes(scenario_warnings(ran, names))
        values = scenario_values(ran, cohort.unit)
        download_result("Download the comparison", values, "scenarios.csv")
    for index, outcome in enumerate(outcomes):
        _scenario_card(cohort, index, outcome)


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
