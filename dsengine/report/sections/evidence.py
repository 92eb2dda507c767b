"""The charts and tables behind each verdict of the diagnostics."""

from dsengine.diagnostics.check import Check
from dsengine.report.figures.checks import check_figure
from dsengine.report.parts import Part, Picture, Section, Table, Text
from dsengine.study.study import Study


def section(study: Study) -> Section:
    parts: list[Part] = []
    for check in study.diagnostics().checks:
        if check.status != "skipped":
            parts += [Text(check.title, "heading"), *evidence(check)]
    return Section("The evidence for the diagnostics", tuple(parts))


def evidence(check: Check, with_patients: bool = False) -> list[Part]:
    """Lists of patients are for the screen only."""
    details = (each for each in check.details if with_patients or not each.confidential)
    return [
        Text(check.explanation, "small"),
        *(Picture(chart.title, check_figure(chart)) for chart in check.charts),
        *(Table(detail.title, detail.shown(), detail.frame) for detail in details),
    ]
