"""Who is in the cohort, and what was assumed in reading it."""

from dsengine.report.figures.diagram import design_tree
from dsengine.report.parts import Diagram, Facts, Section, Text
from dsengine.report.sections.account import account_line, account_table
from dsengine.study.study import Study


def section(study: Study) -> Section:
    cohort, disclosure = study.cohort, study.disclosure
    line = Text(account_line(cohort, disclosure), "warning" if cohort.excluded else "plain")
    table = None if disclosure else account_table(cohort)
    steps = [] if table is None else [Facts(tuple(map(_fact, table.shown.to_dict("records"))))]
    # The warnings stand in the summary.
    notes = [Text(note.for_readers().text, "small") for note in cohort.notes if not note.warning]
    if disclosure:
        notes = [
            Text("The notes on how the file was read hold exact counts, and are left out.", "small")
        ]
    return Section(
        "The cohort",
        (Diagram(design_tree(cohort.counts, disclosure)), line, *steps, *notes),
    )


def _fact(row: dict[str, str]) -> tuple[str, str]:
    """A table would renumber the workbook's sheets."""
    (_, step), *counts = row.items()
    return step, ". ".join(f"{name}: {count}" for name, count in counts if count) + "."
