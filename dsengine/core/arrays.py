"""Array type aliases, and the blocks that keep memory bounded."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Flags = NDArray[np.bool_]

BLOCK_CELLS = 500_000


def blocks(rows: Ints, width: int) -> Iterator[Ints]:
    """Split `rows` so that no table of rows × `width` holds more than BLOCK_CELLS numbers."""
    size = max(1, BLOCK_CELLS // max(1, width))
    for start in range(0, len(rows), size):
        yield rows[start : start + size]


def sum_by(codes: Ints, values: Floats, size: int) -> Floats:
    """The sum of the rows of `values` that have each code from 0 to `size` − 1."""
    width = values.shape[1]
    cells = codes[:, None] * width + np.arange(width)
    return (
        np.bincount(cells.ravel(), values.ravel(), size * width).astype(float).reshape(size, width)
    )
