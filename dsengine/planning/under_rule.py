"""The standard error of the multi-state estimator, when a plan gives some dropouts no chance."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from dsengine.core.arrays import Floats
from dsengine.core.settings import Settings
from dsengine.estimation.engine import estimate_and_errors
from dsengine.estimation.estimators import MULTISTATE
from dsengine.planning.twin import Twin

SIZES, SMALLEST = 5, 25  # of the tracing studies that are tried
PATIENTS_IN_ALL, MOST_STUDIES = 200_000, 24


@dataclass(frozen=True, eq=False)
class ErrorCurve:
    """Between the sizes that were tried, the variance is a line in 1 / the number found."""

    found: Floats
    variances: Floats

    @classmethod
    def of(cls, twin: Twin, eligible: int, time: float, settings: Settings) -> Self | None:
        """From a few studies on the twin, under all its criteria. None if too few are eligible."""
        random, criteria = np.random.default_rng(0), range(len(twin.cohort.design.eligible))
        found = np.unique(np.geomspace(min(SMALLEST, eligible / 2), eligible, SIZES).round())
        count = int(np.clip(PATIENTS_IN_ALL // len(twin.cohort), 2, MOST_STUDIES))
        errors = np.array(
            [
                [
                    estimate_and_errors(traced, MULTISTATE, np.array([time]), settings)[1, 0]
                    for traced in (study.traced(criteria, int(number)) for number in found)
                ]
                for study in (twin.study(random) for _ in range(count))
            ]
        )
        usable = np.isfinite(errors).all(axis=0)
        if usable.sum() < 2:
            return None
        variances = errors[:, usable].mean(axis=0) ** 2
        return cls(found[usable], np.maximum.accumulate(variances[::-1])[::-1])

    def standard_error(self, found: float) -> float:
        if found < self.found[0]:
            return float(np.sqrt(self.variances[0] * self.found[0] / max(found, 0.1)))
        return float(np.sqrt(np.interp(-1 / found, -1 / self.found, self.variances)))
