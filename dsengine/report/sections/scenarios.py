"""Mortality at one time under the user's own rules for whom to trace."""

from collections.abc import Sequence

from dsengine.core.errors import InputError
from dsengine.estimation.estimators import ESTIMATORS
from dsengine.report.figures.scenarios import scenario_figure
from dsengine.report.parts import Notes, Part, Picture, Section, Table, Text
from dsengine.report.tables.mortality import EXTRAPOLATED_LEGEND
from dsengine.report.tables.scenarios import (
    THINNING_LEGEND,
    scenario_name,
    scenario_table,
    scenario_values,
    scenario_warnings,
)
from dsengine.report.text import confidence
from dsengine.selection.scenarios import Scenario
from dsengine.study.answers.scenarios import ScenarioComparison
from dsengine.study.study import Study

TITLE = "Scenarios"


def section(study: Study) -> Section | None:
    if not (study.cohort.traced.any() and study.analysis.scenarios):
        return None
    comparison = study.scenarios()
    picture, table, notes = scenario_parts(study, comparison)
    meanings, refused = [], []
    for rule, outcome in comparison.outcomes:
        if isinstance(outcome, InputError):
            refused.append(Text(f"{rule.name or 'A scenario'} is left out. {outcome}", "warning"))
        else:
            meanings.append(Text(f"{scenario_name(outcome, study.cohort.unit)}: {outcome.meaning}"))
    thinned = any(each.spread for each in comparison.ran)
    budgets = ", and smaller budgets by repeated random thinning of the traced" * thinned
    method = (
        "Other rules for whom to trace were explored by treating traced patients outside each "
        f"rule as untraced{budgets}."
    )
    parts: tuple[Part, ...] = (picture, table, *meanings, notes, *refused)
    return Section("Other rules for whom to trace", parts, method)


def scenario_parts(study: Study, comparison: ScenarioComparison) -> tuple[Picture, Table, Notes]:
    ran, unit = comparison.ran, study.cohort.unit
    caption = "Bars are confidence intervals. An open circle is extrapolated."
    return (
        Picture(TITLE, scenario_figure(ran, unit), caption),
        Table(
            TITLE,
            scenario_table(ran, unit),
            scenario_values(ran, unit),
            scenario_legend(study, ran),
        ),
        Notes(scenario_warnings(ran, [scenario_name(each, unit) for each in ran])),
    )


def scenario_legend(study: Study, ran: Sequence[Scenario], bootstrapped: bool = False) -> str:
    settings = study.analysis.settings
    sentences = {
        f"{ESTIMATORS[ran[0].estimator].name}, with {confidence(settings.level)} "
        "confidence intervals.": True,
        "They are the estimator's own, not the bootstrap's.": settings.bootstrap
        and not bootstrapped,
        EXTRAPOLATED_LEGEND: any(each.extrapolated for each in ran),
        THINNING_LEGEND: any(each.spread for each in ran),
    }
    return " ".join(sentence for sentence, applies in sentences.items() if applies)
