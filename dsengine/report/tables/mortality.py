"""The headline, tables and notes of a mortality result, as plain text. Escape them to show them."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from dsengine.core.arrays import Flags
from dsengine.core.cohort import Cohort
from dsengine.core.notes import Note
from dsengine.core.results import Curve
from dsengine.core.times import count_up_to
from dsengine.estimation.estimators import ESTIMATORS, leading_curve
from dsengine.report.text import (
    confidence,
    decimal,
    duration,
    number,
    percent,
    percent_interval,
    points,
    with_interval,
)

EXTRAPOLATED = "†"
EXTRAPOLATED_LEGEND = f"{EXTRAPOLATED} Extrapolated: no observation reaches this time."
AT_RISK_LEGEND = (
    "Actual patients, not weighted. Deaths and censorings are counted up to and including each "
    "time, and those at risk are followed beyond it, so each row adds up to the whole cohort."
)


def headline(cohort: Cohort, curves: Sequence[Curve], level: float) -> str:
    """Corrected mortality against clinic records, at the last time that is not extrapolated.

    The curves share their times, and `naive` is among them.
    """
    records = next(curve for curve in curves if curve.estimator == "naive")
    corrected = leading_curve(curves)
    shown = corrected or records
    index = int(np.flatnonzero(~shown.extrapolated).max(initial=0))
    by_then = f"By {duration(shown.times[index], cohort.unit)}"
    estimate = percent(shown.mortality[index])
    remarks = ["extrapolated"] if shown.extrapolated[index] else []
    if np.isfinite(shown.lower[index] + shown.upper[index]):
        limits = f"{points(shown.lower[index])} to {points(shown.upper[index])}"
        remarks.insert(0, f"{confidence(level)} CI {limits}")
    if corrected:
        remarks.append(ESTIMATORS[corrected.estimator].name)
    if remarks:
        estimate += f" ({'; '.join(remarks)})"

    if not cohort.lost.any():
        return f"{by_then}, mortality is {estimate}. Nobody was lost, so nothing needs correcting."
    if corrected:
        return (
            f"{by_then}, corrected mortality is {estimate}, against "
            f"{percent(records.mortality[index])} in clinic records alone."
        )
    reason = (
        "No corrected estimate is shown" if cohort.traced.any() else "No lost patient was traced"
    )
    return (
        f"{by_then}, clinic records alone show a mortality of {estimate}. {reason}, so deaths "
        "among the lost are not counted."
    )


def time_column(times: ArrayLike, unit: str) -> dict[str, list[str]]:
    return {f"Time ({unit})": [number(time) for time in np.asarray(times, dtype=float)]}


def estimate_cells(curve: Curve) -> list[str]:
    rows = zip(curve.mortality, curve.lower, curve.upper, strict=True)
    return _marked([percent_interval(*row) for row in rows], curve.extrapolated)


def estimates_table(
    curves: Sequence[Curve], unit: str, labels: Sequence[str] | None = None
) -> pd.DataFrame:
    """A row for each time, and a column for each curve, by default named after its estimator."""
    table = pd.DataFrame(time_column(curves[0].times, unit))
    for label, curve in zip(labels or _names(curves), curves, strict=True):
        table.insert(table.shape[1], label, estimate_cells(curve), allow_duplicates=True)
    return table


def at_risk_table(cohort: Cohort, times: ArrayLike) -> pd.DataFrame:
    """What has become of the actual patients by each time. See AT_RISK_LEGEND."""
    limits = np.asarray(times, dtype=float)
    last_seen = np.where(cohort.known, cohort.time, cohort.dropout_time)
    gone = {
        label: count_up_to(np.sort(last_seen[who]), limits)
        for label, who in {
            "Died in care": cohort.died & ~cohort.lost,
            "Died, found by tracing": cohort.died & cohort.lost,
            "Censored alive": cohort.known & ~cohort.died,
            "Censored when lost, untraced": ~cohort.known,
        }.items()
    }
    at_risk = len(cohort) - sum(gone.values())
    return pd.DataFrame({f"Time ({cohort.unit})": limits, "At risk": at_risk, **gone})


def with_separators(counts: pd.DataFrame) -> pd.DataFrame:
    """A table of numbers as text, such as "1,773"."""
    return counts.map(number)


def contrast_table(
    contrasts: dict[str, pd.DataFrame], extrapolated: dict[str, Flags], unit: str
) -> pd.DataFrame:
    """Each group's difference from, and ratio to, the reference group."""
    tables = []
    for group, frame in contrasts.items():
        differences = frame[["difference", "difference_lower", "difference_upper"]].to_numpy()
        ratios = frame[["ratio", "ratio_lower", "ratio_upper"]].to_numpy()
        cells = {
            "Difference (percentage points)": [
                with_interval(*(points(value, signed=True) for value in row)) for row in differences
            ],
            "Ratio": [with_interval(*map(decimal, row)) for row in ratios],
        }
        marked = {name: _marked(column, extrapolated[group]) for name, column in cells.items()}
        tables.append(pd.DataFrame({"Group": group, **time_column(frame["time"], unit), **marked}))
    return pd.concat(tables, ignore_index=True)


def not_found_table(curve: Curve, shifted: pd.DataFrame, unit: str) -> pd.DataFrame:
    """`shifted` is the sensitivity analysis of `curve`."""
    rows = shifted[["mortality", "lower", "upper"]].to_numpy()
    cells = {
        "At the chosen odds": [percent_interval(*row) for row in rows],
        "Best case: none died": [percent(value) for value in shifted["best"]],
        "Worst case: all died": [percent(value) for value in shifted["worst"]],
    }
    return pd.DataFrame(
        time_column(curve.times, unit)
        | {"If like those found": estimate_cells(curve)}
        | {name: _marked(column, curve.extrapolated) for name, column in cells.items()}
    )


def gathered_notes(
    curves: Sequence[Curve], unit: str, labels: Sequence[str] | None = None
) -> list[Note]:
    """Each note once, led by the curves and the times that it concerns. They share their times."""
    labels = labels or _names(curves)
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


def _names(curves: Sequence[Curve]) -> list[str]:
    return [ESTIMATORS[curve.estimator].name for curve in curves]


def _marked(cells: list[str], extrapolated: Flags) -> list[str]:
    return [
        f"{cell} {EXTRAPOLATED}" if beyond else cell
        for cell, beyond in zip(cells, extrapolated, strict=True)
    ]
