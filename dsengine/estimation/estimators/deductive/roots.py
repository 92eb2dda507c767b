"""For each t, the root nearest α = 0 of the mean derivative.

One evaluation at an α serves every t, so all the times share one growing set of evaluations.
A general root finder would take several evaluations for each time on its own.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq

from dsengine.core.arrays import Floats

NODES = 10  # for interpolation
TRIALS_PER_ROUND = 6
NARROWEST = 1e-11  # a sign change this narrow, and not near zero, is a jump
BISECT_FROM_ROUND = 6


@dataclass(frozen=True)
class Search:
    rings: Sequence[float]  # distances from 0 at which to look for a change of sign
    lowest: Floats  # for each t, the α that a root must be above
    smooth_above: float  # below it the function has kinks, so interpolation is not trusted
    tolerance: float  # on the mean derivative


def find_roots(evaluate: Callable[[Floats], Floats], search: Search) -> Floats:
    """`evaluate` maps α to α × t. The result is NaN where no root was found."""
    rings = list(search.rings)
    alphas = np.zeros(0)
    trials = [0.0, *_next_rings(rings, search)]
    rows: list[Floats] = []
    roots: dict[int, float] = {}
    rounds_in_bracket: dict[int, int] = {}
    while True:
        fresh = np.setdiff1d(trials, alphas)
        if len(fresh):
            rows += list(evaluate(fresh))
            alphas = np.append(alphas, fresh)
        order = np.argsort(alphas)
        means = np.array(rows)[order]
        smooth: list[float] = []
        rough: list[float] = []
        widen = False
        for time in range(means.shape[1]):
            if time in roots:
                continue
            guess = _nearest_root(alphas[order], means[:, time], search.lowest[time], search)
            if guess is None:
                widen = True
                if not rings:
                    roots[time] = np.nan
            elif guess.converged:
                roots[time] = guess.alpha
            else:
                (smooth if guess.alpha > search.smooth_above else rough).append(guess.alpha)
                rounds_in_bracket[time] = rounds_in_bracket.get(time, 0) + 1
                if rounds_in_bracket[time] >= BISECT_FROM_ROUND:
                    rough.append(guess.midpoint)
        if len(roots) == means.shape[1]:
            return np.array([roots[time] for time in range(len(roots))])
        trials = _spread_out(smooth) + rough + (_next_rings(rings, search) if widen else [])


@dataclass(frozen=True)
class _Guess:
    alpha: float
    converged: bool
    midpoint: float = np.nan


def _next_rings(rings: list[float], search: Search) -> list[float]:
    """Take the next two rings off the list."""
    taken, rings[:] = rings[:2], rings[2:]
    return [max(side * ring, search.lowest.min()) for ring in taken for side in (-1, 1)]


def _spread_out(guesses: list[float]) -> list[float]:
    """A few of the guesses, far apart: interpolation between them will settle the others."""
    remaining = np.unique(guesses)
    if len(remaining) <= TRIALS_PER_ROUND:
        return remaining.tolist()
    chosen = [remaining[0], remaining[-1]]
    while len(chosen) < TRIALS_PER_ROUND:
        chosen.append(remaining[np.abs(remaining[:, None] - chosen).min(axis=1).argmax()])
    return chosen


def _nearest_root(alphas: Floats, means: Floats, lowest: float, search: Search) -> _Guess | None:
    """The root nearest 0 if it has converged, else where to look next. None without a bracket."""
    zero = np.abs(means) <= search.tolerance
    crossing = (means[:-1] * means[1:] < 0) & ~zero[:-1] & ~zero[1:] & (alphas[1:] > lowest)
    best = min(alphas[zero & (alphas >= lowest)], key=abs, default=np.inf)
    inner = np.minimum(np.abs(alphas[:-1]), np.abs(alphas[1:]))
    for index in sorted(np.flatnonzero(crossing).tolist(), key=lambda index: inner[index]):
        if inner[index] >= abs(best):
            break
        low, high = alphas[index], alphas[index + 1]
        if high - low <= NARROWEST * max(1, abs(low)):
            if abs(means[index]) < 1e4 * search.tolerance and low >= lowest:
                best = min(best, low, key=abs)
            continue
        root, error = _interpolate(alphas.tolist(), means.tolist(), index, search.smooth_above)
        if error > search.tolerance or low < search.smooth_above:
            inside = low < root < high
            return _Guess(root if inside else (low + high) / 2, False, (low + high) / 2)
        if root >= lowest:
            best = min(best, root, key=abs)
    return _Guess(float(best), True) if np.isfinite(best) else None


def _interpolate(
    alphas: list[float], means: list[float], index: int, smooth_above: float
) -> tuple[float, float]:
    """The root in the bracket of a polynomial through nearby points, and its likely residual."""
    low, high = alphas[index], alphas[index + 1]
    secant = low + (high - low) * means[index] / (means[index] - means[index + 1])
    chosen = [index, index + 1]
    for other in sorted(range(len(alphas)), key=lambda other: abs(alphas[other] - secant)):
        distance = abs(alphas[other] - secant)
        # A point crowded against another would only magnify rounding error.
        apart = min(abs(alphas[other] - alphas[node]) for node in chosen) > 0.02 * distance
        if apart and (alphas[other] >= smooth_above or low < smooth_above):
            chosen.append(other)
        if len(chosen) == (NODES if low >= smooth_above else 4):
            break
    nodes, differences = [alphas[node] for node in chosen], [means[node] for node in chosen]
    for order in range(1, len(nodes)):
        for at in range(len(nodes) - 1, order - 1, -1):
            gap = nodes[at] - nodes[at - order]
            differences[at] = (differences[at] - differences[at - 1]) / gap

    def terms(alpha: float) -> list[float]:
        product, parts = 1.0, []
        for node, difference in zip(nodes, differences, strict=True):
            parts.append(difference * product)
            product *= alpha - node
        return parts

    root = brentq(lambda alpha: sum(terms(alpha)), low, high, xtol=1e-15, disp=False)
    return root, max(map(abs, terms(root)[-2:]))
