"""Figures and tables of mortality at one time: along a sweep of γ, and by named scenario."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from dsengine.design.rules import describe_rule
from dsengine.design.scenarios import Scenario
from dsengine.estimators import ESTIMATORS
from dsengine.report.criteria import LIMIT_COLUMN, limit_label
from dsengine.report.figures import base_figure
from dsengine.report.style import ESTIMATOR_COLOURS, GREY, translucent
from dsengine.report.tables import EXTRAPOLATED
from dsengine.report.text import (
    NO_VALUE,
    duration,
    escape_chart,
    number,
    percent,
    percent_interval,
    points,
)
from dsengine.result import Note

AS_TRACED = "As traced"
AFFORDABLE_WIDENING = 0.25
THINNING_LEGEND = (
    "Under a budget, the estimate and its limits are means over the random thinnings, and the "
    "last column shows where the middle 80% of the estimates fell."
)


def scenario_name(scenario: Scenario, unit: str) -> str:
    return scenario.rule.name or describe_rule(scenario.rule, unit)


def sweep_figure(sweep: Sequence[Scenario], unit: str) -> go.Figure:
    """Mortality and its interval above, and the number traced below. The last has no limit."""
    last = sweep[-1]
    colour = ESTIMATOR_COLOURS[last.estimator]
    labels = ["No limit" if each.rule.gamma is None else number(each.rule.gamma) for each in sweep]
    figure = base_figure(f"Only dropouts lost for at most ({unit})", _axis_title(last, unit), 520)
    figure.update_layout(
        xaxis={"type": "category", "anchor": "y2", "categoryarray": labels},
        yaxis={"domain": [0.3, 1], "rangemode": "tozero"},
        yaxis2={"domain": [0, 0.22], "title": {"text": "Traced"}, "showgrid": False},
        hovermode="x unified",
        showlegend=True,
    )
    for extrapolated, name in ((False, ESTIMATORS[last.estimator].name), (True, "Extrapolated")):
        shown = [
            pair for pair in zip(labels, sweep, strict=True) if pair[1].extrapolated == extrapolated
        ]
        scenarios = [each for _, each in shown]
        figure.add_scatter(
            x=[label for label, _ in shown],
            y=[100 * each.mortality for each in scenarios],
            error_y=_error_bars(scenarios, colour),
            name=name,
            **_points(scenarios, colour),
        )
    traced = [each.reach.traced for each in sweep]
    figure.add_bar(
        x=labels,
        y=traced,
        yaxis="y2",
        text=[f"{count:,}" for count in traced],
        textposition="outside",
        cliponaxis=False,
        hovertemplate="%{text}",
        name="Traced",
        marker_color=translucent(GREY, 0.6),
        showlegend=False,
    )
    if np.isfinite(last.mortality):
        figure.add_hline(100 * last.mortality, line={"color": GREY, "dash": "dash", "width": 1})
    return figure


def sweep_verdict(sweep: Sequence[Scenario], unit: str) -> str:
    """The tightest limit from which on the answer is much the same as with none."""
    *limited, free = sweep
    if not np.isfinite(free.upper - free.lower):
        return "There is no estimate without a limit, so there is nothing to compare with."
    if free.extrapolated:
        return "Mortality at this time is extrapolated even with no limit. Choose an earlier time."
    tightest = None
    for each in reversed(limited):
        narrow = each.upper - each.lower <= (1 + AFFORDABLE_WIDENING) * (free.upper - free.lower)
        if each.extrapolated or not narrow or not free.lower <= each.mortality <= free.upper:
            break
        tightest = each
    test = (
        "the estimate is not extrapolated, stays inside the unrestricted interval, and has an "
        f"interval at most {AFFORDABLE_WIDENING:.0%} wider"
    )
    if tightest is None:
        return f"Even the loosest limit here fails this test: {test}."
    return (
        f"Down to a limit of {limit_label(tightest.rule.gamma, unit)} ({tightest.reach.traced:,} "
        f"of {free.reach.traced:,} traced), {test}. That describes this one sample: it does not "
        "show that the limit is free of bias."
    )


def sweep_table(sweep: Sequence[Scenario], unit: str) -> pd.DataFrame:
    limits = [limit_label(each.rule.gamma, unit) for each in sweep]
    return pd.DataFrame({LIMIT_COLUMN: limits, **_cells(sweep, unit)})


def scenario_figure(scenarios: Sequence[Scenario], unit: str) -> go.Figure:
    """A forest plot, with a line at the first scenario."""
    first = scenarios[0]
    colour = ESTIMATOR_COLOURS[first.estimator]
    figure = base_figure(_axis_title(first, unit), "", 130 + 45 * len(scenarios))
    figure.add_scatter(
        x=[100 * each.mortality for each in scenarios],
        y=list(range(len(scenarios))),
        error_x=_error_bars(scenarios, colour),
        name="",
        **_points(scenarios, colour),
    )
    names = [scenario_name(each, unit) for each in scenarios]
    figure.update_yaxes(
        tickvals=list(range(len(scenarios))),
        ticktext=[escape_chart(name if len(name) <= 40 else f"{name[:39]}…") for name in names],
        range=[len(scenarios) - 0.5, -0.5],
        zeroline=False,
    )
    if np.isfinite(first.mortality):
        figure.add_vline(100 * first.mortality, line={"color": GREY, "dash": "dash", "width": 1})
    return figure


def scenario_table(scenarios: Sequence[Scenario], unit: str) -> pd.DataFrame:
    """As plain text, which quotes the user's own names and values."""
    table = pd.DataFrame(
        {
            "Scenario": [scenario_name(each, unit) for each in scenarios],
            "Who can be traced": [describe_rule(each.rule, unit) for each in scenarios],
            **_cells(scenarios, unit),
        }
    )
    if any(each.spread for each in scenarios):
        table["Across thinnings"] = [
            f"{points(each.spread[0])} to {percent(each.spread[1])}" if each.spread else NO_VALUE
            for each in scenarios
        ]
    return table


