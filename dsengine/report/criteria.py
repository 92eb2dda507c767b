"""Figures and tables of mortality when only recent dropouts can be traced.

`curves` are always on the same times, with a curve for each estimator and each limit γ.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
import plotly.graph_objects as go
from numpy.typing import ArrayLike

from dsengine.cohort import Cohort
from dsengine.design.reach import reach_of
from dsengine.design.rules import Rule
from dsengine.estimators import ESTIMATORS
from dsengine.report.figures import PLAIN_STYLE, apply_style, mortality_figure
from dsengine.report.style import DASHES, ESTIMATOR_COLOURS, FigureStyle
from dsengine.report.tables import estimates_table, gathered_notes
from dsengine.report.text import duration, escape_chart
from dsengine.result import Curve, Note

NO_LIMIT = "No limit"
LIMIT_COLUMN = "Lost for at most"
MARKERS = ("circle", "square", "diamond", "triangle-up", "x", "triangle-down", "star")
MARKER_SPACING = 6


def limit_label(gamma: float | None, unit: str) -> str:
    return NO_LIMIT if gamma is None else duration(gamma, unit)


def limits_in_order(*gammas: float | None) -> list[float | None]:
    """No limit, then each distinct limit from the loosest to the tightest."""
    finite = {gamma for gamma in gammas if gamma is not None and np.isfinite(gamma)}
    return [None, *sorted(finite, reverse=True)]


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
        unit,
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


def gamma_table(cohort: Cohort, curves: Sequence[Curve], times: ArrayLike) -> pd.DataFrame:
    """A row for each limit and time, and a column for each estimator, as plain text."""
    tables = []
    for gamma in limits_in_order(*(curve.gamma for curve in curves)):
        if under := [curve.at(times) for curve in curves if curve.gamma == gamma]:
            table = estimates_table(under, cohort.unit)
            table.insert(0, LIMIT_COLUMN, limit_label(gamma, cohort.unit))
            table.insert(1, "Traced", f"{reach_of(cohort, Rule(gamma=gamma)).traced:,}")
            tables.append(table)
    return pd.concat(tables, ignore_index=True)


def gamma_values(curves: Sequence[Curve], times: ArrayLike) -> pd.DataFrame:
    """The same at full precision, in the columns that `dsengine estimate` prints."""
    return pd.concat([curve.at(times).table() for curve in curves], ignore_index=True)


def gamma_notes(curves: Sequence[Curve], times: ArrayLike, unit: str) -> list[Note]:
    """The notes on the tabulated times, each led by its limit and its estimators."""
    notes = []
    for gamma in limits_in_order(*(curve.gamma for curve in curves)):
        under = [curve.at(times) for curve in curves if curve.gamma == gamma]
        lead = NO_LIMIT if gamma is None else f"Limit of {duration(gamma, unit)}"
        notes += [
            replace(note, text=f"{lead}. {note.text}") for note in gathered_notes(under, unit)
        ]
    return notes


def restricted_estimators(chosen: Sequence[str]) -> list[str]:
    """The chosen estimators that a limit can change, or the usual one if there is none."""
    return [key for key in ESTIMATORS if key in chosen and key != "naive"] or ["dr"]


def _outline_interval(figure: go.Figure, curve: Curve) -> None:
    for limit in (curve.lower, curve.upper):
        figure.add_scatter(
            x=curve.times.tolist(),
            y=(100 * limit).tolist(),
            mode="lines",
            line={"color": ESTIMATOR_COLOURS[curve.estimator], "width": 0.7},
            hoverinfo="skip",
            showlegend=False,
            legendgroup=NO_LIMIT,
        )
