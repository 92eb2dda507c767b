"""The verdict of each check, and its evidence."""

from dsengine.core.notes import Note, remark
from dsengine.diagnostics.check import STATUS_WORDS, Check, overall_verdict
from dsengine.report.figures.checks import check_figure
from dsengine.report.parts import Notes, Part, Picture, Section, Table, Text
from dsengine.report.text import duration
from dsengine.study.answers.diagnostics import Diagnosis
from dsengine.study.study import Study


def section(study: Study) -> Section:
    diagnosis = study.diagnostics()
    when = Notes([checked_time_note(study, diagnosis)])
    return Section("Diagnostics", (*verdict_parts(diagnosis), when))


def verdict_parts(diagnosis: Diagnosis) -> list[Text]:
    parts = [Text(overall_verdict(diagnosis.checks))]
    for check in diagnosis.checks:
        parts.append(Text(f"{check.title} {STATUS_WORDS[check.status]}.", "heading"))
        parts.append(Text(check.verdict, "warning" if check.status == "caution" else "plain"))
    return parts


def checked_time_note(study: Study, diagnosis: Diagnosis) -> Note:
    when = duration(diagnosis.time, study.cohort.unit)
    return remark("checked-time", "The last two checks concern mortality by {when}.", when=when)


def evidence_section(diagnosis: Diagnosis) -> Section:
    parts: list[Part] = []
    for check in diagnosis.checks:
        if check.status != "skipped":
            parts += [Text(check.title, "heading"), *evidence(check)]
    return Section("Appendix: the evidence for the diagnostics", tuple(parts))


def evidence(check: Check, with_patients: bool = False) -> list[Part]:
    """Lists of patients are for the screen only."""
    details = (each for each in check.details if with_patients or not each.confidential)
    return [
        Text(check.explanation, "small"),
        *(Picture(chart.title, check_figure(chart)) for chart in check.charts),
        *(Table(detail.title, detail.shown(), detail.frame) for detail in details),
    ]
