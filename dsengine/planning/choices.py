"""The choices on the Plan tracing page."""

from dataclasses import dataclass
from typing import Literal

Strategy = Literal["random", "recent", "neyman"]
PlannedEstimator = Literal["dr", "km-w"]

PLANNED_ESTIMATORS: tuple[PlannedEstimator, ...] = ("dr", "km-w")


@dataclass(frozen=True)
class StratumCost:
    stratum: str = ""  # its label
    cost: float = 1.0  # of seeking one of its dropouts


@dataclass(frozen=True)
class PlanChoices:
    time: float | None = None  # of the mortality to be measured; None picks a round one
    estimator: PlannedEstimator = "dr"
    question: Literal["margin", "number", "cost"] = "margin"  # which of the next three is fixed
    margin: float = 0.02  # half the interval's width
    number: int = 200  # of dropouts to seek
    cost: float = 200.0
    not_found: float | None = None  # the share of those sought; None takes it from the cohort
    assumed_mortality: float | None = None  # among dropouts; None learns it from the traced
    recent: float | None = None  # the longest time since dropout that counts as recent
    time_groups: int = 3
    strata: tuple[str, ...] = ()  # covariates
    costs: tuple[StratumCost, ...] = ()
    floor: float | None = None  # the smallest selection probability; None suits the cohort
    floor_for_older: bool = False  # under "recent", the others keep the floor instead of 0
    strategy: Strategy = "neyman"  # of the list that is drawn
    seed: int = 0
