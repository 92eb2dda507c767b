"""From tables and a mapping to a cohort, or to everything that stands in its way."""

from dataclasses import replace

import numpy as np
import pandas as pd

from dsengine.core.advice import column_option, hint
from dsengine.core.cohort import Cohort, build_cohort
from dsengine.core.errors import InputError
from dsengine.intake.design.applying import Period, apply_design, choose_period
from dsengine.intake.design.sites import read_sites
from dsengine.intake.doubts.claims import Patients
from dsengine.intake.doubts.lacking import require_roles
from dsengine.intake.doubts.settling import ask_what_would_settle
from dsengine.intake.doubts.unread import ask_about_spare_tables, ask_about_unread
from dsengine.intake.doubts.whole import check_the_whole
from dsengine.intake.findings import Findings
from dsengine.intake.formats.frames import frame_table
from dsengine.intake.formats.source import Source
from dsengine.intake.mapping import ColumnMapping
from dsengine.intake.own_recipe import as_in_own_columns, follow_own_recipe
from dsengine.intake.patients import checks
from dsengine.intake.patients.cells import Cells
from dsengine.intake.patients.covariates import Covariates, date_columns, read_covariates
from dsengine.intake.patients.derived import add_derived, with_merged
from dsengine.intake.patients.exclusions import exclude, exclusion_warning, harmless_kinds
from dsengine.intake.patients.from_dates import closing_dates, outcomes_from_dates
from dsengine.intake.patients.from_durations import duration_unit, outcomes_from_durations
from dsengine.intake.patients.gaps import fill_gaps, missing_cells
from dsengine.intake.patients.outcomes import Outcomes
from dsengine.intake.patients.study_dates import study_dates
from dsengine.intake.patients.tracing import join
from dsengine.intake.reading import Reading
from dsengine.intake.roles.catalogue import TRACING_CODES, roles_in
from dsengine.intake.roles.guess import assign_roles, guess_layout
from dsengine.intake.roles.validation import validate
from dsengine.intake.tables.assembly import assemble, fitted_to
from dsengine.intake.values.calendars import Era
from dsengine.intake.values.table import Table

MAX_ROUNDS_AHEAD = 6


def read_tables(
    source: Source | Table, mapping: ColumnMapping, tracing: Source | Table | None = None
) -> Reading:
    validate(mapping)
    sources = _source(source), None if tracing is None else _source(tracing)
    reading = last = _read_once(*sources, fitted_to(mapping, sources[1]))
    for _ in range(MAX_ROUNDS_AHEAD):
        assumed = given = last.main.findings.mapping
        for question in last.questions:
            assumed = question.answers[0].change(assumed) if question.answers else assumed
        if assumed == given:
            break
        last.ahead = _read_once(*sources, assumed)
        last = last.ahead
    return reading


def _source(given: Source | Table) -> Source:
    return Source.of_table(given) if isinstance(given, Table) else given


def _read_once(source: Source, tracing: Source | None, mapping: ColumnMapping) -> Reading:
    findings, other = Findings(mapping), Findings(mapping, second=True)
    tables = assemble(source, tracing, findings, other)
    if tables.tracing is not None:
        findings.mapping = other.mapping = mapping.with_file(True, other.file)
    table = with_merged(follow_own_recipe(tables.main, findings), findings)
    mapping = findings.mapping
    layout = mapping.layout or guess_layout(table, findings)
    main = _cells(table, roles_in(layout), findings)
    reading = Reading(layout, tables, main)
    if tables.tracing is not None:
        reading.second = _cells(
            tables.tracing, roles_in(layout, tracing_file=True), other, main.era
        )
    if layout == "dates":
        reading.unit = mapping.unit or "years"
    else:
        reading.unit, known = duration_unit(main)
        reading.unit_is_guessed = not known
        if mapping.closing_date or mapping.lost_by_visits:
            findings.fault("A closing date and a rule about visits need a file of dates.")
        if mapping.observed_from:
            how = hint(column_option("", "entry", "NAME"))
            findings.fault(
                "An opening date needs a file of dates. For durations, give the column of the "
                "time from enrolment to entry into the study" + how + "."
            )
    add_derived(main)
    if not reading.faults:
        for cells in reading.files:
            require_roles(cells, layout)
    _read_patients(reading)
    return reading


