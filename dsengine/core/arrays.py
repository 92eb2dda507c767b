"""Array type aliases, and the blocks that keep memory bounded."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Flags = NDArray[np.bool_]

BLOCK_CELLS = 500_000
CELLS_IN_CACHE = 100_000  # the processor works faster on a table that its cache holds
FEWEST_TO_HASH = 20_000


def blocks(rows: Ints, width: int) -> Iterator[Ints]:
    """Split `rows` so that no table of rows × `width` holds more than BLOCK_CELLS numbers."""
    size = max(1, min(BLOCK_CELLS, CELLS_IN_CACHE) // max(1, width))
    for start in range(0, len(rows), size):
        yield rows[start : start + size]


def sum_by(codes: Ints, values: Floats, size: int, weights: Floats | None = None) -> Floats:
    """The sum of the rows of `values` that have each code from 0 to `size` − 1."""
    from scipy.sparse import csc_array  # it is slow to import, and Home needs none

    rows = len(codes)
    weights = np.ones(rows) if weights is None else weights
    members = csc_array((weights, codes, np.arange(rows + 1)), shape=(size, rows))
    members.check_format()  # a code out of range would write outside the result
    return members @ values


def distinct_values(values: np.ndarray) -> tuple[np.ndarray, Ints]:
    """They in rising order, and each value's position among them. None may be NaN.

    With many ties, hashing is several times faster than the sort of `np.unique`.
    """
    if len(values) < FEWEST_TO_HASH:
        return np.unique(values, return_inverse=True)
    positions, distinct = pd.factorize(values, sort=True)
    return distinct, positions


def effective_number(weights: Floats) -> float:
    """Kish's number of equally weighted patients that would be as precise."""
    return float(weights.sum() ** 2 / (weights**2).sum())