def scenario_values(scenarios: Sequence[Scenario], unit: str) -> pd.DataFrame:
    """At full precision, with mortality as a proportion."""
    return pd.DataFrame(
        {
            "scenario": scenario_name(each, unit),
            "rule": describe_rule(each.rule, unit),
            "estimator": each.estimator,
            "gamma": np.inf if each.rule.gamma is None else each.rule.gamma,
            "time": each.time,
            "traced": each.reach.traced,
            "untraceable_share": each.reach.untraceable_share,
            "mortality": each.mortality,
            "lower": each.lower,
            "upper": each.upper,
            "extrapolated": each.extrapolated,
            "note": " ".join(each.warnings),
        }
        for each in scenarios
    )


def scenario_warnings(scenarios: Sequence[Scenario], labels: Sequence[str]) -> list[Note]:
    """Each warning once, led by the scenarios that it concerns."""
    concerned: dict[str, list[str]] = {}
    for label, each in zip(labels, scenarios, strict=True):
        for text in each.warnings:
            concerned.setdefault(text, []).append(label)
    return [Note(f"{', '.join(names)}: {text}", warning=True) for text, names in concerned.items()]


def _axis_title(scenario: Scenario, unit: str) -> str:
    return f"Mortality by {duration(scenario.time, unit)} (%)"


def _reading(scenario: Scenario) -> str:
    text = percent_interval(scenario.mortality, scenario.lower, scenario.upper)
    return f"{text} {EXTRAPOLATED}" if scenario.extrapolated else text


def _cells(scenarios: Sequence[Scenario], unit: str) -> dict[str, list[str]]:
    return {
        "Untraceable dropouts": [percent(each.reach.untraceable_share, 0) for each in scenarios],
        "Traced": [f"{each.reach.traced:,}" for each in scenarios],
        f"Mortality by {duration(scenarios[0].time, unit)}": [_reading(each) for each in scenarios],
        "Interval width (points)": [points(each.upper - each.lower) for each in scenarios],
    }


def _points(scenarios: Sequence[Scenario], colour: str) -> dict[str, object]:
    symbols = ["circle-open" if each.extrapolated else "circle" for each in scenarios]
    return {
        "mode": "markers",
        "marker": {"color": colour, "size": 10, "symbol": symbols},
        "text": [_reading(each) for each in scenarios],
        "hovertemplate": "%{text}",
    }


def _error_bars(scenarios: Sequence[Scenario], colour: str) -> dict[str, object]:
    return {
        "array": [100 * (each.upper - each.mortality) for each in scenarios],
        "arrayminus": [100 * (each.mortality - each.lower) for each in scenarios],
        "color": colour,
        "thickness": 1.5,
    }
