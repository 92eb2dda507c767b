"""The figure and tables of a tracing plan, as plain text."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from dsengine.design.plan_choices import Strategy
from dsengine.design.planning import Plan, Planner
from dsengine.report.figures import base_figure
from dsengine.report.style import GREY, OCHRE, PINK, SKY
from dsengine.report.text import confidence, decimal, number, percent, points

STRATEGY_NAMES: dict[Strategy, str] = {
    "random": "Simple random",
    "recent": "Recent dropouts only",
    "neyman": "Most informative (Neyman)",
}
_LINES = {
    "random": {"color": SKY, "dash": "dash"},
    "recent": {"color": OCHRE, "dash": "dashdot"},
    "neyman": {"color": PINK, "dash": "solid"},
}


def strategy_name(planner: Planner, strategy: Strategy) -> str:
    if strategy == "recent" and planner.choices.floor_for_older:
        return "Mostly recent dropouts"
    return STRATEGY_NAMES[strategy]


def plus_minus(margin: float) -> str:
    return f"±{points(margin, 2)}"


def costs_differ(planner: Planner) -> bool:
    return len(set(planner.stratum_costs.tolist())) > 1


def plan_figure(
    planner: Planner,
    plans: Mapping[Strategy, Plan],
    curves: Mapping[Strategy, Sequence[tuple[int, float, float]]],
) -> go.Figure:
    """The predicted margin against effort, with a dot at each plan. Effort is cost if it varies."""
    by_cost = costs_differ(planner) or planner.choices.question == "cost"
    effort = "Further dropouts to seek" if planner.earlier.any() else "Dropouts to seek"
    figure = base_figure(
        "Cost of this wave" if by_cost else effort,
        f"{confidence(planner.settings.level)} interval (± points of mortality)",
    )
    spent = {key: plan.cost if by_cost else plan.number for key, plan in plans.items()}
    hover = "%{x:,.0f}: ±%{y:.2f} points"
    for strategy, plan in plans.items():
        answered = (plan.number, plan.cost, plan.margin)
        numbers, costs, margins = np.array(sorted([*curves[strategy], answered])).T
        shared = {"name": strategy_name(planner, strategy), "legendgroup": strategy}
        figure.add_scatter(
            x=(costs if by_cost else numbers).tolist(),
            y=(100 * margins).tolist(),
            mode="lines",
            line={"width": 2.5, **_LINES[strategy]},
            hovertemplate=hover,
            **shared,
        )
        figure.add_scatter(
            x=[spent[strategy]],
            y=[100 * plan.margin],
            mode="markers",
            marker={"size": 11, "color": _LINES[strategy]["color"]},
            hovertemplate=hover,
            showlegend=False,
            cliponaxis=False,
            **shared,
        )
    figure.add_hline(
        100 * planner.narrowest_margin,
        line={"color": GREY, "dash": "dot", "width": 1.5},
        annotation={"text": "If every dropout were found"},
        annotation_position="bottom left",
    )
    # A tiny wave's huge margin, or a huge cohort's full count, would flatten the part in question.
    widest = max(line[0][2] for line in curves.values())
    top = min(widest, 2.2 * max(plan.margin for plan in plans.values()))
    everyone = curves["random"][-1][1 if by_cost else 0]
    figure.update_yaxes(range=[0, 105 * top])
    figure.update_xaxes(range=[0, min(everyone, 5 * max(spent.values()) or everyone)])
    return figure


def plan_table(planner: Planner, plans: Mapping[Strategy, Plan]) -> pd.DataFrame:
    rows = []
    for strategy, plan in plans.items():
        missed = planner.choices.question == "margin" and not planner.meets_request(plan)
        row = {
            "Selection": strategy_name(planner, strategy),
            "Seek": f"{plan.number:,}" + (" (all it can)" if missed else ""),
            "Expect to find": f"{plan.number * (1 - planner.given.not_found):,.0f}",
            "Cost": decimal(plan.cost, 0 if plan.cost >= 100 else 1),
            "Interval (points)": plus_minus(plan.margin) + (", too wide" if missed else ""),
            "Dropouts never eligible": percent(plan.unreachable / len(plan.overall), 0),
        }
        if (planner.stratum_costs == 1).all() and planner.choices.question != "cost":
            del row["Cost"]
        rows.append(row)
    return pd.DataFrame(rows)


def strata_table(planner: Planner, plan: Plan) -> pd.DataFrame:
    """It quotes the user's own column names and values."""
    strata = planner.strata
    dropouts = strata.total(np.ones(len(plan.now)))
    columns = {
        "Group of dropouts": strata.labels,
        "Dropouts": [number(count) for count in dropouts],
        "Already sought": [number(count) for count in strata.total(~planner.waiting)],
        "Seek about": [decimal(count, 0) for count in strata.total(plan.now * planner.waiting)],
        "Mean chance, all waves": [percent(chance) for chance in strata.mean(plan.overall)],
    }
    table = pd.DataFrame(columns)
    if planner.earlier.any():
        return table
    return table.drop(columns="Already sought").rename(
        columns={"Mean chance, all waves": "Mean chance"}
    )
