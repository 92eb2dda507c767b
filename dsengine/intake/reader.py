"""From tables and a mapping to a cohort, or to everything that stands in its way."""

from dataclasses import dataclass, field, replace

import numpy as np

from dsengine.cohort import Cohort, build_cohort
from dsengine.contradictions import RowProblem
from dsengine.errors import InputError
from dsengine.intake import checks
from dsengine.intake.cells import Cells
from dsengine.intake.covariates import Covariates, read_covariates
from dsengine.intake.findings import Findings, Question
from dsengine.intake.from_dates import outcomes_from_dates
from dsengine.intake.from_durations import duration_unit, outcomes_from_durations
from dsengine.intake.gaps import fill_gaps, missing_cells
from dsengine.intake.guess import assign_roles, guess_layout
from dsengine.intake.mapping import Assignment, Code, FileMapping, Layout, Mapping, Unit
from dsengine.intake.outcomes import Outcomes
from dsengine.intake.overlooked import ask_about_overlooked
from dsengine.intake.roles import MAIN_ROLES, TRACING_ROLES
from dsengine.intake.table import Table
from dsengine.intake.tracing import Joined, join
from dsengine.intake.validation import validate


@dataclass(eq=False)
class Reading:
    """How far the reader got. There is a cohort only if nothing is left to ask or to mend."""

    layout: Layout
    main: Cells
    second: Cells | None = None
    unit: Unit = "years"
    unit_is_guessed: bool = False
    joined: Joined | None = None
    covariates: Covariates | None = None  # before their gaps are filled in
    missing: dict[str, int] = field(default_factory=dict)
    problems: list[RowProblem] = field(default_factory=list)  # those not excluded
    cohort: Cohort | None = None

    @property
    def files(self) -> list[Cells]:
        return [self.main, self.second] if self.second else [self.main]

    @property
    def questions(self) -> list[Question]:
        return [question for cells in self.files for question in cells.findings.questions]

    @property
    def faults(self) -> list[str]:
        return [fault for cells in self.files for fault in cells.findings.faults]

    @property
    def mapping(self) -> Mapping:
        """With the guessed roles and codes written in, so that another export gets the same."""
        return replace(
            self.main.findings.mapping,
            file=_settled(self.main),
            tracing_file=_settled(self.second) if self.second else None,
            layout=self.layout,
            unit=self.unit,
        )

    def require_cohort(self) -> Cohort:
        if self.cohort is not None:
            return self.cohort
        kinds = " ".join(
            f'--exclude "{problem.kind}"' if " " in problem.kind else f"--exclude {problem.kind}"
            for problem in self.problems
        )
        lines = [*self.faults, *map(str, self.questions)]
        if kinds:
            lines.append(f"Correct the rows below, or leave them out with: {kinds}")
        raise InputError("\n".join(lines), self.problems)


def examine(table: Table, mapping: Mapping, tracing: Table | None = None) -> Reading:
    validate(mapping)
    if tracing is not None and mapping.tracing_file is None:
        mapping = replace(mapping, tracing_file=FileMapping())
    findings = Findings(mapping)
    layout = mapping.layout or guess_layout(table, findings)
    reading = Reading(layout, _cells(table, MAIN_ROLES[layout], findings))
    if tracing is not None:
        other = Findings(mapping, second=True)
        reading.second = _cells(tracing, TRACING_ROLES[layout], other)
    elif mapping.tracing_file:
        findings.fault(
            "This analysis takes tracing results from a second file. Add it (--tracing FILE)."
        )
    if layout == "dates":
        reading.unit = mapping.unit or "years"
    else:
        reading.unit, known = duration_unit(reading.main)
        reading.unit_is_guessed = not known
        if mapping.closing_date or mapping.lost_after is not None:
            findings.fault("A closing date and a rule about visits need a file of dates.")
    if not reading.questions and not reading.faults:
        for cells in reading.files:
            checks.require_roles(cells, layout)
    _read_patients(reading)
    return reading


def _cells(table: Table, keys: tuple[str, ...], findings: Findings) -> Cells:
    for note in table.notes:
        findings.note(note)
    roles = assign_roles(table, keys, findings)
    if findings.mapping.closing_date:
        roles.pop("closing", None)
    return Cells(table, roles, findings)


def _read_patients(reading: Reading) -> None:
    main, second, outcomes = reading.main, reading.second, None
    if second and not (reading.questions or reading.faults):
        reading.joined = join(main, second)
    if not (reading.questions or reading.faults):
        derive = outcomes_from_dates if reading.layout == "dates" else outcomes_from_durations
        outcomes = derive(main, reading.joined, reading.unit)
        ask_about_overlooked(main, outcomes)
        checks.check_ids(main)
        checks.check_outcomes(main, outcomes, reading.layout)
    dropout_time = outcomes.dropout_time if outcomes else np.full(len(main.table), np.nan)
    reading.covariates = covariates = read_covariates(main, dropout_time)
    if reading.questions:
        return  # problems found under a provisional answer may not be real
    left_out, reading.problems = checks.exclude(main, outcomes.event == 1 if outcomes else None)
    if second:
        reading.problems += checks.exclude(second)[1]
    if outcomes is None or reading.faults:
        return
    gaps = missing_cells(covariates, outcomes.lost)
    reading.missing = {name: int((flags & ~left_out).sum()) for name, flags in gaps.items()}
    if main.findings.mapping.missing_covariates == "exclude":
        for name, flags in gaps.items():
            if count := int((flags & ~left_out).sum()):
                main.findings.note(f'"{name}": {count:,} missing, and these patients excluded.')
            left_out |= flags
    if left_out.all():
        main.findings.fault("Every row is excluded, so no patients are left. Exclude fewer.")
    elif not reading.problems:
        reading.cohort = _build(reading, outcomes, covariates, ~left_out)


def _build(
    reading: Reading, outcomes: Outcomes, covariates: Covariates, kept: np.ndarray
) -> Cohort | None:
    main = reading.main
    columns = {key: value[kept] for key, value in vars(outcomes).items() if value is not None}
    covariates = replace(covariates, frame=covariates.frame[kept].reset_index(drop=True))
    covariates = fill_gaps(covariates, columns["lost"], main.findings)
    if reading.faults:
        return None
    if "traced" not in main.roles and "tracing_outcome" not in main.roles and not reading.second:
        main.findings.note("No column says who was traced, so nobody counts as traced.")
    return build_cohort(
        **columns,
        ids=main["id"][kept] if "id" in main.roles else None,
        rows=main.table.rows[kept],
        covariates=covariates.frame,
        baseline=covariates.baseline,
        at_dropout=covariates.at_dropout,
        unit=reading.unit,
        notes=tuple(note for cells in reading.files for note in cells.findings.notes),
        excluded=int((~kept).sum()),
        exclusion_warning=checks.exclusion_warning(outcomes, ~kept),
        names=checks.column_names(main, reading.layout),
    )


def _settled(cells: Cells) -> FileMapping:
    file = cells.findings.file
    columns = {item.role: item.column for item in file.columns}
    columns |= {role: column.name for role, column in cells.roles.items()}
    codes = {(code.role, code.value): code.meaning for code in file.codes}
    for role, values in cells.values.items():
        codes |= {(role, value.text): value.meaning for value in values if value.meaning}
    return replace(
        file,
        columns=tuple(Assignment(*item) for item in columns.items()),
        codes=tuple(Code(role, value, meaning) for (role, value), meaning in codes.items()),
    )
