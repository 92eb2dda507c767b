"""The notes on several curves, each given once, with the curves and times that it concerns."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from dsengine.core.arrays import Flags
from dsengine.core.notes import Note
from dsengine.core.results import Curve
from dsengine.estimation.agreement import disagreement
from dsengine.report.tables.mortality import estimator_names
from dsengine.report.text import duration, number


def gathered_notes(
    curves: Sequence[Curve], unit: str, labels: Sequence[str] | None = None
) -> list[Note]:
    """Each note once, led by the curves and the times that it concerns. They share their times."""
    labels = labels or estimator_names(curves)
    concerned: dict[tuple[str, str], tuple[Note, list[str]]] = {}
    for label, curve in zip(labels, curves, strict=True):
        for note in curve.notes:
            when = _stretch(curve, note.at, unit)
            concerned.setdefault((note.text, when), (note, []))[1].append(label)
    return [
        note.led_by(f"{_some_of(labels, names)}{when}: ")
        for (_, when), (note, names) in concerned.items()
    ]


def _some_of(labels: Sequence[str], named: Sequence[str]) -> str:
    others = [label for label in labels if label not in named]
    if len(labels) - len(others) <= max(len(others) + 1, 2):
        return ", ".join(dict.fromkeys(named))
    return f"All curves but {' and '.join(others)}" if others else "All curves"


def _stretch(curve: Curve, at: Flags | None, unit: str) -> str:
    times = curve.times
    # A note on extrapolation gives its own, exact limit.
    if at is None or not at.any() or at[times > 0].all() or (at == curve.extrapolated).all():
        return ""
    first, last = (float(f"{time:.3g}") for time in times[at][[0, -1]])
    if at.sum() == 1:
        return f", at {duration(times[at][0], unit)}"
    if at[(times > 0) & (times <= times[at][-1])].all():
        return f", up to about {duration(last, unit)}"
    if at[times >= times[at][0]].all():
        return f", from about {duration(first, unit)}"
    return f", between about {number(first)} and {duration(last, unit)}"


def notes_on(
    curves: Sequence[Curve], times: Sequence[float], unit: str, labels: Sequence[str] | None = None
) -> list[Note]:
    """Every curve starts on few deaths, so a caution that ends before the table is small print."""
    reported = curves[0].times >= min(times)
    notes = gathered_notes(curves, unit, labels)
    if labels is None and (conflict := disagreement(curves)):
        notes.insert(0, conflict)
    return [
        note if note.at is None or np.any(note.at & reported) else replace(note, warning=False)
        for note in notes
    ]
