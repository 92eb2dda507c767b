"""Mortality at one time under a selection rule, and under a run of limits γ."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from dsengine.core.cohort import Cohort
from dsengine.core.notes import Note, caution
from dsengine.core.progress import Progress, silent
from dsengine.core.results import Curve
from dsengine.core.settings import Settings
from dsengine.estimation.cautions import EXTRAPOLATION
from dsengine.estimation.engine import estimate_curve
from dsengine.selection.reach import Reach, explain_rule, reach_of
from dsengine.selection.rules import Rule, apply_rule, check_budget, thin

SPREAD = (0.1, 0.9)  # the middle 80% of thinned estimates


@dataclass(frozen=True)
class Scenario:
    """With thinning, the estimate and its limits are means over the repeats."""

    rule: Rule
    estimator: str
    time: float
    reach: Reach
    meaning: str
    mortality: float  # NaN when there is no estimate; the warnings say why
    lower: float
    upper: float
    extrapolated: bool
    warnings: tuple[Note, ...]
    spread: tuple[float, float] | None = None  # of the estimates over the repeats


def run_scenario(
    cohort: Cohort,
    rule: Rule,
    estimator: str,
    time: float,
    settings: Settings,
    progress: Progress = silent,
) -> Scenario:
    """Intervals are each estimator's own: a bootstrap of every repeat would take hours."""
    check_budget(rule)
    settings = replace(settings, bootstrap=0)
    allowed = apply_rule(cohort, rule)
    curves = []
    if rule.budget is None or rule.budget >= allowed.counts.traced:
        curves.append(estimate_curve(allowed, estimator, [time], settings, progress))
    else:
        for index, seed in enumerate(np.random.SeedSequence(settings.seed).spawn(rule.repeats)):
            progress(index / rule.repeats, f"Thinning {index + 1} of {rule.repeats}")
            thinned = thin(allowed, rule.budget, seed)
            curves.append(estimate_curve(thinned, estimator, [time], settings))
    return summarise_scenario(cohort, rule, curves)


def summarise_scenario(cohort: Cohort, rule: Rule, curves: Sequence[Curve]) -> Scenario:
    """`curves` are one estimator's, at one time: one for each thinning, or else just one."""
    estimator, time = curves[0].estimator, float(curves[0].times[0])
    estimates = np.array([[each.mortality[0], each.lower[0], each.upper[0]] for each in curves])
    estimated = estimates[~np.isnan(estimates[:, 0])]
    mortality, lower, upper = (estimated if len(estimated) else estimates).mean(axis=0).tolist()
    spread = np.quantile(estimated[:, 0], SPREAD).tolist() if len(estimated) > 1 else None
    return Scenario(
        rule,
        estimator,
        time,
        reach_of(cohort, rule),
        explain_rule(cohort, rule, time),
        mortality,
        lower,
        upper,
        extrapolated=any(curve.extrapolated[0] for curve in curves),
        warnings=_warnings(curves),
        spread=None if spread is None else (spread[0], spread[1]),
    )


def _warnings(curves: Sequence[Curve]) -> tuple[Note, ...]:
    """Each warning once. One that only some repeats gave says how many."""
    repeats: dict[str, list[Note]] = {}
    for curve in curves:
        for note in curve.notes:
            # Repeats differ in where extrapolation starts, and would each say so.
            if len(curves) > 1 and note.kind == EXTRAPOLATION:
                note = caution(EXTRAPOLATION, "Mortality at this time is extrapolated.")
            if note.warning:
                repeats.setdefault(note.text, []).append(note)
    return tuple(
        notes[0].led_by(f"In {len(notes)} of {len(curves)} repeats: " * (len(notes) < len(curves)))
        for notes in repeats.values()
    )
