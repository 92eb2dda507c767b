"""The options of a tracing plan, laid over the saved ones."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from typing_extensions import TypedDict  # pydantic needs this one before Python 3.12

from dsengine.core.advice import joined, option_name
from dsengine.core.errors import InputError
from dsengine.planning.choices import (
    PlanChoices,
    PlannedEstimator,
    SiteAllocation,
    Strategy,
    StratumCost,
)
from dsengine.study.keywords import Names, Proportion, YesNo, checked_keywords

QUESTIONS = ("margin", "number", "cost")


class PlanOptions(TypedDict, total=False):
    """docs/reference.md says what each does. None keeps the default, or the saved choice."""

    margin: Proportion
    number: int | None
    cost: float | None
    time: float | None
    estimator: PlannedEstimator | None
    not_found: Proportion
    assumed_mortality: Proportion
    recent: float | None
    rule: Names
    time_groups: int | None
    strata: Names
    by_site: SiteAllocation | None
    costs: Mapping[str, float] | None
    floor: Proportion
    floor_for_older: YesNo
    strategy: Strategy | None
    seed: int | None
    again: int | None


def apply_plan_options(choices: PlanChoices, options: Mapping[str, Any]) -> PlanChoices:
    given = checked_keywords(PlanOptions, options)
    asked = [name for name in QUESTIONS if name in given]
    if len(asked) > 1:
        raise InputError("Give only one of " + joined(", ", map(option_name, QUESTIONS)) + ".")
    if asked:
        given["question"] = asked[0]
    if given.get("rule"):
        given.setdefault("strategy", "rule")
    if "costs" in given:
        given["costs"] = tuple(StratumCost(*pair) for pair in given["costs"].items())
    return replace(choices, **given)
