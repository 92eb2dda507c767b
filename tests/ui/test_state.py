"""What a browser keeps, and what it never computes twice."""

from dataclasses import replace

import pytest
import streamlit as st

from dsengine.estimation import engine
from dsengine.simulation.generators import simulate_cohort
from dsengine.study.analysis import Analysis
from dsengine.ui.shared import state

COHORT = simulate_cohort("clinic", 300)
FILE = state.Source("clinic.csv", "0")


@pytest.fixture(autouse=True)
def estimated(monkeypatch):
    """A browser that holds the cohort, and the list of estimations that it causes."""
    calls, estimate_curve = [], engine.estimate_curve

    def counting(cohort, key, *rest):
        calls.append((key, cohort.gamma))
        return estimate_curve(cohort, key, *rest)

    monkeypatch.setattr(st, "session_state", {})
    monkeypatch.setattr(engine, "estimate_curve", counting)
    state.set_cohort(COHORT, FILE)
    return calls


def test_a_gamma_seen_before_and_clinic_records_need_no_estimation(estimated):
    for gamma in (None, 1, 2, 1.0, float("inf")):
        curves = [state.curve(key, [0.5, 1], gamma) for key in ("km-w", "naive")]
        assert curves[0].gamma == curves[1].gamma
    assert estimated == [("km-w", None), ("naive", None), ("km-w", 1), ("km-w", 2)]


def test_a_setting_recomputes_only_the_estimators_that_use_it(estimated):
    for changes in ({}, {"epsilon": 1e-4}, {"selection": ()}, {"level": 0.9}):
        state.update_settings(**changes)
        for key in ("km-w", "naive"):
            state.curve(key, [1])
    assert [key for key, _ in estimated] == ["km-w", "naive", "km-w", "km-w", "naive"]


def test_another_cohort_never_gets_the_results_of_the_last():
    before = state.curve("naive", [1]).mortality
    other = simulate_cohort("clinic", 300, seed=1)
    state.set_cohort(other, FILE)
    after = state.curve("naive", [1]).mortality
    assert after != before
    assert after == engine.estimate_curve(other, "naive", [1], Analysis().settings).mortality


def test_times_outlive_a_corrected_file_but_not_a_change_of_unit():
    state.update_analysis(times=(1, 2), gamma=1.0, estimators=("km-w",))
    state.set_cohort(None, FILE)
    state.set_cohort(replace(COHORT, excluded=1), FILE)
    assert state.table_times() == (1, 2)
    state.set_cohort(replace(COHORT, unit="days"), FILE)
    assert state.analysis() == Analysis(estimators=("km-w",))


def test_a_saved_analysis_is_kept_whole_for_the_next_file():
    saved, key = Analysis(times=(365,), gamma=730.0), state.widget_key("times")
    state.replace_analysis(saved)
    state.set_cohort(replace(COHORT, unit="days"), FILE)
    assert state.analysis() == saved
    assert state.widget_key("times") != key
