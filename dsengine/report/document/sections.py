"""The report's sections, from results already computed, with the pages' own tables and figures."""

from collections.abc import Sequence

import pandas as pd

from dsengine.core.arrays import Floats
from dsengine.core.cohort import Cohort
from dsengine.core.notes import Note
from dsengine.core.plurals import counted
from dsengine.core.results import Curve
from dsengine.diagnostics.check import STATUS_WORDS, Check, overall_verdict
from dsengine.estimation.estimators import ESTIMATORS
from dsengine.estimation.inference.groups import contrast
from dsengine.estimation.inference.not_found import not_found_share, sensitivity
from dsengine.report.figures.checks import check_figure
from dsengine.report.figures.diagram import design_diagram
from dsengine.report.figures.limits import gamma_figure, restricted_estimators
from dsengine.report.figures.mortality import (
    MAX_BANDS,
    group_figure,
    mortality_figure,
    not_found_figure,
)
from dsengine.report.figures.scenarios import scenario_figure, sweep_figure, sweep_verdict
from dsengine.report.parts import Diagram, Part, Picture, Section, Table, Text, note_texts
from dsengine.report.tables import mortality as tables
from dsengine.report.tables.limits import gamma_notes, gamma_table, gamma_values
from dsengine.report.tables.scenarios import (
    THINNING_LEGEND,
    scenario_name,
    scenario_table,
    scenario_values,
    scenario_warnings,
    sweep_table,
)
from dsengine.report.text import confidence, duration, limit_label, number, percent
from dsengine.selection.reach import explain_rule
from dsengine.selection.rules import Rule
from dsengine.selection.scenarios import Scenario
from dsengine.study.analysis import Analysis

MAIN_FIGURE = "Mortality"
Times = Sequence[float] | Floats


def data_section(cohort: Cohort) -> Section:
    excluded = Text("No row of the file was excluded.")
    if cohort.excluded:
        excluded = Text(
            f"{counted(cohort.excluded, 'row')} of the file excluded from every result.",
            "warning",
        )
    diagram = Diagram(design_diagram(cohort.counts))
    return Section(
        "The cohort",
        (diagram, excluded, *(Text(note.without_row_numbers().text) for note in cohort.notes)),
    )


def mortality_section(
    cohort: Cohort,
    analysis: Analysis,
    curves: Sequence[Curve],
    banded: Sequence[Curve],
    bands: str,
    notes: Sequence[Note],
    times: Times,
) -> Section:
    """`banded` are the curves with the limits to draw, which `bands` describes."""
    picked = [curve.at(times) for curve in curves]
    at_risk = tables.at_risk_table(cohort, times)
    guidance = (ESTIMATORS[curve.estimator] for curve in curves)
    parts: tuple[Part, ...] = (
        Picture(MAIN_FIGURE, mortality_figure(banded, cohort.unit), bands),
        Table(
            "Mortality by estimator",
            tables.estimates_table(picked, cohort.unit),
            pd.concat([curve.table() for curve in picked], ignore_index=True),
            _legend(analysis, picked),
        ),
        *note_texts(notes),
        *(Text(f"{each.name}. {each.guidance}", "small") for each in guidance),
        Table(
            "Patients behind the curves",
            tables.with_separators(at_risk),
            at_risk,
            tables.AT_RISK_LEGEND,
        ),
    )
    return Section("Mortality", parts)


def group_section(
    analysis: Analysis,
    groups: dict[str, Cohort],
    curves: dict[str, Curve],
    banded: Sequence[Curve],
    notes: Sequence[Note],
    times: Times,
) -> Section:
    names = list(groups)
    unit, estimator = groups[names[0]].unit, ESTIMATORS[curves[names[0]].estimator].name
    reference = analysis.reference_group if analysis.reference_group in groups else names[0]
    picked = {name: curve.at(times) for name, curve in curves.items()}
    others = {name: curve for name, curve in picked.items() if name != reference}
    level = analysis.settings.level
    contrasts = {name: contrast(curve, picked[reference], level) for name, curve in others.items()}
    beyond = {
        name: own.extrapolated | picked[reference].extrapolated for name, own in others.items()
    }
    sizes = "; ".join(
        f"{name}: {counted(len(group), 'patient')}, {group.counts.traced:,} traced"
        for name, group in groups.items()
    )
    bands = ""
    if len(groups) <= MAX_BANDS:
        scope = "simultaneous" if analysis.simultaneous else "pointwise"
        bands = f" The {confidence(level)} confidence bands are {scope}."
    parts: list[Part] = [
        Picture(
            "Mortality by group",
            group_figure(dict(zip(names, banded, strict=True)), unit),
            f"{estimator}, fitted in each group apart. {sizes}.{bands}",
        ),
        Table(
            "Mortality by group",
            tables.estimates_table(list(picked.values()), unit, names),
            _by_group({name: curve.table() for name, curve in picked.items()}),
            _legend(analysis, list(picked.values())),
        ),
        Table(
            "Differences between groups",
            tables.contrast_table(contrasts, beyond, unit),
            _by_group(
                {name: own.assign(extrapolated=beyond[name]) for name, own in contrasts.items()}
            ).assign(reference=reference),
            f"Each group against {reference}, with {confidence(level)} confidence intervals, not "
            "adjusted for other differences between the groups.",
        ),
        *note_texts(notes),
    ]
    if analysis.reference_group not in (None, reference):
        parts.append(Text(f'These data have no group "{analysis.reference_group}".', "warning"))
    return Section(f"Groups by {analysis.group}", tuple(parts))


