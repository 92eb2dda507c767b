"""The dashboard's Plotly figures as SVG and PNG files, redrawn with matplotlib.

Plotly's own export needs Chrome and the internet. This reads the few kinds of trace and shape
that our figures use, and refuses any other, so that a file never shows less than the screen.
"""

import html
import io
import re
import textwrap
import threading
import warnings
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import plotly.graph_objects as go

if TYPE_CHECKING:
    from matplotlib.axes import Axes

INCHES_WIDE = 7.0
DOTS_PER_INCH = 300
PIXELS_PER_INCH = 100  # of a Plotly figure's height
POINTS_PER_PIXEL = 0.72
FONT = "DejaVu Sans"  # it comes with matplotlib

DASHES = {
    "solid": "-",
    "dot": (0, (1, 1.6)),
    "dash": (0, (4, 2)),
    "longdash": (0, (8, 2)),
    "dashdot": (0, (4, 1.5, 1, 1.5)),
    "longdashdot": (0, (8, 2, 1, 2)),
}
MARKERS = {"circle": "o", "diamond": "D", "square": "s", "x": "X", "triangle-up": "^"}
STEPS = {"hv": "steps-post", "vh": "steps-pre"}
LOOK = {
    "text.parse_math": False,  # a $ in the user's text is a dollar
    "svg.fonttype": "none",  # text stays editable
    "svg.hashsalt": "dsengine",
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "axes.xmargin": 0.02,
    "grid.color": "#e4e4e4",
}
_DRAWING = threading.Lock()  # matplotlib's settings are global, and each browser has a thread


