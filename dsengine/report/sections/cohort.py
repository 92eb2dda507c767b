"""Who is in the cohort, and what was assumed in reading it."""

from dsengine.core.plurals import counted
from dsengine.report.figures.diagram import design_diagram
from dsengine.report.parts import Diagram, Section, Text
from dsengine.study.study import Study


def section(study: Study) -> Section:
    cohort = study.cohort
    excluded = Text("No row of the file was excluded.")
    if cohort.excluded:
        rows = counted(cohort.excluded, "row")
        excluded = Text(f"{rows} of the file excluded from every result.", "warning")
    # The warnings stand in the summary.
    notes = (Text(note.without_row_numbers().text) for note in cohort.notes if not note.warning)
    return Section("The cohort", (Diagram(design_diagram(cohort.counts)), excluded, *notes))
