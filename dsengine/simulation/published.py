"""The simulation results of Qian, Frangakis and Yiannoutsos (arXiv:1902.11147, Tables 2-4)."""

import math

SIZES = (50, 100, 200, 500)
TIME = 0.7

# As printed, for each size: bias of survival, coverage and SD, all in percent.
# fmt: off
_PRINTED = {
    ("gm1", "de-cox"):
        ((0.6, 92.1, 6.5), (-0.1, 94.2, 4.6), (0.2, 93.2, 3.3), (0.0, 93.9, 2.0)),
    ("gm1", "de-ln"):
        ((0.0, 91.6, 6.7), (-0.2, 93.7, 4.6), (0.1, 92.7, 3.3), (0.0, 93.6, 2.0)),
    ("gm1", "par"):
        ((-1.5, 89.9, 6.0), (-1.9, 89.4, 4.2), (-1.9, 87.4, 3.0), (-2.1, 74.8, 1.9)),
    ("gm1", "km-s"):
        ((-0.8, 95.6, 6.9), (-1.1, 95.1, 4.9), (-0.8, 93.9, 3.4), (-0.9, 93.0, 2.2)),
    ("gm1", "km-c"):
        ((-1.4, 97.7, 6.8), (-1.7, 98.6, 4.9), (-1.4, 98.8, 3.4), (-1.5, 98.1, 2.2)),
    ("gm1", "de-cox-wrong-s"):
        ((0.4, 93.3, 6.5), (0.0, 94.8, 4.5), (0.3, 94.2, 3.3), (0.2, 94.5, 2.0)),
    ("gm1", "de-ln-wrong-s"):
        ((0.1, 92.3, 6.7), (-0.1, 94.0, 4.5), (0.3, 93.1, 3.3), (0.1, 93.9, 2.0)),
    ("gm1", "de-cox-alpha0"):
        ((1.1, 92.8, 6.3), (0.3, 94.2, 4.5), (0.3, 93.4, 3.3), (0.0, 94.3, 2.0)),
    ("gm1", "de-ln-alpha0"):
        ((-2.9, 83.7, 8.3), (-3.3, 82.1, 5.9), (-3.1, 76.9, 4.1), (-3.5, 55.7, 2.6)),
    ("gm2", "de-cox"):
        ((2.3, 85.6, 9.2), (0.3, 89.8, 6.2), (-0.2, 92.1, 4.1), (-0.4, 92.8, 2.5)),
    ("gm2", "de-ln"):
        ((0.4, 88.7, 11.6), (0.7, 91.1, 7.1), (0.7, 93.4, 4.5), (0.4, 93.8, 2.7)),
    ("gm2", "par"):
        ((0.2, 92.8, 7.2), (-0.2, 94.2, 4.7), (-0.2, 94.4, 3.3), (-0.4, 94.7, 2.0)),
    ("gm2", "km-s"):
        ((12.7, 67.4, 7.8), (12.9, 36.9, 5.3), (12.9, 8.7, 3.7), (12.6, 0.1, 2.3)),
    ("gm2", "km-c"):
        ((15.0, 62.6, 7.5), (15.2, 37.6, 5.0), (15.2, 8.8, 3.5), (14.9, 0.1, 2.3)),
    ("gm2", "de-cox-wrong-s"):
        ((2.3, 85.9, 9.3), (0.3, 89.7, 6.2), (-0.2, 92.2, 4.1), (-0.4, 92.8, 2.5)),
    ("gm2", "de-ln-wrong-s"):
        ((0.4, 88.8, 11.6), (0.7, 90.9, 7.1), (0.7, 93.1, 4.5), (0.4, 93.8, 2.7)),
    ("gm2", "de-cox-alpha0"):
        ((5.2, 82.7, 9.5), (1.5, 89.4, 6.1), (0.3, 93.5, 4.0), (-0.5, 92.9, 2.5)),
    ("gm2", "de-ln-alpha0"):
        ((3.5, 85.8, 10.4), (2.6, 89.8, 6.9), (2.6, 89.9, 4.7), (2.1, 84.4, 2.9)),
}
# fmt: on


def published(model: str, variant: str, size: int, time: float) -> tuple[float, float, float]:
    """Bias of mortality, SD and coverage, as proportions. NaN where the paper has none."""
    estimator = variant.removesuffix("-fixed-step")
    if (model, estimator) not in _PRINTED or size not in SIZES or time != TIME:
        return math.nan, math.nan, math.nan
    survival_bias, coverage, sd = _PRINTED[model, estimator][SIZES.index(size)]
    # The paper's KM.C interval uses the standard error of the cumulative hazard, so is too wide.
    comparable = math.nan if estimator == "km-c" else coverage
    return 0.0 - survival_bias / 100, sd / 100, comparable / 100
