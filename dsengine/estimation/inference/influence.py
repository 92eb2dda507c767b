"""Gathers patients' influence values block by block, keeping only what inference needs."""

import numpy as np

from dsengine.core.arrays import BLOCK_CELLS, Floats, Ints
from dsengine.core.results import Influence

TOP_PATIENTS = 10
LARGEST_LEVERAGE = 0.5


def leverage_allowance(leverage: Floats) -> Floats:
    """The share by which a residual would grow if its own patient were left out of the fit.

    With a hundred traced patients, standard errors are about 4% short without it.
    """
    capped = leverage.clip(0, LARGEST_LEVERAGE)
    return capped / (1 - capped)


class InfluenceCollector:
    def __init__(self, patients: int, times: int) -> None:
        self._patients = patients
        self._sums = np.zeros(times)
        self._products = np.zeros((times, times))
        self._extreme_values: Floats = np.empty((0, times))
        self._extreme_patients: Ints = np.empty((0, times), dtype=np.int64)
        small = times == 1 or patients * times <= BLOCK_CELLS
        self._values = np.empty((patients, times)) if small else None

    @property
    def mean(self) -> Floats:
        return self._sums / self._patients

    def add(self, positions: Ints, values: Floats) -> None:
        """`values` is these patients × times. Every patient is added exactly once."""
        self._sums += values.sum(axis=0)
        self._products += values.T @ values
        if self._values is not None:
            self._values[positions] = values
        # The centre is not known yet, so both ends are kept.
        patients = np.broadcast_to(positions[:, None], values.shape)
        values = np.concatenate([self._extreme_values, values])
        patients = np.concatenate([self._extreme_patients, patients])
        if len(values) > 2 * TOP_PATIENTS:
            order = np.argpartition(values, [TOP_PATIENTS, -TOP_PATIENTS], axis=0)
            ends = np.concatenate([order[:TOP_PATIENTS], order[-TOP_PATIENTS:]])
            values = np.take_along_axis(values, ends, axis=0)
            patients = np.take_along_axis(patients, ends, axis=0)
        self._extreme_values, self._extreme_patients = values, patients

    def finish(self, centre: Floats | float = 0.0) -> Influence:
        """The influence of each patient is the value added, less `centre`."""
        centre = np.broadcast_to(centre, self._sums.shape)
        cross = np.outer(self._sums, centre)
        squares = self._products - cross - cross.T + self._patients * np.outer(centre, centre)
        # What is left of a variance of zero after the subtraction is rounding error.
        real = np.diag(squares) > 1e-13 * np.diag(self._products)
        extremes = self._extreme_values - centre
        top = np.argsort(-np.abs(extremes), axis=0, kind="stable")[:TOP_PATIENTS]
        return Influence(
            covariance=squares * np.outer(real, real) / self._patients**2,
            top_patients=np.take_along_axis(self._extreme_patients, top, axis=0),
            top_values=np.take_along_axis(extremes, top, axis=0),
            values=None if self._values is None else self._values - centre,
        )
