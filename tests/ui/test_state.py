"""What a browser keeps when its data or its saved analysis change."""

from dataclasses import replace

import pytest
import streamlit as st

from dsengine.core.settings import Settings
from dsengine.estimation.engine import estimate_curve
from dsengine.simulation.generators import simulate_cohort
from dsengine.study.analysis import Analysis
from dsengine.study.input_file import InputFile
from dsengine.study.study import Study
from dsengine.ui.shared import state

FILE = InputFile("clinic.csv")
COHORT = simulate_cohort("clinic", 300)


def load(cohort):
    state.set_study(Study(cohort), FILE)


@pytest.fixture(autouse=True)
def _a_browser_that_holds_the_cohort(monkeypatch):
    monkeypatch.setattr(st, "session_state", {})
    load(COHORT)


def test_another_cohort_never_gets_the_results_of_the_last():
    before = state.study().curve("naive", [1])
    load(COHORT)
    assert state.study().curve("naive", [1]) is before
    other = simulate_cohort("clinic", 300, seed=1)
    load(other)
    after = state.study().curve("naive", [1]).mortality
    assert after != before.mortality
    assert after == estimate_curve(other, "naive", [1], Settings()).mortality


def test_times_outlive_a_corrected_file_but_not_a_change_of_unit():
    state.update_analysis(times=(1, 2), gamma=1.0, estimators=("km-w",))
    state.set_study(None, FILE)
    load(replace(COHORT, excluded=1))
    assert state.study().table_times == (1, 2)
    load(replace(COHORT, unit="days"))
    assert state.analysis() == Analysis(estimators=("km-w",), round_steps=True)


def test_a_saved_analysis_is_kept_whole_for_the_next_file():
    saved, key = Analysis(times=(365,), gamma=730.0), state.widget_key("times")
    state.replace_analysis(saved)
    load(replace(COHORT, unit="days"))
    assert state.analysis() == saved
    assert state.widget_key("times") != key


def test_a_covariate_that_the_user_removes_leaves_the_selection_model():
    state.update_settings(selection=("age", "cd4"))
    state.set_study(None, FILE)
    load(replace(COHORT, baseline=("age",)))
    assert state.analysis().settings.selection == ("age",)


def test_a_saved_selection_model_holds_as_it_does_for_the_command():
    state.replace_analysis(Analysis(settings=Settings(selection=("AGE", "cd4"))))
    load(replace(COHORT, baseline=("age",)))
    assert state.analysis().settings.selection == ("age", "cd4")