def _cells(
    table: Table, keys: tuple[str, ...], findings: Findings, beside: Era | None = None
) -> Cells:
    for note in table.notes:
        findings.add(note)
    roles = assign_roles(table, keys, findings)
    if findings.mapping.closing_date:
        roles.pop("closing", None)
    return Cells(table, roles, findings, beside)


def _follow_up(reading: Reading) -> Period | None:
    """Each patient's outcome, and every doubt about it."""
    main = reading.main
    if reading.second and not reading.is_held_up:
        reading.joined = join(main, reading.second)
    if reading.is_held_up:
        return None
    derive = outcomes_from_dates if reading.layout == "dates" else outcomes_from_durations
    reading.outcomes = outcomes = derive(main, reading.joined, reading.unit)
    patients = Patients.of(main, outcomes, closing_dates(main))
    ask_what_would_settle(main, outcomes)
    ask_about_unread(main, reading.joined, patients)
    ask_about_spare_tables(main, reading.tables.spare, patients)
    if not reading.questions:  # their answers may be all that is wrong with the whole
        check_the_whole(main, reading.joined, outcomes, reading.unit)
    period = (
        None if reading.questions else choose_period(main, outcomes, reading.unit, reading.evidence)
    )
    checks.check_ids(main)
    checks.check_outcomes(main, reading.joined, outcomes, reading.layout)
    return period


def _read_patients(reading: Reading) -> None:
    period, main, outcomes = _follow_up(reading), reading.main, reading.outcomes
    dropout_time = outcomes.dropout_time if outcomes else np.full(len(main.table), np.nan)
    reading.covariates = covariates = read_covariates(main, dropout_time)
    left_out, reading.problems = exclude(main, outcomes.story.dead if outcomes else None)
    if reading.second:
        reading.problems += exclude(reading.second)[1]
    if outcomes is None or period is None or reading.is_held_up:
        return
    reading.excludable = harmless_kinds(reading.problems, main, reading.joined, outcomes)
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
        if reading.layout == "dates":
            main = reading.main
            kept = np.isin(main.table.rows, cohort.rows)
            dates = study_dates(main["enrolment"][kept], closing_dates(main)[kept])
            cohort = replace(cohort, design=replace(cohort.design, dates=dates))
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
    if not (outcomes.sought.any() or {*TRACING_CODES} & {*main.roles} or reading.second):
        main.findings.note(
            "nobody-traced", "No column says who was traced, so nobody counts as traced."
        )
    undated = outcomes.undated and as_in_own_columns(
        reading.tables.main, main.column_numbers, outcomes.undated
    )
    undated = undated and undated.take(np.flatnonzero(kept))
    cohort = build_cohort(
        **columns,
        whereabouts=reading.whereabouts[kept],
        ids=main["id"][kept] if "id" in main.roles else None,
        rows=main.table.rows[kept],
        covariates=covariates.frame,
        baseline=covariates.baseline,
        at_dropout=covariates.at_dropout,
        unit=reading.unit,
        design=replace(read_sites(main, kept), undated=undated),
        excluded=int((~kept).sum()),
        exclusion_warning=exclusion_warning(outcomes, ~kept),
        filled_in=gaps,
        names=checks.column_names(main, reading.layout),
    )
    return replace(cohort, dates={name: days[kept] for name, days in date_columns(main).items()})


def read_cohort(
    data: bytes, name: str, mapping: ColumnMapping, tracing: tuple[bytes, str] | None = None
) -> Cohort:
    """`tracing` is the content and the name of a second file."""
    second = Source.of_files([tracing]) if tracing else None
    return read_tables(Source.of_files([(data, name)]), mapping, second).require_cohort()


def cohort_from_frame(frame: pd.DataFrame, mapping: ColumnMapping) -> Cohort:
    return read_tables(frame_table(frame), mapping).require_cohort()
