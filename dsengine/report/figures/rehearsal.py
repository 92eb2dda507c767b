"""The figure of a rehearsal: each rule's error against the number of searches."""

from collections.abc import Sequence
from itertools import cycle

import numpy as np
import plotly.graph_objects as go

from dsengine.core.colours import DASHES, PALETTE
from dsengine.report.figures.mortality import base_figure
from dsengine.report.text import escape_chart
from dsengine.study.answers.rehearsal import Contender, RehearsalAnswer

LONGEST_NAME = 45


def rehearsal_figure(answer: RehearsalAnswer, contenders: Sequence[Contender]) -> go.Figure:
    """Each rule with its best estimator. A rule's line ends where its dropouts run out."""
    figure = base_figure("Dropouts sought", "Typical error (points of mortality)", 340)
    best, table = {each.rule: each for each in contenders}, answer.at_its_time
    for rule, colour, dash in zip(answer.rules, cycle(PALETTE), cycle(DASHES)):
        if (contender := best.get(rule.name)) is None:
            continue
        rows = table[(table["rule"] == rule.name) & (table["estimator"] == contender.estimator)]
        name = rule.name if len(rule.name) <= LONGEST_NAME else f"{rule.name[:LONGEST_NAME]}…"
        figure.add_scatter(
            x=(np.minimum(rows["number"], rows["eligible"]) / (1 - answer.not_found)).tolist(),
            y=(100 * rows["rmse"]).tolist(),
            name=escape_chart(name),
            mode="lines+markers",
            line={"color": colour, "dash": dash, "width": 2.5},
            marker={"size": 9, "symbol": "circle" if contender.sound else "circle-open"},
            hovertemplate="%{x:,.0f} sought: %{y:.2f} points",
        )
    figure.update_layout(showlegend=True)
    return figure.update_xaxes(rangemode="tozero").update_yaxes(rangemode="tozero")
