"""Redraws one of our Plotly figures with matplotlib, so that a figure is defined only once.

It knows the kinds of trace that our figures use and refuses any other, so that a file never shows
less than the screen.
"""

import html
import re
import textwrap
from typing import TYPE_CHECKING, Any

import numpy as np
import plotly.graph_objects as go

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

POINTS_PER_PIXEL = 0.72
DASHES = {
    "solid": "-",
    "dot": (0, (1, 1.6)),
    "dash": (0, (4, 2)),
    "longdash": (0, (8, 2)),
    "dashdot": (0, (4, 1.5, 1, 1.5)),
    "longdashdot": (0, (8, 2, 1, 2)),
}
MARKERS = {"circle": "o", "diamond": "D", "square": "s", "x": "X", "star": "*"}
MARKERS |= {"triangle-up": "^", "triangle-down": "v"}
MANY_TICKS = 24
STEPS = {"hv": "steps-post", "vh": "steps-pre"}


def redraw(figure: go.Figure, page: "Figure") -> list[tuple[Any, str]]:
    """Draw on `page`, with any second y axis as a panel beneath. Returns the legend's entries."""
    layout, legend = figure.layout, []
    names = sorted({"y"} | {trace.yaxis or "y" for trace in figure.data})
    y_axes = [layout[name.replace("y", "yaxis")] for name in names]
    heights = [np.ptp(axis.domain or (0, 1)) for axis in y_axes]
    panels = page.subplots(len(names), sharex=True, squeeze=False, height_ratios=heights)[:, 0]
    across = _categories(layout.xaxis, [trace.x for trace in figure.data])
    for name, y_axis, axes in zip(names, y_axes, panels, strict=True):
        traces = [trace for trace in figure.data if (trace.yaxis or "y") == name]
        up = _categories(y_axis, [trace.y for trace in traces])
        bars = [trace for trace in traces if trace.type == "bar"]
        for trace in traces:
            x, y = _positions(trace.x, across), _positions(trace.y, up)
            if trace.type == "bar":
                handle = _draw_bars(axes, trace, x, y, bars.index(trace), len(bars))
            else:
                handle = _draw_scatter(axes, trace, x, y)
            if trace.name and trace.showlegend is not False and len(x):
                legend.append((handle, plain(trace.name)))
        axes.grid(y_axis.showgrid is not False, axis="y")
        _draw_axis(axes.yaxis, axes.set_ylim, y_axis, up, wrap=45)
    _draw_axis(panels[-1].xaxis, panels[-1].set_xlim, layout.xaxis, across, wrap=90)
    _draw_shapes(panels[0], layout)
    return legend


def plain(text: object) -> str:
    """Undo the escaping for Plotly. A tag that is still there is our own, not the user's."""
    untagged = re.sub(r"<[^>]*>", "", str(text or "").replace("<br>", " "))
    return re.sub(r"[\x00-\x1f\ufffe\uffff]", " ", html.unescape(untagged))


def _categories(axis: Any, columns: list[Any]) -> list[str]:
    found = [value for column in columns for value in column if isinstance(value, str)]
    return list(dict.fromkeys([*(axis.categoryarray or ()), *found]))


def _draw_bars(axes: "Axes", trace: Any, x: np.ndarray, y: np.ndarray, rank: int, of: int) -> Any:
    width = 0.85 * (np.diff(x).min() if len(x) > 1 else 1) / of
    bars = axes.bar(x + (rank - (of - 1) / 2) * width, y, width, color=_colour(trace.marker.color))
    if trace.textposition == "outside":
        axes.bar_label(bars, [plain(text) for text in trace.text], fontsize=7)
    return bars


def _draw_scatter(axes: "Axes", trace: Any, x: np.ndarray, y: np.ndarray) -> Any:
    if trace.type != "scatter" or trace.fill not in (None, "toself"):
        raise NotImplementedError(f"This {trace.type} trace cannot be exported.")
    mode, symbol = trace.mode or "lines", trace.marker.symbol or "circle"
    colour = _colour(trace.line.color or trace.marker.color)
    (line,) = axes.plot(x, y, color=colour, drawstyle=STEPS.get(trace.line.shape, "default"))
    line.set(**_stroke(trace.line) if "lines" in mode else {"linestyle": "none"})
    if trace.fill and len(x):
        (area,) = axes.fill(x, y, color=_colour(trace.fillcolor), linewidth=0)
        return area
    if "markers" in mode and len(x):
        symbols = np.broadcast_to(np.array(symbol), x.shape)
        sizes = np.broadcast_to(np.array(trace.marker.size or 6), x.shape)
        for own in sorted(set(symbols)):
            at, look = (symbols == own) & (sizes > 0), _marker(own, sizes.max() or 6)
            axes.plot(x[at], y[at], color=colour, linestyle="none", **look)
        line.set(markevery=[], **_marker(symbols[0], sizes.max() or 6))  # for the legend
    for name, bar in (("xerr", trace.error_x), ("yerr", trace.error_y)):
        if bar.array is not None and len(x):
            below = bar.array if bar.arrayminus is None else bar.arrayminus
            lengths: dict[str, Any] = {name: np.abs(np.array([below, bar.array], dtype=float))}
            cap = 0 if bar.width == 0 else 3
            axes.errorbar(x, y, **lengths, fmt="none", ecolor=colour, capsize=cap, linewidth=1)
    return line


