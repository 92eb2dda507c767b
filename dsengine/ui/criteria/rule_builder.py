"""The widgets that make a selection rule and add it to the scenarios."""

from dataclasses import replace
from typing import Any

import pandas as pd
import streamlit as st

from dsengine.core.cohort import Cohort
from dsengine.core.errors import InputError
from dsengine.report.text import escape_markdown, number, percent
from dsengine.selection.reach import reach_of
from dsengine.selection.rules import MAX_REPEATS, Condition, Rule
from dsengine.ui.shared import state
from dsengine.ui.shared.messages import on_screen

MAX_SCENARIOS = 12


def rule_builder(cohort: Cohort) -> None:
    st.caption("Fill in any of these. A dropout can be traced only if they meet them all.")
    rule = _ask_rule(cohort)
    name = st.text_input("Name (optional)", max_chars=60, **_draft(cohort, "name")).strip()
    scenarios = state.analysis().scenarios
    obstacle = None
    try:
        reach = reach_of(cohort, rule)
    except InputError as error:
        st.error(on_screen(error))
        obstacle = "Correct the rule first."
    else:
        st.markdown(
            f"This rule makes **{percent(reach.untraceable_share, 0)}** of dropouts untraceable, "
            f"and keeps **{reach.traced:,}** of {cohort.counts.traced:,} traced patients."
        )
    if rule == Rule():
        obstacle = "Set at least one part of the rule."
    elif len(scenarios) >= MAX_SCENARIOS:
        obstacle = f"At most {MAX_SCENARIOS} scenarios can be compared. Remove one first."
    named = replace(rule, name=name or f"Scenario {len(scenarios) + 1}")
    # Left enabled, as a value that is still being typed only arrives with the click.
    if st.button("Add this scenario", type="primary"):
        if obstacle:
            st.warning(obstacle)
        else:
            state.update_analysis(scenarios=(*scenarios, _uniquely_named(named, scenarios)))
            st.session_state["rule-drafts"] = st.session_state.get("rule-drafts", 0) + 1
            st.rerun()


def _ask_rule(cohort: Cohort) -> Rule:
    def amount(label: str, name: str, **options: Any) -> Any:
        return st.number_input(label, value=None, **_draft(cohort, name), **options)

    time = {"min_value": 0.0, "format": "%g", "step": 1.0}
    first, second, third = st.columns(3)
    with first:
        gamma = amount(
            f"Lost for at most ({cohort.unit})",
            "gamma",
            disabled=cohort.potential is None,
            placeholder="Needs a closing date" if cohort.potential is None else "No limit",
            help="The time from dropout to the closing date: the paper's γ.",
            **time,
        )
    with second:
        label = f"Dropped out from ({cohort.unit} since enrolment)"
        start = amount(label, "from", placeholder="Enrolment", **time)
    with third:
        end = amount(f"Dropped out up to ({cohort.unit})", "to", placeholder="Any time", **time)
    columns = st.multiselect(
        "Only some values of",
        list(cohort.covariates.columns),
        placeholder="Choose covariates",
        **_draft(cohort, "columns"),
    )
    conditions = tuple(_ask_condition(cohort, column) for column in columns)
    first, second, _ = st.columns(3)
    with first:
        budget = amount(
            "A smaller budget: traced patients to keep",
            "budget",
            min_value=1,
            placeholder="All",
            help="Drops traced patients at random, several times over, with the analysis's seed.",
        )
    repeats = Rule.repeats
    if budget is not None:
        repeats = second.number_input(
            "Random thinnings", 1, MAX_REPEATS, Rule.repeats, **_draft(cohort, "repeats")
        )
    return Rule("", gamma, start, end, conditions, budget, repeats)


def _ask_condition(cohort: Cohort, name: str) -> Condition:
    values, label = cohort.covariates[name][cohort.lost], escape_markdown(name)
    if gaps := int(values.isna().sum()):
        st.caption(f"{label} is missing for {gaps:,} of the dropouts, who count as untraceable.")
    if isinstance(values.dtype, pd.CategoricalDtype):
        levels = sorted(values.dropna().astype(str).unique())
        kept = st.multiselect(f"{label} is one of", levels, **_draft(cohort, f"levels-{name}"))
        return Condition(name, levels=tuple(kept))
    low, high = (
        column.number_input(
            f"{label} {side}",
            value=None,
            step=1.0,
            format="%g",
            placeholder=f"The {extreme} is {number(float(value))}",
            **_draft(cohort, f"{side}-{name}"),
        )
        for column, side, extreme, value in zip(
            st.columns(3),
            ("at least", "at most"),
            ("lowest", "highest"),
            (values.min(), values.max()),
            strict=False,
        )
    )
    return Condition(name, low, high)


def _draft(cohort: Cohort, name: str) -> dict[str, Any]:
    """A half-made rule survives a visit to another page, but not being added."""
    draft = st.session_state.get("rule-drafts", 0)
    return {"key": f"rule-{draft}-{cohort.token}-{name}", "persist_state": "session"}


def _uniquely_named(rule: Rule, others: tuple[Rule, ...]) -> Rule:
    taken = {other.name for other in others}
    names = (rule.name, *(f"{rule.name} ({copy})" for copy in range(2, len(others) + 3)))
    return replace(rule, name=next(name for name in names if name not in taken))
