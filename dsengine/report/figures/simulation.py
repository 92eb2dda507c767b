"""A simulation's results as a figure."""

import pandas as pd
import plotly.graph_objects as go
from plotly.subplots import make_subplots

from dsengine.core.colours import GREY
from dsengine.estimation.estimators import ESTIMATORS
from dsengine.report.tables.simulation import MEASURES
from dsengine.simulation.variants import VARIANTS


def simulation_figure(results: pd.DataFrame, level: float) -> go.Figure:
    """The rows of one time: bias, SD and coverage, with two Monte Carlo errors to each side."""
    names = [VARIANTS[key].name for key in results["estimator"]]
    colours = [ESTIMATORS[VARIANTS[key].estimator].colour for key in results["estimator"]]
    figure = make_subplots(cols=len(MEASURES), shared_yaxes=True, horizontal_spacing=0.05)

    def add(panel: int, values: pd.Series, name: str, marker: dict, **more: object) -> None:
        figure.add_scatter(
            x=(100 * values).tolist(),
            y=names,
            mode="markers",
            marker=marker,
            name=name,
            legendgroup=name,
            showlegend=name not in {trace.name for trace in figure.data},
            hovertemplate="%{y}: %{x:.2f}",
            row=1,
            col=panel,
            **more,
        )

    for panel, (measure, title) in enumerate(MEASURES.items(), start=1):
        errors = {"array": (200 * results[f"{measure}_mcse"]).tolist(), "color": GREY, "width": 0}
        add(panel, results[measure], "This study", {"color": colours, "size": 11}, error_x=errors)
        if results[f"paper_{measure}"].notna().any():
            diamonds = {"color": GREY, "size": 13, "symbol": "diamond-open", "line": {"width": 2}}
            add(panel, results[f"paper_{measure}"], "The paper", diamonds)
        figure.update_xaxes(title_text=title, showgrid=True, row=1, col=panel)
    crosses = {"color": colours, "size": 10, "symbol": "x-thin-open", "line": {"width": 2}}
    add(2, results["mean_se"], "Mean standard error", crosses)
    for panel, target in ((1, 0), (3, 100 * level)):
        figure.add_vline(target, line={"color": GREY, "dash": "dash", "width": 1}, row=1, col=panel)
    figure.update_xaxes(rangemode="tozero", row=1, col=2)
    figure.update_yaxes(range=[len(names) - 0.5, -0.5], automargin=True)
    figure.update_layout(
        height=130 + 42 * len(names),
        margin={"l": 10, "r": 10, "t": 40, "b": 50},
        legend={"orientation": "h", "x": 0, "y": 1.01, "yanchor": "bottom"},
    )
    return figure
