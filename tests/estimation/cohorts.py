"""Small cohorts for the engine's tests, built without the file reader."""

import numpy as np
import pandas as pd

from dsengine.core.cohort import build_cohort
from dsengine.simulation.generators import simulate_frame

NAN = np.nan


def cohort_of(frame, baseline=(), at_dropout=("l",), **more):
    return build_cohort(
        lost=frame["robs"].to_numpy() == 0,
        traced=frame["s"].to_numpy() == 1,
        time=frame["x"].to_numpy(dtype=float),
        event=frame["delta"].to_numpy(dtype=float),
        dropout_time=frame["l"].to_numpy(dtype=float),
        potential=frame["c"].to_numpy(dtype=float) if "c" in frame else None,
        covariates=frame[list(dict.fromkeys([*baseline, *at_dropout]))],
        baseline=tuple(baseline),
        at_dropout=tuple(at_dropout),
        **more,
    )


def ten_patients():
    """Unsorted, with ties. Six stay in view; of four lost, two are traced."""
    return pd.DataFrame(
        [
            (1, 0, 4, 0, NAN, 4),
            (0, 1, 2, 1, 1, 5),
            (1, 0, 1, 1, NAN, 5),
            (0, 0, NAN, NAN, 2, 3),
            (1, 0, 2, 0, NAN, 2),
            (1, 0, 3, 1, NAN, 4),
            (0, 1, 4, 0, 3, 4),
            (1, 0, 2, 1, NAN, 3),
            (0, 0, NAN, NAN, 1, 5),
            (1, 0, 5, 0, NAN, 5),
        ],
        columns=["robs", "s", "x", "delta", "l", "c"],
    )


def tied_frame(size=70, seed=0):
    """GM-1 with times in tenths, a three-valued number and a category."""
    frame = simulate_frame("gm1", size, seed)
    frame[["l", "c", "x"]] = np.ceil(frame[["l", "c", "x"]] * 10) / 10
    frame["band"] = np.round(frame["z"] / 1.5)
    frame["site"] = pd.Categorical(np.random.default_rng(seed).choice(list("abc"), size))
    return frame
