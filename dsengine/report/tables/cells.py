"""Columns of numbers as the cells of a table, and what hiding small counts does to them."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from dsengine.core.cohort import Cohort
from dsengine.core.disclosure import Disclosure
from dsengine.core.results import Curve
from dsengine.core.times import count_up_to
from dsengine.estimation.estimators import ESTIMATORS

LIMITS = ("lower", "upper")


def cells(frame: pd.DataFrame, write: Callable[..., str], *columns: str) -> list[str]:
    """`write` gets each row's values of these columns."""
    return [write(*row) for row in frame[list(columns)].to_numpy(dtype=float)]


def without_small(frame: pd.DataFrame, disclosure: Disclosure) -> pd.DataFrame:
    """Without the estimates that would give a hidden count away.

    The frame has `deaths_recorded` and `deaths_traced`, and may have `patients`.
    """
    recorded, tiny = frame["deaths_recorded"], disclosure.hides(frame.get("patients", 0))
    hidden = {
        "naive": disclosure.hides(recorded) | tiny,
        "factor": disclosure.hides(recorded) | tiny,
        "smoothed": np.broadcast_to(tiny, len(frame)),
    }
    corrected = disclosure.hides(recorded + frame["deaths_traced"]) | tiny
    hidden["factor"] = hidden["factor"] | corrected
    hidden |= dict.fromkeys(("mortality", "rate", "se", *LIMITS), corrected)
    masks = {name: hidden.get(name.partition("_")[0]) for name in frame}
    return frame.assign(
        **{name: frame[name].mask(mask) for name, mask in masks.items() if mask is not None}
    )


def curve_without_small(curve: Curve, cohort: Cohort, disclosure: Disclosure) -> Curve:
    """Without the early times, at which the curve rests on a hidden number of deaths."""
    if not disclosure:
        return curve
    dead = cohort.died if ESTIMATORS[curve.estimator].uses_tracing else cohort.recorded_death
    hidden = disclosure.hides(count_up_to(np.sort(cohort.time[dead]), curve.times))
    masked: dict[str, Any] = {
        name: np.where(hidden, np.nan, values)
        for name in ("mortality", "se", *LIMITS, "range_lower", "range_upper")
        if (values := getattr(curve, name)) is not None
    }
    return replace(curve, **masked)


def large_enough(frame: pd.DataFrame, disclosure: Disclosure) -> pd.DataFrame:
    """Without the groups whose size is hidden. Their very names may be a patient's value."""
    return frame[frame["patients"] >= disclosure.below]