def _draw_axis(axis: Any, set_limits: Any, given: Any, categories: list[str], wrap: int) -> None:
    if given.type == "log":
        raise NotImplementedError("A logarithmic axis cannot be exported.")
    axis.set_label_text(textwrap.fill(plain(given.title.text), wrap))
    if categories:
        labels = [textwrap.fill(plain(name), wrap, max_lines=2) for name in categories]
        axis.set_ticks(range(len(labels)), labels, fontsize=8)
        set_limits(-0.6, len(labels) - 0.4)
    elif given.tickvals is not None:
        slant = (
            {"rotation": -given.tickangle, "ha": "right", "rotation_mode": "anchor"}
            if given.tickangle
            else {}
        )
        axis.set_ticks(list(given.tickvals), [plain(text) for text in given.ticktext], **slant)
        if len(given.tickvals) > MANY_TICKS:
            axis.set_tick_params(labelsize=7)
    else:
        if given.dtick:
            from matplotlib.ticker import MultipleLocator

            axis.set_major_locator(MultipleLocator(given.dtick))
        axis.set_major_formatter(lambda value, _: _tick(value))
    if given.rangemode == "tozero":
        set_limits(min(0.0, axis.get_data_interval()[0]), None)
    if given.range is not None:
        set_limits(*given.range)


def _draw_shapes(axes: "Axes", layout: Any) -> None:
    from matplotlib.lines import Line2D
    from matplotlib.patches import Rectangle
    from matplotlib.transforms import blended_transform_factory

    def frame(item: Any) -> Any:
        return blended_transform_factory(
            *(
                axes.transData if reference in (None, "x", "y") else axes.transAxes
                for reference in (item.xref, item.yref)
            )
        )

    for shape in layout.shapes:
        if shape.type == "line":
            ends = (shape.x0, shape.x1), (shape.y0, shape.y1)
            look = _stroke(shape.line) | {"color": _colour(shape.line.color)}
            axes.add_artist(Line2D(*ends, transform=frame(shape), zorder=1, **look))
        else:
            size = shape.x1 - shape.x0, shape.y1 - shape.y0
            look = {"color": _colour(shape.fillcolor), "linewidth": 0, "zorder": 0}
            axes.add_artist(Rectangle((shape.x0, shape.y0), *size, transform=frame(shape), **look))
    for note in layout.annotations:
        across = note.xanchor if note.xanchor in ("left", "right") else "center"
        up = note.yanchor if note.yanchor in ("top", "bottom") else "center"
        if note.yshift:  # it stands outside the axes
            low, high = axes.get_xlim()
            if note.xref == "paper" or low <= note.x <= high:
                shift = POINTS_PER_PIXEL * np.array([note.xshift or 0, note.yshift])
                place: dict[str, Any] = {
                    "xycoords": frame(note),
                    "textcoords": "offset points",
                    "ha": across,
                    "va": up,
                }
                axes.annotate(
                    plain(note.text), (note.x, note.y), tuple(shift), annotation_clip=False, **place
                )
            continue
        x = note.x if note.xref not in (None, "x") else min(note.x, axes.get_xlim()[1])
        look = {"ha": across, "va": up, "fontsize": 8, "color": "#555555", "in_layout": False}
        axes.text(x, note.y, plain(note.text), transform=frame(note), clip_on=True, **look)


def _positions(values: Any, categories: list[str]) -> np.ndarray:
    return np.array([categories.index(v) if isinstance(v, str) else v for v in values], dtype=float)


def _tick(value: float) -> str:
    return f"{round(value, 10):z,.10g}".replace("-", "−")


def _stroke(line: Any) -> dict[str, Any]:
    width = POINTS_PER_PIXEL * (2 if line.width is None else line.width)
    return {"linestyle": DASHES[line.dash or "solid"] if width else "none", "linewidth": width}


def _marker(symbol: str, size: float) -> dict[str, Any]:
    return {
        "marker": MARKERS.get(symbol.removesuffix("-open"), "o"),
        "fillstyle": "none" if symbol.endswith("-open") else "full",
        "markersize": 0.6 * size,
    }


def _colour(colour: str | None) -> Any:
    if colour and colour.startswith("rgba("):
        *channels, opacity = map(float, colour[5:-1].split(","))
        return (*(channel / 255 for channel in channels), opacity)
    return colour or "#444444"
