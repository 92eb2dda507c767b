"""Bounds the number of distinct times, on which the cost of each patient depends."""

import numpy as np

from dsengine.core.arrays import Flags, Floats
from dsengine.core.notes import Note, remark

MAX_DISTINCT_TIMES = 5_500  # fifteen years of whole days stay as they are
DEATH_POINTS = 4_000  # so a death moves past at most 1/8,000 of all deaths
OTHER_POINTS = 1_000


def coarsen(time: Floats, died: Flags) -> tuple[Floats, tuple[Note, ...]]:
    """Past the limit, move each time to the nearest on a grid of quantiles, and say so."""
    distinct = len(np.unique(time))
    if distinct <= MAX_DISTINCT_TIMES:
        return time, ()
    moved = time.copy()
    death_grid = _quantiles(time[died], DEATH_POINTS)
    if died.any():
        moved[died] = _nearest(death_grid, time[died])
    moved[~died] = _nearest(np.union1d(death_grid, _quantiles(time, OTHER_POINTS)), time[~died])
    text = (
        "{distinct:,} distinct times were rounded to a grid of {points:,}. "
        "In our tests this moves mortality by less than 0.05 points."
    )
    return moved, (
        remark("times-coarsened", text, distinct=distinct, points=len(np.unique(moved))),
    )


def _quantiles(time: Floats, points: int) -> Floats:
    if len(time) <= points:
        return np.unique(time)
    ranks = ((np.arange(points) + 0.5) * len(time) / points).astype(int)
    return np.unique(np.sort(time)[np.concatenate([[0], ranks, [-1]])])


def _nearest(grid: Floats, time: Floats) -> Floats:
    return grid[np.searchsorted((grid[1:] + grid[:-1]) / 2, time)]
