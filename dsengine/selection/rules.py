"""Selection rules: which dropouts a tracing study would have been allowed to seek."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from dsengine.core.arrays import Flags
from dsengine.core.cohort import Cohort
from dsengine.core.errors import InputError
from dsengine.core.restriction import lost_too_long, never_eligible, restrict
from dsengine.core.saved_types import Number, String, Whole
from dsengine.core.times import later
from dsengine.estimation.models.covariates import comparable_columns, number_rows

MAX_REPEATS = 200


@dataclass(frozen=True)
class Condition:
    """Keeps the dropouts whose covariate is among `levels`, or else from `low` to `high`."""

    column: String = ""
    low: Number | None = None
    high: Number | None = None
    levels: tuple[String, ...] | None = None


@dataclass(frozen=True)
class Rule:
    """A dropout can be traced only if every part allows it. All limits are inclusive."""

    name: String = ""
    gamma: Number | None = None  # the longest time from dropout to the closing date
    dropout_from: Number | None = None  # a window of time from enrolment to dropout
    dropout_to: Number | None = None
    conditions: tuple[Condition, ...] = ()
    budget: Whole | None = None  # how many of the traced are kept, at random
    repeats: Whole = 20  # of that random thinning


def untraceable(cohort: Cohort, rule: Rule) -> Flags:
    """The dropouts who have no chance of being traced. A budget leaves everyone a chance."""
    barred = _outside(cohort.dropout_time, rule.dropout_from, rule.dropout_to, "dropout time")
    barred |= never_eligible(cohort)
    if rule.gamma is not None:
        barred |= lost_too_long(cohort, rule.gamma)
    for condition in rule.conditions:
        barred |= _fails(cohort, condition)
    return barred & cohort.lost


def apply_rule(cohort: Cohort, rule: Rule) -> Cohort:
    """The pseudo data set under the rule, before any thinning to its budget."""
    return restrict(cohort.withhold(untraceable(cohort, rule)), rule.gamma)


def thin(cohort: Cohort, budget: int, seed: int | np.random.SeedSequence) -> Cohort:
    """Keep `budget` of the traced at random. The order of the rows does not change who."""
    traced = np.flatnonzero(cohort.traced)
    traits = [cohort.time, cohort.died, cohort.dropout_time]
    traits += comparable_columns(cohort, cohort.covariates_in_use)
    traits += [np.nan_to_num(key) for key in cohort.design.sort_keys()]
    order = np.argsort(number_rows(*(trait[traced] for trait in traits)), kind="stable")
    dropped = np.zeros(len(cohort), dtype=bool)
    dropped[np.random.default_rng(seed).permutation(traced[order])[budget:]] = True
    return cohort.withhold(dropped)


def check_budget(rule: Rule) -> None:
    if rule.budget is not None and rule.budget < 1:
        raise InputError(f"A budget must keep at least 1 traced patient, not {rule.budget}.")
    if not 1 <= rule.repeats <= MAX_REPEATS:
        raise InputError(f"Thinning is repeated 1 to {MAX_REPEATS} times, not {rule.repeats}.")


def describe_rule(rule: Rule, unit: str) -> str:
    """Who may be traced, in words. It quotes the user's own column names and values."""
    parts = []
    if rule.gamma is not None:
        parts.append(f"lost for at most {rule.gamma:,.6g} {unit}")
    if window := _describe_range(rule.dropout_from, rule.dropout_to):
        parts.append(f"dropped out {window} {unit} after enrolment")
    for condition in rule.conditions:
        if condition.levels is not None:
            parts.append(f"{condition.column} is {' or '.join(condition.levels) or 'nothing'}")
        else:
            limits = _describe_range(condition.low, condition.high)
            parts.append(f"{condition.column} {limits or 'recorded'}")
    if rule.budget is not None:
        parts.append(f"at most {rule.budget:,} traced")
    return "; ".join(parts) or "no restriction"


def _describe_range(low: float | None, high: float | None) -> str:
    if low is None:
        return "" if high is None else f"at most {high:,.6g}"
    return f"at least {low:,.6g}" if high is None else f"{low:,.6g} to {high:,.6g}"


def _fails(cohort: Cohort, condition: Condition) -> Flags:
    """A dropout whose value is missing cannot be shown to meet the condition, so fails it."""
    if condition.column not in cohort.covariates:
        raise InputError(
            f'The rule names the column "{condition.column}", which this cohort does not have. '
            "Remove the scenario, or load a file with that column."
        )
    column = cohort.covariates[condition.column]
    has_levels = isinstance(column.dtype, pd.CategoricalDtype)
    if has_levels != (condition.levels is not None):
        now, then = ("categories", "numbers") if has_levels else ("numbers", "categories")
        raise InputError(
            f'The column "{condition.column}" holds {now}, but the rule was made for {then}. '
            "Remove the scenario and add it again."
        )
    missing = column.isna().to_numpy()
    if condition.levels is not None:
        return missing | ~column.astype(str).isin(condition.levels).to_numpy()
    values = column.to_numpy(dtype=float)
    return missing | _outside(values, condition.low, condition.high, f'"{condition.column}"')


def _outside(values: np.ndarray, low: float | None, high: float | None, what: str) -> Flags:
    if low is not None and high is not None and low > high:
        raise InputError(f"The range of {what} runs from {low:g} down to {high:g}. Swap the two.")
    outside = np.zeros(len(values), dtype=bool)
    if low is not None:
        outside |= later(low, values)
    if high is not None:
        outside |= later(values, high)
    return outside
