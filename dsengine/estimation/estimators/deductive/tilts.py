"""The values of α at which one pass over the patients is made, and how they serve each t."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.polynomial import chebyshev

from dsengine.core.arrays import Floats

AIM = 1e-9  # for the share of a value that interpolation leaves out
FEWEST_NODES = 4


@dataclass(frozen=True)
class Tilts:
    alphas: Floats
    own_time: bool  # the a-th α is wanted only at the a-th t
    # Blends × α × t. The first gives each t its value. Any further one measures its error.
    blends: Floats

    @classmethod
    def for_every_time(cls, alphas: Floats) -> Self:
        return cls(alphas, False, np.empty((0, 0, 0)))

    @classmethod
    def one_for_each_time(cls, alphas: Floats) -> Self:
        return cls(alphas, True, np.eye(len(alphas))[None])

    @classmethod
    def spanning(cls, alphas: Floats, smooth_within: float) -> Self | None:
        """A few Chebyshev nodes, between which each t's own α is interpolated.

        The values are smooth up to `smooth_within` beyond the range of `alphas`. None if this would
        save little.
        """
        centre, half = (alphas.max() + alphas.min()) / 2, np.ptp(alphas) / 2
        if half == 0:
            return cls(alphas[:1], False, np.ones((1, 1, len(alphas))))
        if smooth_within <= 0:
            return None
        digits_a_node = np.arccosh(1 + smooth_within / half)  # Bernstein's rate
        count = max(1 + np.ceil(-np.log(AIM) / max(digits_a_node, AIM)), FEWEST_NODES)
        if count > len(alphas) / 2:
            return None
        nodes = chebyshev.chebpts1(int(count))
        to_terms = np.linalg.inv(chebyshev.chebvander(nodes, len(nodes) - 1))
        weights = (chebyshev.chebvander((alphas - centre) / half, len(nodes) - 1) @ to_terms).T
        last_term = np.broadcast_to(to_terms[-1][:, None], weights.shape)
        return cls(centre + half * nodes, False, np.array([weights, last_term]))
