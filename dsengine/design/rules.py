"""Selection rules: which dropouts a tracing study would have been allowed to seek."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Condition:
    """Keeps the dropouts whose covariate is among `levels`, or else from `low` to `high`."""

    column: str = ""
    low: float | None = None
    high: float | None = None
    levels: tuple[str, ...] | None = None


@dataclass(frozen=True)
class Rule:
    """A dropout can be traced only if every part allows it. All limits are inclusive."""

    name: str = ""
    gamma: float | None = None  # the longest time from dropout to the closing date
    dropout_from: float | None = None  # a window of time from enrolment to dropout
    dropout_to: float | None = None
    conditions: tuple[Condition, ...] = ()
    budget: int | None = None  # how many of the traced are kept, at random
    repeats: int = 20  # of that random thinning
