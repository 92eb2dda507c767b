"""The two pages' own logic, without a browser."""

from dataclasses import replace

import pytest

from dsengine.estimation import engine
from dsengine.planning.choices import PlanChoices
from dsengine.selection import scenarios
from dsengine.selection.rules import Condition, Rule
from dsengine.ui.shared import warm_up
from tests.planning.cohorts import untraced
from tests.ui.test_pages import COHORT, QUICK, checked, labelled, opened, texts


@pytest.fixture(autouse=True)
def _without_warming_up(monkeypatch):
    monkeypatch.setattr(warm_up, "start_warm_up", lambda: None)


def test_a_limit_estimates_only_its_own_new_curves(monkeypatch):
    estimated, estimate = [], engine.estimate_curve

    def counting(cohort, key, *rest):
        estimated.append((key, cohort.gamma))
        return estimate(cohort, key, *rest)

    for module in (engine, scenarios):
        monkeypatch.setattr(module, "estimate_curve", counting)
    app = opened("criteria", analysis=replace(QUICK, scenarios=(Rule("a", budget=5),)))
    for gamma in (1.0, 2.0, 1.0):
        checked(labelled(app.number_input, "Or type").set_value(gamma))
    assert estimated == [("km-w", None), ("km-w", 1.0), ("km-w", 2.0)]


def test_a_limit_that_leaves_nobody_says_so():
    app = opened("criteria", analysis=replace(QUICK, gamma=0.0))
    assert "No traced patient remains" in texts(app.warning)


def test_a_time_in_the_wrong_unit_is_pointed_out():
    assert "Nobody was followed" not in texts(opened("criteria").warning)
    app = opened("criteria", analysis=replace(QUICK, scenario_time=12.0))
    assert "Nobody was followed for 12 years" in texts(app.warning)


def test_without_potential_follow_up_each_page_says_what_is_missing():
    cohort = replace(COHORT, potential=None)
    app = opened("criteria", cohort, replace(QUICK, gamma=1.0))
    assert "needs the closing date" in texts(app.info)
    app = opened("plan", cohort)
    assert "needs the closing date" in texts(app.caption)
    assert len(app.table[0].value) == 2


def test_a_scenario_that_does_not_fit_leaves_the_others():
    rules = (Rule("old", conditions=(Condition("site", 1),)), Rule("late", dropout_from=0.2))
    app = opened("criteria", analysis=replace(QUICK, scenarios=rules))
    app.session_state["criteria-tab"] = "Other rules"
    checked(app)
    assert '"site", which this cohort does not have' in texts(app.error)
    assert app.table[0].value["Scenario"].tolist() == ["As traced", "late"]


def test_with_nobody_traced_the_plan_follows_the_assumed_mortality():
    assert "No lost patient has been traced" in texts(opened("criteria", untraced(COHORT)).info)
    plan = PlanChoices(question="number", number=80)
    app = opened("plan", untraced(COHORT), replace(QUICK, plan=plan))
    assert "rests on your guess" in texts(app.info)
    before = app.table[0].value["Interval \\(points\\)"][0]
    checked(labelled(app.number_input, "Dropouts who died").set_value(10.0))
    assert app.table[0].value["Interval \\(points\\)"][0] < before


def test_an_assumption_can_be_taken_back():
    app = opened("plan", analysis=replace(QUICK, plan=PlanChoices(2.0, assumed_mortality=0.4)))
    assert "This assumes that 40%" in texts(app.caption)
    checked(labelled(app.button, "Learn how many").click())
    assert "Going by" in texts(app.caption)
