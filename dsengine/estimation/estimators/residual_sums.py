"""The compiled inner loop of the doubly robust estimator."""

import math

import numpy as np

from dsengine.core.arrays import Flags, Floats, Ints
from dsengine.estimation.compiling import compiled, inner

LARGEST_HAZARD = 500.0  # exp() of it is finite, and survival there is zero for all purposes
_SERIES_BELOW = 1 / 64  # steps of a hazard, nearly always. The series is quicker than exp


@inner
def _growth(hazards: Floats, size: int, risk: float, cap: float, out: Floats) -> None:
    """The share by which exp(risk × hazard), up to exp(cap), grows at each of the first steps."""
    large = 0
    for j in range(size):
        step = min(risk * hazards[j + 1], cap) - min(risk * hazards[j], cap)
        high = 1 / 24 + step * (1 / 120 + step * (1 / 720 + step * (1 / 5040)))
        out[j] = step * (1 + step * (1 / 2 + step * (1 / 6 + step * high)))
        large += step >= _SERIES_BELOW
    for j in range(size if large else 0):
        step = min(risk * hazards[j + 1], cap) - min(risk * hazards[j], cap)
        if step >= _SERIES_BELOW:
            out[j] = math.expm1(step)


@compiled
def residual_sums(
    death_hazard: Floats,
    censoring_hazard: Floats,
    censoring_cap: float,
    ends: Ints,
    death_risk: Floats,
    censoring_risk: Floats,
    exposure: Ints,
    died: Flags,
    work: Floats,
    out: Floats,
) -> None:
    """Patients × times: Σ [dN(u) − Y(u) h(u)] / [S(u) G(u−)] over death times u ≤ t.

    Both hazards are cumulative, with a 0 before the first death time. h(u) = 1 − S(u)/S(u−) is
    the discrete hazard, which keeps this exact with tied times. `work` is 2 × death times.
    """
    dying, leaving = work[0], work[1]
    for patient in range(len(out)):
        reach = exposure[patient]
        _growth(death_hazard, reach, death_risk[patient], LARGEST_HAZARD, dying)
        _growth(censoring_hazard, reach, censoring_risk[patient], censoring_cap, leaving)
        per_followed_survivor, expected, start = 1.0, 0.0, 0
        for t in range(len(ends)):
            for j in range(np.uint32(start), np.uint32(min(ends[t], reach))):
                expected += per_followed_survivor * (1 + leaving[j]) * dying[j]
                per_followed_survivor *= (1 + leaving[j]) * (1 + dying[j])
            start = ends[t]
            observed = per_followed_survivor if died[patient] and reach <= start else 0.0
            out[patient, t] = observed - expected
