"""Whether the corrected estimators tell the same story."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np

from dsengine.core.notes import Note, caution
from dsengine.core.results import Curve
from dsengine.core.units import roughly
from dsengine.estimation.estimators import ESTIMATORS

SMALLEST_GAP = 0.01


def disagreement(curves: Sequence[Curve], unit: str) -> Note | None:
    """A warning where two differ by over a point and by more than the larger standard error.

    They use the same patients, so chance alone keeps them much closer than that.
    The curves share their times.
    """
    corrected = [c for c in curves if ESTIMATORS[c.estimator].corrected and not c.unavailable]
    if not all(curve.overreaches for curve in corrected):  # those are expected to differ
        corrected = [curve for curve in corrected if not curve.overreaches]
    apart, widest, note = [], 0.0, None
    for first, second in combinations(corrected, 2):
        gap = np.abs(first.mortality - second.mortality)
        apart.append(gap > np.fmax(SMALLEST_GAP, np.fmax(first.se, second.se)))
        index = int(np.argmax(gap * apart[-1]))
        if apart[-1][index] and gap[index] > widest:
            widest = gap[index]
            note = caution(
                "estimators-disagree",
                "The corrected estimators disagree: {first} and {second} differ by {points:.1f} "
                "points at about {when}. The answer there depends on the model, which no "
                "interval allows for. Report both.",
                first=ESTIMATORS[first.estimator].name,
                second=ESTIMATORS[second.estimator].name,
                points=100 * widest,
                when=roughly(first.times[index], unit),
            )
    return replace(note, at=np.any(apart, axis=0)) if note else None
