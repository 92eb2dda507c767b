"""From tables and a mapping to a cohort, or to everything that stands in its way."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from dsengine.core.advice import column_option, hint, joined, option
from dsengine.core.cohort import Cohort, build_cohort
from dsengine.core.contradictions import RowProblem
from dsengine.core.errors import InputError
from dsengine.core.units import Unit
from dsengine.intake.design.applying import Period, apply_design, choose_period
from dsengine.intake.design.evidence import Evidence
from dsengine.intake.design.sites import read_sites
from dsengine.intake.findings import Findings, Question
from dsengine.intake.formats import read_table
from dsengine.intake.formats.frames import frame_table
from dsengine.intake.mapping import Assignment, Code, ColumnMapping, FileMapping, Layout
from dsengine.intake.patients import checks
from dsengine.intake.patients.cells import Cells
from dsengine.intake.patients.covariates import Covariates, read_covariates
from dsengine.intake.patients.from_dates import outcomes_from_dates
from dsengine.intake.patients.from_durations import duration_unit, outcomes_from_durations
from dsengine.intake.patients.gaps import fill_gaps, missing_cells
from dsengine.intake.patients.outcomes import Outcomes
from dsengine.intake.patients.overlooked import ask_about_overlooked
from dsengine.intake.patients.tracing import Joined, join
from dsengine.intake.roles.catalogue import roles_in
from dsengine.intake.roles.guess import assign_roles, guess_layout
from dsengine.intake.roles.validation import validate
from dsengine.intake.values.table import Table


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
    evidence: Evidence = field(default_factory=Evidence)
    as_filed: Cohort | None = None  # with everyone's whole follow-up, before the design cuts it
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
    def mapping(self) -> ColumnMapping:
        """With the guessed roles and codes written in, so that another export gets the same."""
        mapping = self.main.findings.mapping
        handling = self.cohort.design.earlier_patients if self.cohort else "keep"
        return replace(
            mapping,
            # Its default depends on which roles were stated.
            earlier_patients=mapping.earlier_patients if handling == "keep" else handling,
            file=_with_guesses(self.main),
            tracing_file=_with_guesses(self.second) if self.second else None,
            layout=self.layout,
            unit=self.unit,
        )

    def require_cohort(self) -> Cohort:
        if self.cohort is not None:
            return self.cohort
        lines = [*self.faults, *(question.message for question in self.questions)]
        if kinds := [problem.kind for problem in self.problems]:
            lines.append(
                "Correct the rows below, or leave them out with: " + option("exclude", kinds)
            )
        raise InputError(joined("\n", lines), self.problems)


def read_tables(table: Table, mapping: ColumnMapping, tracing: Table | None = None) -> Reading:
    validate(mapping)
    if tracing is not None and mapping.tracing_file is None:
        mapping = replace(mapping, tracing_file=FileMapping())
    findings = Findings(mapping)
    layout = mapping.layout or guess_layout(table, findings)
    reading = Reading(layout, _cells(table, roles_in(layout), findings))
    if tracing is not None:
        other = Findings(mapping, second=True)
        reading.second = _cells(tracing, roles_in(layout, tracing_file=True), other)
    elif mapping.tracing_file:
        findings.fault(
            "This analysis takes tracing results from a second file. Add it"
            + hint(option("tracing", placeholder="FILE"))
            + "."
        )
    if layout == "dates":
        reading.unit = mapping.unit or "years"
    else:
        reading.unit, known = duration_unit(reading.main)
        reading.unit_is_guessed = not known
        if mapping.closing_date or mapping.lost_by_visits:
            findings.fault("A closing date and a rule about visits need a file of dates.")
        if mapping.observed_from:
            how = hint(column_option("", "entry", "NAME"))
            findings.fault(
                "An opening date needs a file of dates. For durations, give the column of the "
                "time from enrolment to entry into the study" + how + "."
            )
    if not reading.questions and not reading.faults:
        for cells in reading.files:
            checks.require_roles(cells, layout)
    _read_patients(reading)
    return reading


def _cells(table: Table, keys: tuple[str, ...], findings: Findings) -> Cells:
    for note in table.notes:
        findings.add(note)
    roles = assign_roles(table, keys, findings)
    if findings.mapping.closing_date:
        roles.pop("closing", None)
    return Cells(table, roles, findings)


def _read_patients(reading: Reading) -> None:
    main, second, outcomes, period = reading.main, reading.second, None, None
    if second and not (reading.questions or reading.faults):
        reading.joined = join(main, second)
    if not (reading.questions or reading.faults):
        derive = outcomes_from_dates if reading.layout == "dates" else outcomes_from_durations
        outcomes = derive(main, reading.joined, reading.unit)
        ask_about_overlooked(main, outcomes)
        period = choose_period(main, outcomes, reading.unit, reading.evidence)
        checks.check_ids(main)
        checks.check_outcomes(main, outcomes, reading.layout)
    dropout_time = outcomes.dropout_time if outcomes else np.full(len(main.table), np.nan)
    reading.covariates = covariates = read_covariates(main, dropout_time)
    if reading.questions:
        return  # problems found under a provisional answer may not be real
    left_out, reading.problems = checks.exclude(main, outcomes.event == 1 if outcomes else None)
    if second:
        reading.problems += checks.exclude(second)[1]
    if outcomes is None or period is None or reading.faults:
        return
    gaps = missing_cells(covariates, outcomes.lost)
    reading.missing = {name: int((flags & ~left_out).sum()) for name, flags in gaps.items()}
    if main.findings.mapping.missing_covariates == "exclude":
        for name, flags in gaps.items():
            if count := int((flags & ~left_out).sum()):
                main.findings.note(
                    "gaps-excluded",
                    '"{column}": {count:,} missing, and these patients excluded.',
                    column=name,
                    count=count,
                )
            left_out |= flags
    if left_out.all():
        main.findings.fault("Every row is excluded, so no patients are left. Exclude fewer.")
    elif not reading.problems:
        reading.as_filed = _build(reading, outcomes, covariates, ~left_out)
    if reading.as_filed:
        _apply_design(reading, reading.as_filed, period, covariates.dropout_name)


def _apply_design(reading: Reading, cohort: Cohort, period: Period, dropout_name: str) -> None:
    try:
        cohort = apply_design(reading.main, cohort, period, dropout_name, reading.evidence)
    except InputError as error:  # as a fault, it leaves the controls that can mend it on the page
        reading.main.findings.fault(error.message)
    if not reading.faults:
        notes = tuple(note for cells in reading.files for note in cells.findings.notes)
        reading.cohort = replace(cohort, notes=notes)


def _build(
    reading: Reading, outcomes: Outcomes, covariates: Covariates, kept: np.ndarray
) -> Cohort | None:
    main = reading.main
    columns = {key: value[kept] for key, value in outcomes.columns().items() if value is not None}
    covariates = replace(covariates, frame=covariates.frame[kept].reset_index(drop=True))
    gaps = missing_cells(covariates, columns["lost"])
    covariates = fill_gaps(covariates, gaps, columns["lost"], main.findings)
    if reading.faults:
        return None
    if "traced" not in main.roles and "tracing_outcome" not in main.roles and not reading.second:
        main.findings.note(
            "nobody-traced", "No column says who was traced, so nobody counts as traced."
        )
    undated = outcomes.undated and outcomes.undated.take(np.flatnonzero(kept))
    return build_cohort(
        **columns,
        ids=main["id"][kept] if "id" in main.roles else None,
        rows=main.table.rows[kept],
        covariates=covariates.frame,
        baseline=covariates.baseline,
        at_dropout=covariates.at_dropout,
        unit=reading.unit,
        design=replace(read_sites(main, kept), undated=undated),
        excluded=int((~kept).sum()),
        exclusion_warning=checks.exclusion_warning(outcomes, ~kept),
        filled_in=gaps,
        names=checks.column_names(main, reading.layout),
    )


def _with_guesses(cells: Cells) -> FileMapping:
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


def open_table(data: bytes, name: str, mapping: ColumnMapping, second: bool = False) -> Table:
    """`second` is for the file of tracing results."""
    return read_table(data, name, Findings(mapping, second))


def read_cohort(
    data: bytes, name: str, mapping: ColumnMapping, tracing: tuple[bytes, str] | None = None
) -> Cohort:
    """`tracing` is the content and the name of a second file."""
    second = open_table(*tracing, mapping, second=True) if tracing else None
    return read_tables(open_table(data, name, mapping), mapping, second).require_cohort()


def cohort_from_frame(frame: pd.DataFrame, mapping: ColumnMapping) -> Cohort:
    return read_tables(frame_table(frame), mapping).require_cohort()