def not_found_section(cohort: Cohort, analysis: Analysis, curve: Curve, times: Times) -> Section:
    odds, counts = analysis.not_found_odds, cohort.counts
    shifted, picked = sensitivity(cohort, curve, odds), curve.at(times)
    rows = shifted[shifted["time"].isin(picked.times)]
    title = "Sensitivity to patients not found"
    opening = (
        f"Tracing did not find {counts.not_found:,} of the {counts.not_found + counts.traced:,} "
        f"patients sought, so about {percent(not_found_share(cohort), 0)} of all those lost would "
        "not be found. The other estimates take them to die as often as those found. Here their "
        f"odds of death are multiplied by {number(odds)}."
    )
    parts = (
        Text(opening),
        Picture(title, not_found_figure(curve, shifted, cohort.unit)),
        Table(
            title,
            tables.not_found_table(picked, rows, cohort.unit),
            rows.assign(
                estimator=curve.estimator, odds_ratio=odds, extrapolated=picked.extrapolated
            ),
            f"{ESTIMATORS[curve.estimator].name}. The share not found is taken as known. "
            + _legend(analysis, [picked]),
        ),
    )
    return Section("Patients sought but not found", parts)


def limit_parts(
    cohort: Cohort, analysis: Analysis, curves: Sequence[Curve], times: Times, time: float
) -> list[Part]:
    """The curves under the limits that the user chose. `time` is the one to comment on."""
    parts: list[Part] = []
    band = "The band is the confidence interval with no limit."
    if analysis.gamma is not None:
        limit = duration(analysis.gamma, cohort.unit)
        consequence = explain_rule(cohort, Rule(gamma=analysis.gamma), time)
        parts.append(Text(f"With a limit of {limit}: {consequence}"))
        band = f"The band is the confidence interval at {limit}, and the thin lines with no limit."
    parts += [
        Picture(
            f"{ESTIMATORS[key].name} under each limit",
            gamma_figure(curves, key, cohort.unit, analysis.gamma),
            band,
        )
        for key in restricted_estimators(analysis.estimators)
    ]
    table = Table(
        "Mortality under each limit",
        gamma_table(cohort, curves, times),
        gamma_values(curves, times),
        _legend(analysis, [curve.at(times) for curve in curves]),
    )
    return [*parts, table, *note_texts(gamma_notes(curves, times, cohort.unit))]


def sweep_parts(analysis: Analysis, swept: Sequence[Scenario], unit: str) -> list[Part]:
    title, legend = "Mortality against the limit", _scenario_legend(analysis, swept)
    labels = [limit_label(each.rule.gamma, unit) for each in swept]
    return [
        Text(sweep_verdict(swept, unit)),
        Picture(
            title,
            sweep_figure(swept, unit),
            "Bars are confidence intervals. The dashed line is the estimate with no limit.",
        ),
        Table(
            title,
            sweep_table(swept, unit),
            scenario_values(swept, unit),
            legend,
        ),
        *note_texts(scenario_warnings(swept, labels)),
    ]


def scenario_parts(analysis: Analysis, ran: Sequence[Scenario], unit: str) -> list[Part]:
    """The first scenario is the cohort as it was traced."""
    names = [scenario_name(each, unit) for each in ran]
    return [
        Picture(
            "Scenarios",
            scenario_figure(ran, unit),
            "Bars are confidence intervals. An open circle is extrapolated.",
        ),
        Table(
            "Scenarios",
            scenario_table(ran, unit),
            scenario_values(ran, unit),
            _scenario_legend(analysis, ran),
        ),
        *(Text(f"{name}: {each.meaning}") for name, each in zip(names[1:], ran[1:], strict=True)),
        *note_texts(scenario_warnings(ran, names)),
    ]


def verdict_section(checks: Sequence[Check], time: float, unit: str) -> Section:
    parts: list[Part] = [Text(overall_verdict(checks))]
    for check in checks:
        parts.append(Text(f"{check.title} {STATUS_WORDS[check.status]}.", "heading"))
        parts.append(Text(check.verdict, "warning" if check.status == "caution" else "plain"))
    parts.append(Text(f"The last two checks concern mortality by {duration(time, unit)}.", "small"))
    return Section("Diagnostics", tuple(parts))


def evidence_section(checks: Sequence[Check]) -> Section:
    parts: list[Part] = []
    for check in checks:
        if check.status != "skipped":
            parts += [Text(check.title, "heading"), Text(check.explanation, "small")]
            parts += [Picture(chart.title, check_figure(chart)) for chart in check.charts]
            parts += [
                Table(detail.title, detail.shown(), detail.frame)
                for detail in check.details
                if not detail.confidential
            ]
    return Section("Appendix: the evidence for the diagnostics", tuple(parts))


def _legend(analysis: Analysis, picked: Sequence[Curve]) -> str:
    beyond = any(curve.extrapolated.any() for curve in picked)
    level = confidence(analysis.settings.level)
    return f"Mortality with its {level} confidence interval. {tables.EXTRAPOLATED_LEGEND * beyond}"


def _scenario_legend(analysis: Analysis, ran: Sequence[Scenario]) -> str:
    sentences = {
        f"{ESTIMATORS[ran[0].estimator].name}, with {confidence(analysis.settings.level)} "
        "confidence intervals.": True,
        "They are the estimator's own, not the bootstrap's.": analysis.settings.bootstrap,
        tables.EXTRAPOLATED_LEGEND: any(each.extrapolated for each in ran),
        THINNING_LEGEND: any(each.spread for each in ran),
    }
    return " ".join(sentence for sentence, applies in sentences.items() if applies)


def _by_group(frames: dict[str, pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(frames, names=["group"]).reset_index("group").reset_index(drop=True)
