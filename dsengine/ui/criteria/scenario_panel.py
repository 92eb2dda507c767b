"""Mortality at one time: swept along the limit, and compared between named scenarios."""

from collections.abc import Sequence

import numpy as np
import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from dsengine.core.errors import InputError
from dsengine.core.times import later
from dsengine.core.units import roughly
from dsengine.estimation.estimators import ESTIMATORS, most_trusted_first
from dsengine.report.sections.scenarios import scenario_parts
from dsengine.report.sections.sweep import sweep_parts
from dsengine.report.text import csv_bytes, duration, escape_markdown
from dsengine.selection.rules import Rule
from dsengine.selection.scenarios import Scenario
from dsengine.study.answers.scenarios import scenario_estimator, scenario_time
from dsengine.study.study import Study
from dsengine.ui.shared import state
from dsengine.ui.shared.display import download_result, show_parts
from dsengine.ui.shared.messages import on_screen


def pick_estimator_and_time(study: Study, places: Sequence[DeltaGenerator] = ()) -> None:
    """The slider, the sweep and the scenarios share these two choices."""
    estimator = scenario_estimator(study)
    options = list(dict.fromkeys([*most_trusted_first(study.cohort), estimator]))
    left, right = places or st.columns(2)
    left.selectbox(
        "Estimator",
        options,
        options.index(estimator),
        format_func=lambda key: ESTIMATORS[key].name,
        **state.bind("scenario_estimator"),
    )
    right.number_input(
        f"Mortality by ({study.cohort.unit} since enrolment)",
        min_value=0.0,
        value=scenario_time(study),
        step=study.table_times[0] or 1.0,
        format="%g",
        **state.bind("scenario_time"),
    )
    time, unit = scenario_time(study), study.cohort.unit
    longest = float(np.nanmax([study.cohort.time, study.cohort.recorded_time]))
    if later(time, longest):
        st.warning(
            f"Nobody was followed for {duration(time, unit)}. The longest follow-up is "
            f"{roughly(longest, unit)}. Give the time in {unit}."
        )


def show_sweep() -> None:
    with state.working(may_bootstrap=False) as study:
        swept = study.sweep()
    verdict, picture, table, notes = sweep_parts(study, swept)
    show_parts(verdict, picture)
    with st.expander("Table and warnings"):
        show_parts(table, notes)
    download_result("Download the sweep", table.values, "sweep.csv")


def show_scenarios() -> None:
    with state.working(may_bootstrap=False) as study:
        comparison = study.scenarios()
    picture, table, notes = scenario_parts(study, comparison)
    show_parts(picture, table, notes)
    download_result("Download the comparison", table.values, "scenarios.csv")
    for index, (rule, outcome) in enumerate(comparison.outcomes):
        _scenario_card(study, index, rule, outcome)


def _scenario_card(study: Study, index: int, rule: Rule, outcome: Scenario | InputError) -> None:
    with st.container(border=True):
        st.markdown(f"**{escape_markdown(rule.name or 'Unnamed scenario')}**")
        if isinstance(outcome, InputError):
            st.error(on_screen(outcome))
        else:
            st.markdown(escape_markdown(outcome.meaning))
        with st.container(horizontal=True):
            if isinstance(outcome, Scenario):
                st.download_button(
                    "Download its pseudo data set",
                    lambda: csv_bytes(study.pseudo_data(rule)),
                    f"pseudo-data-set-in-{study.cohort.unit}.csv",
                    "text/csv",
                    key=f"scenario-data-{index}",
                    help="One row for each patient. Under a budget, it is one random thinning.",
                    on_click="ignore",
                )
            st.button("Remove", key=f"scenario-remove-{index}", on_click=_remove, args=(rule,))


def _remove(rule: Rule) -> None:
    kept = tuple(each for each in state.analysis().scenarios if each != rule)
    state.update_analysis(scenarios=kept)
