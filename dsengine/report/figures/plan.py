"""The figure of a tracing plan."""

from collections.abc import Mapping, Sequence

import numpy as np
import plotly.graph_objects as go

from dsengine.core.colours import GREEN, GREY, OCHRE, PINK, SKY
from dsengine.planning.choices import Strategy
from dsengine.planning.planner import Plan, Planner
from dsengine.report.figures.mortality import base_figure
from dsengine.report.tables.plan import costs_differ, strategy_name
from dsengine.report.text import confidence

_LINES = {
    "random": {"color": SKY, "dash": "dash"},
    "recent": {"color": OCHRE, "dash": "dashdot"},
    "neyman": {"color": PINK, "dash": "solid"},
    "rule": {"color": GREEN, "dash": "longdash"},
}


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
