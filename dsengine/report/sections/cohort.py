"""Who is in the cohort, and what was assumed in reading it."""

from dsengine.report.figures.diagram import design_tree
from dsengine.report.parts import Diagram, Section, Text
from dsengine.study.study import Study


def section(study: Study) -> Section:
    cohort, disclosure = study.cohort, study.disclosure
    excluded = Text("No row of the file was excluded.")
    if cohort.excluded:
        rows = disclosure.counted(cohort.excluded, "row")
        excluded = Text(f"{rows.capitalize()} of the file excluded from every result.", "warning")
    # The warnings stand in the summary.
    notes = [Text(note.for_readers().text, "small") for note in cohort.notes if not note.warning]
    if disclosure:
        notes = [
            Text("The notes on how the file was read hold exact counts, and are left out.", "small")
        ]
    return Section(
        "The cohort", (Diagram(design_tree(cohort.counts, disclosure)), excluded, *notes)
    )
