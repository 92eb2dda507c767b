"""Pointwise intervals, from a standard error or from bootstrap draws."""

import numpy as np
from scipy.special import ndtr, ndtri

from dsengine.core.arrays import Floats
from dsengine.core.results import Interval
from dsengine.core.settings import Settings


def normal_quantile(level: float) -> float:
    return float(ndtri((1 + level) / 2))


def limits(mortality: Floats, margin: Floats, scale: str) -> tuple[Floats, Floats]:
    """Limits within 0 and 1, for a margin given on the mortality scale."""
    lower, upper = (mortality - margin).clip(0, 1), (mortality + margin).clip(0, 1)
    if scale == "loglog":
        inside = (mortality > 0) & (mortality < 1)
        hazard = -np.log1p(-mortality[inside])
        factor = np.exp(np.minimum(margin[inside] / ((1 - mortality[inside]) * hazard), 100))
        lower[inside], upper[inside] = -np.expm1(-hazard / factor), -np.expm1(-hazard * factor)
    return lower, upper


def normal_interval(mortality: Floats, se: Floats, settings: Settings) -> Interval:
    lower, upper = limits(mortality, normal_quantile(settings.level) * se, settings.interval)
    return Interval(se, lower, upper)


def bootstrap_interval(
    mortality: Floats, draws: Floats, level: float, acceleration: Floats | None = None
) -> Interval:
    """The percentile interval, or BCa given an acceleration. A failed draw is a row of NaN."""
    good = draws[~np.isnan(draws).any(axis=1)]
    counts = {"draws": len(draws), "failed_draws": len(draws) - len(good)}
    if len(good) < max(2, len(draws) // 2):
        unknown = np.full(len(mortality), np.nan)
        return Interval(unknown, unknown, unknown, **counts)
    z = np.array([[-1.0], [1.0]]) * np.full(len(mortality), normal_quantile(level))
    if acceleration is not None:
        # A draw equal to the estimate counts half: with few deaths there are many.
        below = ((good < mortality - 1e-12).mean(0) + (good <= mortality + 1e-12).mean(0)) / 2
        bias = ndtri(below.clip(0.5 / len(good), 1 - 0.5 / len(good)))
        z = bias + (bias + z) / np.maximum(1 - acceleration * (bias + z), 1e-6)
    ordered = np.sort(good, axis=0)
    ranks = np.arange(1, len(good) + 1) / (len(good) + 1)
    lower, upper = np.transpose(
        [np.interp(ndtr(z[:, time]), ranks, ordered[:, time]) for time in range(len(mortality))]
    )
    return Interval(good.std(axis=0, ddof=1), lower, upper, **counts)
