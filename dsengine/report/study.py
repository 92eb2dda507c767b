"""A simulation study's results as a table and a figure."""

from collections.abc import Callable

import pandas as pd
import plotly.graph_objects as go
from plotly.subplots import make_subplots

from dsengine.report.style import ESTIMATOR_COLOURS, GREY
from dsengine.report.text import NO_VALUE, number, percent, points
from dsengine.simulation.variants import VARIANTS

_PANELS = {"bias": "Bias (points)", "sd": "SD (points)", "coverage": "Coverage (%)"}


def study_table(results: pd.DataFrame) -> pd.DataFrame:
    """Each measure with its Monte Carlo error, and the paper's value where there is one."""
    formats: dict[str, Callable[[float], str]] = {
        "bias": lambda value: points(value, 2, signed=True),
        "sd": lambda value: points(value, 2),
        "coverage": points,
    }
    table = {
        "Estimator": [VARIANTS[key].name for key in results["estimator"]],
        "Years": results["time"].map(number),
        "Truth": results["truth"].map(percent),
    }
    for name, title in _PANELS.items():
        values = results[name].map(formats[name])
        errors = results[f"{name}_mcse"].map(formats["sd" if name == "bias" else name])
        table[title] = values.where(errors == NO_VALUE, values + "\u00a0±\u00a0" + errors)
        if results[f"paper_{name}"].notna().any():
            table[f"Paper's {'SD' if name == 'sd' else name}"] = [
                points(value, signed=name == "bias") for value in results[f"paper_{name}"]
            ]
        if name == "sd":
            table["Mean SE (points)"] = results["mean_se"].map(formats["sd"])
    return pd.DataFrame(table | {"Failed": results["failed"].map(percent)})


def study_figure(results: pd.DataFrame, level: float) -> go.Figure:
    """The rows of one time: bias, SD and coverage, with two Monte Carlo errors to each side."""
    names = [VARIANTS[key].name for key in results["estimator"]]
    colours = [ESTIMATOR_COLOURS[VARIANTS[key].estimator] for key in results["estimator"]]
    figure = make_subplots(cols=len(_PANELS), shared_yaxes=True, horizontal_spacing=0.05)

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

    for panel, (measure, title) in enumerate(_PANELS.items(), start=1):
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
