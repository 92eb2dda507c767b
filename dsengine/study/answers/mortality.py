"""How many really died?"""

from dataclasses import dataclass

import pandas as pd

from dsengine.core.restriction import restrict
from dsengine.core.results import Curve, stacked
from dsengine.estimation.estimators import leading_curve
from dsengine.study.curves import CachedCurves


@dataclass(frozen=True, eq=False)
class Mortality:
    gamma: float | None
    traced: int  # who remain under that limit
    curves: tuple[Curve, ...]  # of the chosen estimators
    times: tuple[float, ...]  # of the table

    @property
    def tabulated(self) -> list[Curve]:
        return [curve.at(self.times) for curve in self.curves]

    @property
    def main(self) -> Curve:
        """The most trusted corrected curve, or else the first that could be estimated."""
        available = (curve for curve in self.curves if not curve.unavailable)
        return leading_curve(self.curves) or next(available, self.curves[0])

    @property
    def table(self) -> pd.DataFrame:
        return stacked(self.tabulated)


def estimate_mortality(study: CachedCurves, gamma: float | None, whole_curve: bool) -> Mortality:
    study.require_estimators()
    restricted, times = restrict(study.cohort, gamma), study.table_times
    curves = study.curves(gamma, whole_curve)
    return Mortality(restricted.gamma, restricted.counts.traced, curves, times)
