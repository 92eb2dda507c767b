"""What if the patients sought but not found died more, or less, often than those found?"""

import numpy as np
import pandas as pd

from dsengine.core.arrays import Floats
from dsengine.core.cohort import Cohort
from dsengine.core.errors import InputError
from dsengine.core.results import Curve
from dsengine.estimation.models.exits import Exits


def not_found_share(cohort: Cohort) -> float:
    """The share of all dropouts that tracing would not find, judged from those sought."""
    if not cohort.not_found.any():
        return 0.0
    sought, weights, within = cohort.sought, cohort.weights, cohort.design.within
    if cohort.probability is not None:
        weights = weights / cohort.probability
    elif within:
        stands_for = within.total(weights * cohort.lost) / within.total(weights * sought).clip(
            1e-12
        )
        weights = weights * stands_for[within.codes]
    return float(np.average(cohort.not_found[sought], weights=weights[sought]))


def sensitivity(cohort: Cohort, curve: Curve, odds_ratio: float) -> pd.DataFrame:
    """Mortality when the unfindable have `odds_ratio` times the odds of death of the findable.

    Only patients already lost by t are concerned: the rest were seen alive or dead. In the best
    case none of the unfindable has died, and in the worst all have. The interval's limits are
    shifted like the estimate, which takes the share not found as known.
    """
    if not 0 < odds_ratio < np.inf:
        raise InputError(f"The odds ratio must be a number above 0, not {odds_ratio}.")
    exits = Exits(cohort, cohort.recorded_time, cohort.recorded_death | cohort.lost, curve.times)
    died_in_care, lost = exits.incidence(cohort.recorded_death), exits.incidence(cohort.lost)
    unfindable = not_found_share(cohort) * lost

    def risk_once_lost(mortality: Floats) -> Floats:
        return ((mortality - died_in_care) / np.where(lost > 0, lost, np.inf)).clip(0, 1)

    def shifted(mortality: Floats) -> Floats:
        risk = risk_once_lost(mortality)
        theirs = odds_ratio * risk / (1 - risk + odds_ratio * risk)
        return mortality + unfindable * (theirs - risk)

    best = curve.mortality - unfindable * risk_once_lost(curve.mortality)
    return pd.DataFrame(
        {
            "time": curve.times,
            "mortality": shifted(curve.mortality),
            "lower": shifted(curve.lower),
            "upper": shifted(curve.upper),
            "best": best,
            "worst": np.minimum(best + unfindable, 1),
        }
    )
