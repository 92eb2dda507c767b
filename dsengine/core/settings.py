"""How to estimate: the choices that all estimators share."""

import math
from dataclasses import dataclass, replace
from typing import Literal, Self

from dsengine.core.errors import InputError
from dsengine.core.saved_types import Number, String, Switch, Whole

IntervalKind = Literal["gamma", "loglog", "symmetric"]

PAPER_EPSILON = 1e-4
SMALLEST_EPSILON = 1e-10  # below this a derivative is mostly rounding error
MIN_DRAWS = 20
UNSEEN_HAZARD = (0.25, 1.0)
LARGEST_FACTOR = 100


@dataclass(frozen=True)
class Settings:
    epsilon: Number | None = None  # None scales the step to each patient
    alpha: Number | None = None  # None solves for it
    selection: tuple[String, ...] | None = None  # the selection model's covariates; None is all
    level: Number = 0.95
    interval: IntervalKind = "gamma"
    bootstrap: Whole = 0  # draws that refit everything; 0 keeps each estimator's own interval
    bca_draws: Whole = 1000  # for km-s
    isotonic: Switch = False
    seed: Whole = 0
    # In time after dropout that nobody saw, the hazard lies between these multiples of its last
    # value. The estimate takes their geometric mean.
    unseen_hazard: tuple[Number, ...] = UNSEEN_HAZARD

    def __post_init__(self) -> None:
        if self.epsilon is not None and not SMALLEST_EPSILON <= self.epsilon < 1:
            raise InputError(
                f"epsilon must be at least {SMALLEST_EPSILON:g} and below 1, not {self.epsilon}. "
                "Leave it out to scale the step to each patient."
            )
        if self.alpha is not None and not math.isfinite(self.alpha):
            raise InputError("alpha must be a finite number. Leave it out to solve for it.")
        if not 0 < self.level < 1:
            raise InputError(f"The confidence level is a share such as 0.95, not {self.level}.")
        if self.bca_draws < MIN_DRAWS or (self.bootstrap and self.bootstrap < MIN_DRAWS):
            raise InputError(f"A bootstrap needs at least {MIN_DRAWS} draws.")
        if self.seed < 0:
            raise InputError(f"The seed must be a whole number from 0 up, not {self.seed}.")
        factors = self.unseen_hazard
        if len(factors) != 2 or not 0 < factors[0] <= factors[1] <= LARGEST_FACTOR:
            raise InputError(
                "The death rate in unseen time takes two multiples, such as 0.25 and 1. Give the "
                f"lower first, each above 0 and at most {LARGEST_FACTOR}."
            )

    def as_in_paper(self) -> Self:
        return replace(
            self,
            epsilon=PAPER_EPSILON,
            alpha=None,
            selection=None,
            level=0.95,
            interval="symmetric",
            bootstrap=0,
            bca_draws=1000,
            isotonic=False,
        )


def middle_factor(unseen_hazard: tuple[float, ...]) -> float:
    """The multiple that an estimate assumes: the geometric mean of the lowest and the highest."""
    return math.sqrt(math.prod(unseen_hazard))
