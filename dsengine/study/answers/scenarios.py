"""What if other rules had decided whom to trace?"""

from dataclasses import dataclass

from dsengine.core.errors import InputError
from dsengine.selection.rules import Rule
from dsengine.selection.scenarios import Scenario, run_scenario
from dsengine.study.curves import CachedCurves

AS_TRACED = Rule("As traced")


@dataclass(frozen=True, eq=False)
class ScenarioComparison:
    as_traced: Scenario
    # A saved rule may not fit this cohort. That must not hide the others.
    outcomes: tuple[tuple[Rule, Scenario | InputError], ...]

    @property
    def ran(self) -> list[Scenario]:
        return [self.as_traced, *(each for _, each in self.outcomes if isinstance(each, Scenario))]


def compare_scenarios(study: CachedCurves) -> ScenarioComparison:
    outcomes: list[tuple[Rule, Scenario | InputError]] = []
    for step, rule in study.in_steps(study.analysis.scenarios):
        try:
            outcomes.append((rule, scenario_under(step, rule)))
        except InputError as error:
            outcomes.append((rule, error))
    return ScenarioComparison(scenario_under(study, AS_TRACED), tuple(outcomes))


def scenario_under(study: CachedCurves, rule: Rule) -> Scenario:
    choices = (rule, scenario_estimator(study), scenario_time(study), study.analysis.settings)
    return study.cache.get(
        ("scenario", *choices), lambda: run_scenario(study.cohort, *choices, study.progress)
    )


def scenario_estimator(study: CachedCurves) -> str:
    """Of the sweep and the scenarios."""
    return study.analysis.scenario_estimator or study.corrected_estimator


def scenario_time(study: CachedCurves) -> float:
    time = study.analysis.scenario_time
    return study.usual_time if time is None else time
