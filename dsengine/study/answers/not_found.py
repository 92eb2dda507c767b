"""What if the patients sought but not found died more often, or less often?"""

from dataclasses import dataclass

import pandas as pd

from dsengine.core.results import Curve
from dsengine.estimation.estimators import leading_curve
from dsengine.estimation.inference.not_found import not_found_share, sensitivity
from dsengine.study.curves import CachedCurves


@dataclass(frozen=True, eq=False)
class NotFoundSensitivity:
    odds: float
    share: float  # of all dropouts, who would not be found
    curve: Curve
    shifted: pd.DataFrame  # along the whole curve
    tabulated: Curve

    @property
    def table(self) -> pd.DataFrame:
        rows = self.shifted[self.shifted["time"].isin(self.tabulated.times)]
        return rows.assign(
            estimator=self.curve.estimator,
            odds_ratio=self.odds,
            extrapolated=self.tabulated.extrapolated,
        )


def vary_not_found(study: CachedCurves) -> NotFoundSensitivity | None:
    """None if everyone sought was found, or if there is no corrected estimate."""
    cohort, odds = study.cohort, study.analysis.not_found_odds
    if not cohort.not_found.any() or (curve := leading_curve(study.curves())) is None:
        return None
    shifted = sensitivity(cohort, curve, odds)
    return NotFoundSensitivity(
        odds, not_found_share(cohort), curve, shifted, curve.at(study.table_times)
    )
