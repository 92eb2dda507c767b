"""The figure of mortality when only recent dropouts can be traced.

`curves` are always on the same times, with a curve for each estimator and each limit γ.
"""

from collections.abc import Sequence

import numpy as np
import plotly.graph_objects as go

from dsengine.core.colours import DASHES
from dsengine.core.restriction import limits_in_order
from dsengine.core.results import Curve
from dsengine.estimation.estimators import ESTIMATORS
from dsengine.report.figures.mortality import PLAIN_STYLE, apply_style, mortality_figure
from dsengine.report.figures.time_axis import TimeAxis
from dsengine.report.text import NO_LIMIT, escape_chart, limit_label
from dsengine.study.figure_style import FigureStyle

MARKERS = ("circle", "square", "diamond", "triangle-up", "x", "triangle-down", "star")
MARKER_SPACING = 6


def gamma_figure(
    curves: Sequence[Curve],
    estimator: str,
    unit: str,
    focus: float | None = None,
    style: FigureStyle = PLAIN_STYLE,
) -> go.Figure:
    """One estimator's curves. The one under the limit `focus` has a band.

    All keep the estimator's colour, so dashes and markers tell the limits apart. Figures made
    from the same `curves` share their scale.
    """
    own = [curve for curve in curves if curve.estimator == estimator]
    labels = [limit_label(curve.gamma, unit) for curve in own]
    broken = DASHES[1:]
    limits = limits_in_order(*(curve.gamma for curve in own))[1:]
    ranks = {gamma: rank for rank, gamma in enumerate(limits)}
    figure = mortality_figure(
        own,
        TimeAxis(unit),  # the limits are in the cohort's own unit
        labels=labels,
        dashes=[
            "solid" if curve.gamma is None else broken[ranks[curve.gamma] % len(broken)]
            for curve in own
        ],
        bands=[curve.gamma == focus for curve in own],
    )
    for gamma, rank in ranks.items():
        marked = own[0].times[1 + rank % MARKER_SPACING :: MARKER_SPACING]
        for line in figure.select_traces({"name": escape_chart(limit_label(gamma, unit))}):
            sizes = np.where(np.isin(line.x, marked), 8, 0).tolist()
            symbol = MARKERS[rank % len(MARKERS)]
            marker = {"symbol": symbol, "size": sizes, "opacity": 1, "line": {"width": 0}}
            line.update(mode="lines+markers", marker=marker, line_width=2)
    figure.update_layout(legend_itemsizing="constant", xaxis_range=[0, float(own[0].times[-1])])
    unrestricted = next((curve for curve in own if curve.gamma is None), None)
    if focus is not None and unrestricted is not None:
        _outline_interval(figure, unrestricted)
    heights = [curve.upper if curve.gamma in (None, focus) else curve.mortality for curve in curves]
    if (highest := np.nanmax([0.0, *np.concatenate(heights)])) > 0:
        figure.update_yaxes(range=[0, 105 * highest])
    return apply_style(figure, style)


def _outline_interval(figure: go.Figure, curve: Curve) -> None:
    for limit in (curve.lower, curve.upper):
        figure.add_scatter(
            x=curve.times.tolist(),
            y=(100 * limit).tolist(),
            mode="lines",
            line={"color": ESTIMATORS[curve.estimator].colour, "width": 0.7},
            hoverinfo="skip",
            showlegend=False,
            legendgroup=NO_LIMIT,
        )
