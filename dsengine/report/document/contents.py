"""The report of a study: the same from the Report page, the command and Python."""

from dsengine.report.parts import Document, Section, Text
from dsengine.report.sections.diagnostics import evidence_section
from dsengine.report.sections.methods import methods_paragraph, methods_section, record_section
from dsengine.report.sections.mortality import MAIN_FIGURE, headline_text, mortality_notes
from dsengine.report.text import design_line
from dsengine.report.topics import TOPICS
from dsengine.study.answers.diagnostics import Diagnosis
from dsengine.study.answers.mortality import Mortality
from dsengine.study.figure_style import FigureStyle
from dsengine.study.study import Study


def build_report(study: Study) -> Document:
    return unstyled_report(study).restyled({MAIN_FIGURE: study.analysis.figure})


def unstyled_report(study: Study) -> Document:
    """With the figures in their own labels and ranges, so that editing those recomputes nothing."""
    study = study.with_choices(figure=FigureStyle())
    return study.cache.get(("report", study.analysis, study.files), lambda: _assemble(study))


def _assemble(study: Study) -> Document:
    found = (topic.section(step) for step, topic in study.in_steps(TOPICS))
    sections = [section for section in found if section is not None]
    mortality, diagnosis = study.mortality(), study.diagnostics()
    further = [section.method for section in sections if section.method]
    paragraph = methods_paragraph(study.cohort, study.analysis, mortality.curves, further)
    return Document(
        study.files[0].title,
        (
            _summary(study, mortality, diagnosis),
            *sections,
            methods_section(paragraph),
            record_section(study.files, study.analysis.settings.seed),
            evidence_section(diagnosis),
        ),
    )


def _summary(study: Study, mortality: Mortality, diagnosis: Diagnosis) -> Section:
    parts = [headline_text(study, mortality)]
    if study.files[0].simulated:
        parts.append(Text("These data are simulated. They describe no real patients.", "warning"))
    if design := design_line(study.cohort):
        parts.append(Text(design))
    parts += [Text(note.without_row_numbers().text, "warning") for note in study.cohort.warnings]
    if any(note.warning for note in mortality_notes(study, mortality).notes):
        parts.append(Text("Read the warnings in the Mortality section before quoting it."))
    if concerns := [check.title for check in diagnosis.checks if check.status == "caution"]:
        parts.append(Text(f"The diagnostics call for a closer look at: {' '.join(concerns)}"))
    return Section("Summary", tuple(parts))
