"""What if only recent dropouts had been traced?"""

from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from dsengine.core.advice import option_name
from dsengine.core.cohort import Cohort
from dsengine.core.errors import InputError
from dsengine.core.restriction import limits_in_order, require_potential, restrict
from dsengine.core.results import Curve, stacked
from dsengine.estimation.estimators import ESTIMATORS
from dsengine.selection.reach import FEW_STOPS, gamma_stops
from dsengine.selection.rules import Rule
from dsengine.selection.scenarios import Scenario, summarise_scenario
from dsengine.study.answers.scenarios import scenario_estimator, scenario_time, scenario_under
from dsengine.study.curves import CachedCurves


@dataclass(frozen=True, eq=False)
class LimitCurves:
    """A curve for each estimator and limit γ, all on the same times."""

    estimators: tuple[str, ...]
    curves: tuple[Curve, ...]
    times: tuple[float, ...]  # of the table

    @property
    def table(self) -> pd.DataFrame:
        return stacked(curve.at(self.times) for curve in self.curves)


def curves_under_limits(study: CachedCurves) -> LimitCurves:
    """With no limit and with the user's own, for the estimators that a limit can change."""
    analysis = study.analysis
    # The slider's own default is in its table, though the user may not have ticked it.
    chosen = (
        *analysis.estimators,
        *[scenario_estimator(study)] * (not analysis.scenario_estimator),
    )
    keys = tuple(key for key in ESTIMATORS if key in chosen and ESTIMATORS[key].uses_tracing)
    keys = keys or (study.corrected_estimator,)
    gammas = limits_in_order(analysis.gamma, *analysis.compared_gammas)
    steps = study.with_choices(estimators=keys).in_steps(gammas)
    curves = tuple(curve for step, gamma in steps for curve in step.curves(gamma))
    return LimitCurves(keys, curves, study.table_times)


def sweep_limits(study: CachedCurves) -> tuple[Scenario, ...]:
    """One estimator at one time, from the shortest round limit to no limit."""
    rules = [Rule(gamma=gamma) for gamma in _round_limits(study.cohort)]
    return tuple(scenario_under(step, rule) for step, rule in study.in_steps(rules))


@dataclass(frozen=True, eq=False)
class FullSweep:
    table: pd.DataFrame  # every estimator and time, under each limit that was asked for
    scenarios: tuple[Scenario, ...]  # one estimator and time, under those and under no limit


def sweep_in_full(study: CachedCurves, gammas: Sequence[float] | None) -> FullSweep:
    """The numbers of `Study.mortality` under each limit, by default the round ones and none."""
    study.require_estimators()
    cohort, analysis = study.cohort, study.analysis
    if gammas is None:
        asked = _round_limits(cohort)
    else:
        asked = [restrict(cohort, gamma).gamma for gamma in sorted(set(gammas))]
    if not asked:
        raise InputError("Give at least one limit, or leave " + option_name("gammas") + " out.")
    estimator, time = analysis.scenario_estimator or study.corrected_estimator, scenario_time(study)
    if analysis.scenario_time is None and time not in study.table_times:
        time = study.table_times[-1]
    times = study.times_for(whole_curve=False) if time in study.table_times else [time]
    tables, scenarios = [], []
    for step, gamma in study.in_steps(limits_in_order(*asked)[::-1]):
        own = step.curve(estimator, times, gamma).at([time])
        scenarios.append(summarise_scenario(cohort, Rule(gamma=gamma), [own]))
        if gamma in asked:
            curves = step.curves(gamma, whole_curve=False)
            table = stacked(curve.at(study.table_times) for curve in curves)
            tables.append(table.assign(traced=scenarios[-1].reach.traced))
    return FullSweep(pd.concat(tables, ignore_index=True), tuple(scenarios))


def _round_limits(cohort: Cohort) -> list[float | None]:
    require_potential(cohort)
    return [*gamma_stops(cohort, FEW_STOPS), None]
