"""The report of this browser's analysis. It takes the very results that the pages show."""

from dataclasses import replace

from dsengine.core.cohort import Cohort
from dsengine.core.errors import InputError
from dsengine.core.horizon import usual_time
from dsengine.core.restriction import limits_in_order
from dsengine.core.results import Curve
from dsengine.estimation.estimators import leading_curve
from dsengine.estimation.inference.groups import grouping_columns, split_by
from dsengine.report.document import sections
from dsengine.report.figures.scenarios import AS_TRACED
from dsengine.report.parts import Document, Part, Section, Text
from dsengine.report.sections import methods
from dsengine.report.tables import mortality as tables
from dsengine.selection.rules import Rule
from dsengine.study.figure_style import FigureStyle
from dsengine.ui.checks import current_checks, headline_time
from dsengine.ui.criteria import gamma_panel
from dsengine.ui.criteria.scenario_panel import current_scenario, current_sweep
from dsengine.ui.mortality import choices as mortality
from dsengine.ui.shared import state, uploading

# Sections, each with its sentence for the methods paragraph.
Extras = list[tuple[Section, str]]


def current_report(cohort: Cohort) -> Document:
    """With the figures in their own labels and ranges, so that editing those recomputes nothing."""
    choices = replace(state.analysis(), figure=FigureStyle())
    key = ("report", choices, state.source())
    return state.remember(key, lambda: _build(cohort))


def _build(cohort: Cohort) -> Document:
    analysis, times, origin = state.analysis(), state.table_times(), state.source()
    curves = [state.curve(key, state.chart_times()) for key in analysis.estimators]
    leading, notes = leading_curve(curves), mortality.notes_on(curves, cohort.unit)
    extras = _groups(cohort, leading or curves[0]) + _not_found(cohort, leading)
    if cohort.traced.any():
        extras += _limits(cohort) + _scenarios(cohort)
    time = headline_time()
    checks = current_checks(cohort, time)

    own = replace(analysis.settings, bootstrap=0)
    records = state.curve("naive", state.chart_times(), settings=own)
    picked = [curve.at(times) for curve in (*curves, records)]
    summary = [Text(tables.headline(cohort, picked, analysis.settings.level), "lead")]
    if origin and origin.simulated:
        summary.append(Text("These data are simulated. They describe no real patients.", "warning"))
    if cohort.exclusion_warning:
        summary.append(Text(cohort.exclusion_warning.text, "warning"))
    if any(note.warning for note in notes):
        summary.append(Text("Read the warnings in the Mortality section before quoting it."))
    if concerns := [check.title for check in checks if check.status == "caution"]:
        summary.append(Text(f"The diagnostics call for a closer look at: {' '.join(concerns)}"))

    banded, bands = mortality.with_bands(curves), mortality.describe_bands(curves)
    tracing = uploading.uploads().tracing
    files = [(each.name, each.sha256) for each in (origin, tracing and tracing.source) if each]
    further = [sentence for _, sentence in extras if sentence]
    return Document(
        "Simulated example" if origin is None or origin.simulated else origin.name,
        (
            Section("Summary", tuple(summary)),
            sections.data_section(cohort),
            sections.mortality_section(cohort, analysis, curves, banded, bands, notes, times),
            *(section for section, _ in extras),
            sections.verdict_section(checks, time, cohort.unit),
            methods.methods_section(methods.methods_paragraph(cohort, analysis, curves, further)),
            methods.record_section(files, analysis.settings.seed),
            sections.evidence_section(checks),
        ),
    )


def _groups(cohort: Cohort, main: Curve) -> Extras:
    analysis, key = state.analysis(), main.estimator
    column = analysis.group
    if column is None:
        return []
    if column not in grouping_columns(cohort):
        return [_left_out("Groups", f'These data cannot be grouped by "{column}".')]
    groups = state.remember(("groups", column), lambda: split_by(cohort, column))
    curves = [
        state.curve(key, state.chart_times(), part=(("group", column, name), patients))
        for name, patients in groups.items()
    ]
    section = sections.group_section(
        analysis,
        groups,
        dict(zip(groups, curves, strict=True)),
        mortality.with_bands(curves),
        mortality.notes_on(curves, cohort.unit, list(groups)),
        state.table_times(),
    )
    return [(section, methods.group_sentence(column, key))]


def _not_found(cohort: Cohort, leading: Curve | None) -> Extras:
    if leading is None or not cohort.not_found.any():
        return []
    analysis = state.analysis()
    section = sections.not_found_section(cohort, analysis, leading, state.table_times())
    return [(section, methods.not_found_sentence(analysis.not_found_odds))]


def _limits(cohort: Cohort) -> Extras:
    analysis, title = state.analysis(), "If only recent dropouts had been traced"
    if cohort.potential is None:
        return [_left_out(title, "This needs each patient's potential follow-up.")]
    limits = limits_in_order(analysis.gamma, *analysis.compared_gammas)
    gammas = [gamma for gamma in limits if gamma is not None]
    parts: list[Part] = [
        Text(
            "Under a limit, a traced patient who had been lost for longer than it at the closing "
            "date is treated as never traced. The other sections use everyone traced."
        )
    ]
    if gammas:
        curves, times = gamma_panel.limited_curves(), state.table_times()
        parts += sections.limit_parts(cohort, analysis, curves, times, usual_time(cohort))
    parts += sections.sweep_parts(analysis, current_sweep(cohort), cohort.unit)
    return [(Section(title, tuple(parts)), methods.limit_sentence(gammas, cohort.unit))]


def _scenarios(cohort: Cohort) -> Extras:
    analysis = state.analysis()
    if not analysis.scenarios:
        return []
    ran, refused = [], []
    for rule in (Rule(AS_TRACED), *analysis.scenarios):
        outcome = current_scenario(cohort, rule)
        if isinstance(outcome, InputError):
            refused.append(Text(f"{rule.name or 'A scenario'} is left out. {outcome}", "warning"))
        else:
            ran.append(outcome)
    parts = (*sections.scenario_parts(analysis, ran, cohort.unit), *refused)
    sentence = methods.scenario_sentence(thinned=any(each.spread for each in ran))
    return [(Section("Other rules for whom to trace", parts), sentence)]


def _left_out(title: str, reason: str) -> tuple[Section, str]:
    return Section(title, (Text(f"Left out. {reason}", "warning"),)), ""
