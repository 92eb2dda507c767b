"""Whether the corrected estimators tell the same story."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from dsengine.estimators import ESTIMATORS
from dsengine.result import Curve, Note

SMALLEST_GAP = 0.01


def disagreement(curves: Sequence[Curve]) -> Note | None:
    """A warning where two differ by over a point and by more than the larger standard error.

    They use the same patients, so chance alone keeps them much closer than that.
    The curves share their times.
    """
    corrected = [c for c in curves if ESTIMATORS[c.estimator].corrected and not c.unavailable]
    apart, widest, text = [], 0.0, ""
    for first, second in combinations(corrected, 2):
        gap = np.abs(first.mortality - second.mortality)
        apart.append(gap > np.fmax(SMALLEST_GAP, np.fmax(first.se, second.se)))
        index = int(np.argmax(gap * apart[-1]))
        if apart[-1][index] and gap[index] > widest:
            widest = gap[index]
            text = (
                f"The corrected estimators disagree: {ESTIMATORS[first.estimator].name} and "
                f"{ESTIMATORS[second.estimator].name} differ by {100 * widest:.1f} points at time "
                f"{first.times[index]:,.6g}. The answer there depends on the model, which no "
                "interval allows for. Report both."
            )
    return Note(text, warning=True, at=np.any(apart, axis=0)) if text else None
