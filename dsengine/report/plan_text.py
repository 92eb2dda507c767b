"""What a tracing plan says in words."""

from collections.abc import Iterator, Mapping

import numpy as np

from dsengine.cautions import FEW_TRACED_DEATHS
from dsengine.design.plan_choices import Strategy
from dsengine.design.plan_defaults import traced_deaths
from dsengine.design.planning import Plan, Planner
from dsengine.plurals import counted
from dsengine.report.plan import costs_differ, plus_minus, strategy_name
from dsengine.report.text import decimal, duration, number, percent
from dsengine.result import Curve, Note
from dsengine.times import later


def plan_headline(planner: Planner, plans: Mapping[Strategy, Plan]) -> str:
    """Neyman's allocation against simple random selection."""
    best, random, choices = plans["neyman"], plans["random"], planner.choices
    subject = f"mortality by {duration(planner.given.time, planner.cohort.unit)}"
    whom = counted(best.number, "more dropout" if planner.earlier.any() else "dropout")
    if choices.question != "margin":
        best_cost, random_cost = (
            f" at a cost of {decimal(plan.cost, 0)}"
            if choices.question == "cost" or costs_differ(planner)
            else ""
            for plan in (best, random)
        )
        return (
            f"Seeking {whom}{best_cost} should give {subject} to within {plus_minus(best.margin)} "
            f"points if the most informative are chosen, against {plus_minus(random.margin)} "
            f"with simple random selection{random_cost}."
        )
    target = f"±{number(100 * choices.margin)} points"
    if not planner.meets_request(best):
        text = (
            f"Tracing cannot give {subject} to within {target}. Seeking all {best.number:,} who "
            f"have not been sought would give {plus_minus(best.margin)}"
        )
        if planner.narrowest_margin > choices.margin:
            return f"{text}. A narrower interval needs a larger cohort."
        return f"{text}, as some are not found. Finding more of those sought would narrow it."
    if not best.number:
        return f"As many as you have already traced typically give {subject} to within {target}."
    text = f"To know {subject} to within {target}, seek {whom}, choosing the most informative"
    if costs_differ(planner):
        return (
            f"{text} for their cost. That costs about {decimal(best.cost, 0)}, against "
            f"{decimal(random.cost, 0)} with simple random selection."
        )
    return f"{text}. Simple random selection would need {random.number:,}."


def plan_notes(
    planner: Planner, plans: Mapping[Strategy, Plan], present: Curve | None
) -> list[Note]:
    """`present` is the estimate at the planning time from the tracing done so far."""
    warnings = [*_departures(planner, plans), *_recent_warnings(planner, plans), *_doubts(planner)]
    if few := [key for key, plan in plans.items() if plan.deaths < FEW_TRACED_DEATHS]:
        warnings.append(
            f"{', '.join(strategy_name(planner, key) for key in few)}: expect fewer than "
            f"{FEW_TRACED_DEATHS} traced deaths. With so few, the estimate can be less precise "
            "than predicted here."
        )
    remarks = _basis(planner, present)
    return [*(Note(text, warning=True) for text in warnings), *map(Note, remarks)]


def _departures(planner: Planner, plans: Mapping[Strategy, Plan]) -> Iterator[str]:
    """Where the floor or the number of dropouts overruled what was asked."""
    choices = planner.choices
    names: dict[str, list[str]] = {}
    for strategy, plan in plans.items():
        allocation = planner.allocations[strategy]
        short = {
            "number": plan.number < choices.number,
            "cost": plan.number == allocation.most and plan.cost < choices.cost,
            "margin": False,
        }[choices.question]
        overruled = choices.question == "margin" or not planner.meets_request(plan)
        if short:
            text = f"only {plan.number:,} can still be sought, so the plan seeks them all."
        elif overruled and 0 < plan.number == allocation.fewest:
            text = (
                f"giving everyone a chance of at least {percent(planner.given.floor, 2)} takes "
                f"{counted(plan.number, 'dropout')}. To seek fewer, lower that smallest chance."
            )
        else:
            continue
        names.setdefault(text, []).append(strategy_name(planner, strategy))
    for text, concerned in names.items():
        yield f"{', '.join(concerned)}: {text}"


def _recent_warnings(planner: Planner, plans: Mapping[Strategy, Plan]) -> Iterator[str]:
    if planner.given.recent is None:
        return
    limit = duration(planner.given.recent, planner.cohort.unit)
    if "recent" not in plans:
        yield f"Recent dropouts are not compared: none of those unsought was lost within {limit}."
    elif left_out := plans["recent"].unreachable:
        yield (
            f"Recent dropouts only gives no chance to the {left_out:,} who have been lost for more "
            f"than {limit}. The estimate would assume that they fared like the recent ones, and "
            "its interval does not show that risk of bias, so do not choose it on width."
        )


def _doubts(planner: Planner) -> Iterator[str]:
    cohort, given = planner.cohort, planner.given
    when = duration(given.time, cohort.unit)
    deaths = traced_deaths(cohort, given.time)
    if later(cohort.dropout_time[cohort.lost], given.time).all():
        yield f"Nobody was lost by {when}, so tracing can reveal no death by then."
    elif given.assumed_mortality is None and deaths < FEW_TRACED_DEATHS:
        yield (
            f"Only {deaths} traced deaths by {when} carry this prediction, so it is rough. "
            "Try an assumed mortality among dropouts as well."
        )
    if any(each.stratum not in planner.strata.labels for each in planner.choices.costs):
        yield (
            "The groups have changed since you set their costs, and each new group costs 1. "
            "Check the costs under the options above."
        )


def _basis(planner: Planner, present: Curve | None) -> Iterator[str]:
    cohort, given = planner.cohort, planner.given
    when = duration(given.time, cohort.unit)
    if given.assumed_mortality is None:
        share = planner.law.mortality(cohort.dropout_time[cohort.lost], given.time)
        basis = (
            f"Going by {traced_deaths(cohort, given.time):,} traced deaths, {percent(share, 0)} of "
            f"those lost by {when} were dead by then"
        )
    else:
        basis = (
            f"This assumes that {percent(given.assumed_mortality, 0)} of those lost by {when} were "
            f"dead by then, which would make mortality {percent(planner.forecast.mortality)}"
        )
    yield f"{basis}. Predictions are for a typical study: yours will be somewhat wider or narrower."
    if given.not_found:
        yield "Those not found are taken to be like those found. If not, more tracing is no cure."
    else:
        yield "This counts on finding everyone sought. Published studies missed 12% to 84%."
    if present is not None and np.isfinite(margin := (present.upper[0] - present.lower[0]) / 2):
        yield (
            f"The {cohort.counts.traced:,} traced so far gave {plus_minus(margin)} points. The "
            "chart starts from what that many would typically give."
        )
    if planner.earlier.any() and cohort.probability is None:
        yield (
            "The file has no selection probabilities for the earlier tracing, so they were fitted "
            "from who was sought. If you know them, give that column on the Data page."
        )
    yield (
        f"The most informative selection is tuned to {when}. It seeks few who were lost later, so "
        "plan for the latest time that you will report."
    )
    if cohort.potential is None:
        yield (
            "Recent dropouts are not compared: that needs the closing date or each patient's "
            "potential follow-up."
        )