def figure_bytes(figure: go.Figure, kind: Literal["svg", "png"]) -> bytes:
    import matplotlib
    from matplotlib.figure import Figure

    fonts = [FONT, *_fallback_fonts(figure)[0], "sans-serif"]
    look: Any = matplotlib.rcParamsDefault | LOOK | {"font.family": fonts}
    look.pop("backend")
    with _DRAWING, matplotlib.rc_context(look), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # see undrawable_characters
        height = (figure.layout.height or 430) / PIXELS_PER_INCH
        page = Figure(figsize=(INCHES_WIDE, height), layout="constrained")
        axes = page.add_subplot()
        legend = _draw_traces(axes, figure)
        _draw_axes(axes, figure.layout)
        _draw_shapes(axes, figure.layout)
        if legend and figure.layout.showlegend is not False:
            longest = max(len(label) for _, label in legend)
            page.legend(
                [handle for handle, _ in legend],
                [textwrap.fill(label, 90) for _, label in legend],
                loc="outside lower center",
                ncols=max(1, min(4, 100 // (longest + 9))),
                frameon=False,
                handlelength=3,
            )
        if figure.layout.title.text:
            title = textwrap.fill(plain(figure.layout.title.text), 70)
            page.suptitle(title, fontsize=11, fontweight="bold")
        content = io.BytesIO()
        unsigned = dict.fromkeys(["Date", "Creator", "Type", "Format"] if kind == "svg" else [])
        page.savefig(content, format=kind, dpi=DOTS_PER_INCH, metadata=unsigned)
    return content.getvalue()


def undrawable_characters(figure: go.Figure) -> str:
    """Those for which this computer has no font, and which a PNG would show as boxes."""
    return "".join(sorted(_fallback_fonts(figure)[1]))


def plain(text: object) -> str:
    """Undo the escaping for Plotly. A tag that is still there is our own, not the user's."""
    untagged = re.sub(r"<[^>]*>", "", str(text or "").replace("<br>", " "))
    return re.sub(r"[\x00-\x1f\ufffe\uffff]", " ", html.unescape(untagged))


def _fallback_fonts(figure: go.Figure) -> tuple[list[str], set[str]]:
    """Installed fonts for the characters that ours lacks, and the characters that none has."""
    from matplotlib.font_manager import fontManager, get_font

    lacking = {character for character in str(figure.to_dict()) if not character.isascii()}
    needed = []
    for entry in sorted(fontManager.ttflist, key=lambda entry: entry.name != FONT):
        if lacking and entry.style == "normal" and "Last Resort" not in entry.name:
            try:
                font = get_font(entry.fname)
            except (OSError, RuntimeError):  # uninstalled since matplotlib listed it
                continue
            if found := {c for c in lacking if font.get_char_index(ord(c))}:
                lacking -= found
                needed.append(entry.name)
    return needed, lacking


def _draw_traces(axes: "Axes", figure: go.Figure) -> list[tuple[Any, str]]:
    legend = []
    bars = [trace for trace in figure.data if trace.type == "bar"]
    for trace in figure.data:
        if trace.type not in ("scatter", "bar") or trace.yaxis not in (None, "y"):
            raise NotImplementedError(f"This {trace.type} trace cannot be exported.")
        x, y = _values(trace.x), _values(trace.y)
        handle: Any
        if trace.type == "bar":
            width = 0.85 * (np.diff(x).min() if len(x) > 1 else 1) / len(bars)
            offset = (bars.index(trace) - (len(bars) - 1) / 2) * width
            handle = axes.bar(x + offset, y, width, color=_colour(trace.marker.color))
        elif trace.fill == "toself":
            (handle,) = axes.fill(x, y, color=_colour(trace.fillcolor), linewidth=0) or [None]
        elif trace.fill:
            raise NotImplementedError(f'The fill "{trace.fill}" cannot be exported.')
        else:
            handle = _draw_line(axes, trace, x, y)
        if trace.name and trace.showlegend is not False:
            legend.append((handle, plain(trace.name)))
    return legend


def _draw_line(axes: "Axes", trace: Any, x: np.ndarray, y: np.ndarray) -> Any:
    mode, symbol = trace.mode or "lines", trace.marker.symbol or "circle"
    colour = _colour(trace.line.color or trace.marker.color)
    (line,) = axes.plot(x, y, color=colour, drawstyle=STEPS.get(trace.line.shape, "default"))
    line.set(**_stroke(trace.line) if "lines" in mode else {"linestyle": "none"})
    if "markers" in mode:
        symbols = [symbol] * len(x) if isinstance(symbol, str) else list(symbol)
        line.set(**_marker(symbols[0] if symbols else "circle", trace.marker.size))
        line.set_markevery([index for index, own in enumerate(symbols) if own == symbols[0]])
        for other in sorted(set(symbols) - set(symbols[:1])):
            at = np.array(symbols) == other
            look = _marker(other, trace.marker.size)
            axes.plot(x[at], y[at], color=colour, linestyle="none", **look)
    for name, bar in (("xerr", trace.error_x), ("yerr", trace.error_y)):
        if bar.array is not None:
            below = bar.array if bar.arrayminus is None else bar.arrayminus
            lengths: dict[str, Any] = {name: np.abs([_values(below), _values(bar.array)])}
            axes.errorbar(x, y, **lengths, fmt="none", ecolor=colour, capsize=3, linewidth=1)
    return line


def _draw_axes(axes: "Axes", layout: Any) -> None:
    from matplotlib.ticker import FuncFormatter

    axes.grid(axis="y")
    for axis, given, set_limits, wrap in (
        (axes.xaxis, layout.xaxis, axes.set_xlim, 90),
        (axes.yaxis, layout.yaxis, axes.set_ylim, 45),
    ):
        axis.set_label_text(textwrap.fill(plain(given.title.text), wrap))
        if given.type == "log":
            raise NotImplementedError("A logarithmic axis cannot be exported.")
        if axis.get_converter() is not None:  # categories
            set_limits(-0.6, axis.get_data_interval()[1] + 0.6)
        elif given.tickvals is not None:
            axis.set_ticks(list(given.tickvals), [plain(text) for text in given.ticktext])
        else:
            axis.set_major_formatter(FuncFormatter(lambda value, _: _tick(value)))
        if given.rangemode == "tozero":
            set_limits(min(0.0, axis.get_data_interval()[0]), None)
        if given.autorange == "reversed":
            axis.set_inverted(True)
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
        x = note.x if note.xref not in (None, "x") else np.clip(note.x, *sorted(axes.get_xlim()))
        look = {"ha": across, "va": up, "fontsize": 8, "color": "#555555", "in_layout": False}
        axes.text(x, note.y, plain(note.text), transform=frame(note), clip_on=True, **look)


def _values(values: Any) -> np.ndarray:
    if any(isinstance(value, str) for value in values):
        return np.array([textwrap.fill(plain(value), 45) for value in values])
    return np.array(values, dtype=float)


def _tick(value: float) -> str:
    return f"{round(value, 10):z,.10g}".replace("-", "−")


def _stroke(line: Any) -> dict[str, Any]:
    width = POINTS_PER_PIXEL * (2 if line.width is None else line.width)
    return {"linestyle": DASHES[line.dash or "solid"] if width else "none", "linewidth": width}


def _marker(symbol: str, size: float | None) -> dict[str, Any]:
    return {
        "marker": MARKERS.get(symbol.removesuffix("-open"), "o"),
        "fillstyle": "none" if symbol.endswith("-open") else "full",
        "markersize": 0.6 * (size or 6),
    }


def _colour(colour: str | None) -> Any:
    if colour and colour.startswith("rgba("):
        *channels, opacity = map(float, colour[5:-1].split(","))
        return (*(channel / 255 for channel in channels), opacity)
    return colour or "#444444"
