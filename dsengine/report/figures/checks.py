"""The diagnostic checks' charts."""

from collections.abc import Sequence

import numpy as np
import plotly.graph_objects as go

from dsengine.core.colours import BLUE, DASHES, GREY, OCHRE
from dsengine.diagnostics.check import Chart, Check
from dsengine.estimation.estimators import ESTIMATORS
from dsengine.report.figures.mortality import apply_style, base_figure
from dsengine.report.text import escape_chart
from dsengine.study.figure_style import FigureStyle

COLOURS = (GREY, BLUE, OCHRE)
SYMBOLS = ("circle-open", "diamond")
ROW_HEIGHT = 26


def check_figure(chart: Chart) -> go.Figure:
    figure = base_figure(chart.x_label, chart.y_label, height=340)
    figure.update_layout(showlegend=True)
    for index, series in enumerate(chart.series):
        colour = ESTIMATORS[series.estimator].colour if series.estimator else COLOURS[index]
        if isinstance(series.y, np.ndarray):
            y = series.y.tolist()
        else:
            y = [escape_chart(label) for label in series.y]
            figure.update_layout(height=150 + ROW_HEIGHT * len(y), yaxis={"type": "category"})
        points = {"x": series.x.tolist(), "y": y, "name": escape_chart(series.name)}
        if chart.bars:
            figure.add_bar(**points, marker={"color": colour})
        elif series.joined:
            line = {"color": colour, "dash": DASHES[index], "width": 2.5}
            figure.add_scatter(**points, mode="lines", line=line)
        else:
            marker = {"color": colour, "symbol": SYMBOLS[index], "size": 10}
            figure.add_scatter(**points, mode="markers", marker=marker)
    guide = {"color": GREY, "width": 1}
    for x in chart.x_guides:
        figure.add_vline(x, line=guide)
    for height in chart.y_guides:
        figure.add_hline(height, line=guide)
    return figure


def most_telling_figure(checks: Sequence[Check]) -> go.Figure:
    """The chart of the first check that raises a concern, or else of the first that has one."""
    ordered = sorted(checks, key=lambda check: check.status != "caution")
    chart = next((chart for check in ordered for chart in check.charts), None)
    if chart is None:
        return apply_style(base_figure("", ""), FigureStyle("No check has a chart for these data"))
    return apply_style(check_figure(chart), FigureStyle(chart.title))
