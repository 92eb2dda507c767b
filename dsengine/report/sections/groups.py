"""Mortality by group, and each group against the reference."""

from dsengine.core.errors import InputError
from dsengine.core.plurals import counted
from dsengine.estimation.estimators import ESTIMATORS
from dsengine.report.figures.mortality import MAX_BANDS, group_figure
from dsengine.report.parts import Download, Notes, Picture, Section, Table
from dsengine.report.sections.curve_notes import notes_on
from dsengine.report.tables.mortality import contrast_table, estimates_legend, estimates_table
from dsengine.report.text import confidence
from dsengine.study.answers.groups import GroupComparison, by_group
from dsengine.study.study import Study


def section(study: Study) -> Section | None:
    if study.analysis.group is None:
        return None
    estimator = study.mortality().main.estimator
    try:
        comparison = study.groups(estimator)
    except InputError as error:
        return Section.left_out("Groups", str(error))
    parts = (
        group_picture(study, comparison),
        *group_tables(study, comparison),
        group_notes(study, comparison),
        Download("Download the comparison (CSV)", "mortality-by-group.csv", comparison.table),
    )
    method = (
        f"Groups by “{comparison.column}” were fitted apart ({ESTIMATORS[estimator].name}), and "
        "compared by the difference and the ratio of mortality, without adjustment."
    )
    return Section(f"Groups by {comparison.column}", parts, method)


def group_picture(study: Study, comparison: GroupComparison) -> Picture:
    analysis, caption = study.analysis, group_sizes(comparison)
    if len(comparison.curves) <= MAX_BANDS:
        scope = "simultaneous" if analysis.simultaneous else "pointwise"
        caption += f" The {confidence(analysis.settings.level)} confidence bands are {scope}."
    banded = {name: study.with_bands(curve) for name, curve in comparison.curves.items()}
    figure = group_figure(banded, study.cohort.unit)
    return Picture("Mortality by group", figure, caption, against_time=True)


def group_sizes(comparison: GroupComparison) -> str:
    sizes = "; ".join(
        f"{name}: {counted(counts.enrolled, 'patient')}, {counts.traced:,} traced"
        for name, counts in comparison.sizes.items()
    )
    return f"{ESTIMATORS[comparison.estimator].name}, fitted in each group apart. {sizes}."


def group_tables(study: Study, comparison: GroupComparison) -> tuple[Table, Table]:
    unit, level = study.cohort.unit, study.analysis.settings.level
    curves, reference = comparison.tabulated, comparison.reference
    return (
        Table(
            "Mortality by group",
            estimates_table(list(curves.values()), unit, list(curves)),
            by_group({name: curve.table() for name, curve in curves.items()}),
            estimates_legend(curves.values(), level),
        ),
        Table(
            "Differences between groups",
            contrast_table(comparison.contrasts, unit),
            by_group(comparison.contrasts).assign(reference=reference),
            f"Each group against {reference}, with {confidence(level)} confidence intervals, not "
            "adjusted for other differences between the groups.",
        ),
    )


def group_notes(study: Study, comparison: GroupComparison) -> Notes:
    curves = comparison.curves
    notes = notes_on(list(curves.values()), study.table_times, study.cohort.unit, list(curves))
    return Notes([*comparison.notes, *notes])
