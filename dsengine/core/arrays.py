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
CELLS_IN_CACHE = 100_000


def blocks(rows: Ints, width: int) -> Iterator[Ints]:
    """Split `rows` so that no table of rows × `width` holds more than BLOCK_CELLS numbers."""
    size = max(1, min(BLOCK_CELLS, CELLS_IN_CACHE) // max(1, width))
    for start in range(0, len(rows), size):
        yield rows[start : start + size]


def sum_by(codes: Ints, values: Floats, size: int) -> Floats:
    """The sum of the rows of `values` that have each code from 0 to `size` − 1."""
    from scipy.sparse import csc_array  # it is slow to import, and Home needs none

    rows = len(codes)
    members = csc_array((np.ones(rows), codes, np.arange(rows + 1)), shape=(size, rows))
    members.check_format()  # a code out of range would write outside the result
    return members @ values


def distinct_values(values: np.ndarray) -> tuple[np.ndarray, Ints]:
    """They in rising order, and each value's position among them. None may be NaN.

    With many ties, hashing is several times faster than the sort of `np.unique`.
    """
    positions, distinct = pd.factorize(values, sort=True)
    return distinct, positions
