"""The deductive estimators' equation: the sum of derivatives against α, with its root."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from dsengine.cohort import Cohort
from dsengine.diagnostics.check import (
    CannotCheck,
    Chart,
    Detail,
    Finding,
    Series,
    corrected_curves,
    position_of,
)
from dsengine.estimators import ESTIMATORS
from dsengine.result import Curve
from dsengine.settings import Settings

DEDUCTIVE = ("de-cox", "de-ln")


def check_tuning(
    cohort: Cohort, curves: Sequence[Curve], time: float, settings: Settings
) -> Finding:
    # Importing it loads the compiled kernel, which is slow.
    from dsengine.estimators.deductive import derivative_profile

    chosen = [curve for curve in curves if curve.estimator in DEDUCTIVE]
    if not chosen:
        raise CannotCheck("No deductive estimator is chosen on the Mortality page.")
    if not (cohort.died & (cohort.time <= time)).any():
        raise CannotCheck("No death is known by this time, so there is nothing to balance.")
    rows, charts, concerns = [], [], []
    for curve in corrected_curves(chosen):
        name = ESTIMATORS[curve.estimator].name
        alphas, sums, root = derivative_profile(cohort, curve.estimator, time, settings)
        imbalance = 100 * sums / len(cohort)
        if settings.alpha is not None:
            concerns.append(f"{name} uses a tilt fixed under Advanced, not the solved one.")
        elif root is None:
            concerns.append(f"No tilt balances {name}, so a one-step estimate is given.")
        elif np.count_nonzero(np.diff(np.sign(sums[np.abs(imbalance) > 1e-6]))) > 1:
            concerns.append(f"Several tilts balance {name}; the nearest to 0 is used.")
        rows.append(
            {
                "Estimator": name,
                "Imbalance with no tilt (points)": np.interp(0, alphas, imbalance),
                "Tilt that balances": np.nan if root is None else root,
                "Tilt used": curve.alpha[position_of(time, curve)],
            }
        )
        series = [Series(name, alphas, sums, curve.estimator)]
        if root is not None:
            series.append(Series("Balance", np.array([root]), np.zeros(1), curve.estimator, False))
        charts.append(
            Chart(
                f"Balance of {name}",
                "Tilt",
                "Sum of patients' influence",
                tuple(series),
                y_guides=(0.0,),
            )
        )
    verdict = "A single tilt brings the models into balance with the data."
    if concerns:
        verdict = " ".join([*concerns, "Read it beside the doubly robust estimate."])
    table = pd.DataFrame(rows)
    formats = dict(zip(table.columns[1:], (".2f", ".3f", ".3f"), strict=True))
    return Finding(
        bool(concerns),
        verdict,
        (Detail("Balance of the deductive estimators", table, formats),),
        tuple(charts),
    )
