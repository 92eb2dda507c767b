"""The cells of one file, role by role, as meanings, numbers and dates."""

from collections.abc import Sequence

import numpy as np

from dsengine.core.advice import code_option, hint, option
from dsengine.core.arrays import Flags, Floats
from dsengine.core.contradictions import RowProblem
from dsengine.core.notes import Count
from dsengine.intake.findings import Findings
from dsengine.intake.formats.limits import MAX_LEVELS
from dsengine.intake.roles.catalogue import MEANINGS, ROLES
from dsengine.intake.roles.codes import BLANK, Value, coded_values, value_key
from dsengine.intake.values.column import Column
from dsengine.intake.values.date_text import iso_date, read_date
from dsengine.intake.values.dates import (
    placeholders,
    read_dates,
    swapped_by_spreadsheet,
    written_share,
)
from dsengine.intake.values.numbers import DecimalMarks, read_numbers
from dsengine.intake.values.table import Table
from dsengine.intake.values.words import fold, quoted

SECOND_FILE = "tracing-file:"  # starts the kind of each problem in it
AS_MISSING = (
    "If it stands for an empty cell, name it as a missing code"
    + hint(option("missing_codes"))
    + "."
)


class Cells:
    """Reads every role's column, and reports each cell that it cannot read."""

    def __init__(self, table: Table, roles: dict[str, Column], findings: Findings) -> None:
        self.table, self.roles, self.findings = table, roles, findings
        self.decimal_marks = DecimalMarks(table, findings.file.decimal)
        self.unread = np.zeros(len(table), dtype=bool)  # rows on which no other check can be run
        self.values: dict[str, list[Value]] = {}
        self._read: dict[str, np.ndarray] = {}
        for problem in table.problems:
            broken = np.isin(table.rows, problem.rows)
            self.refuse(problem.column, problem.kind, broken, problem.fault, problem.remedy)
            self.unread |= broken
        for key, column in roles.items():
            if ROLES[key].holds == "code":
                self._read[key] = self._meanings(key, column)
            elif key == "id":
                self._read[key] = self._ids(column)
            elif ROLES[key].holds != "label" and not self._is_date(key):
                self._read[key] = self._numbers(key, column)
        self.days = self._dates({key: roles[key] for key in roles if self._is_date(key)})

    def __getitem__(self, role: str) -> np.ndarray:
        """One entry a row. A role that has no column is blank throughout."""
        if role in self._read:
            return self._read[role].copy()
        blank = "" if ROLES[role].holds in ("code", "id") else np.nan
        return np.full(len(self.table), blank, dtype="U11" if blank == "" else float)

    def name(self, *roles: str) -> str:
        """The column of the first of these roles that has one."""
        names = (self.roles[role].name for role in roles if role in self.roles)
        return next(names, ROLES[roles[0]].label)

    def refuse(
        self,
        column: str,
        kind: str,
        broken: Flags,
        fault: str,
        remedy: str,
        examples: Sequence[str] = (),
    ) -> None:
        if broken.any():
            if self.findings.second:
                kind, fault = SECOND_FILE + kind, f"in the tracing file, {fault}"
            rows = tuple(self.table.rows[broken].tolist())
            shown = f"{fault} ({quoted(examples, 3)})" if examples else fault
            self.findings.problems.append(RowProblem(column, shown, remedy, rows, kind, fault))

    def coded_missing(self, column: Column, own_only: bool = False) -> Flags:
        """The distinct values that the user named as missing codes."""
        found = np.zeros(len(column.text), dtype=bool)
        for code in self.findings.mapping.missing_codes:
            if self.table.find(code.column) is column if code.column else not own_only:
                found |= (column.folded == fold(code.value)).to_numpy(dtype=bool)
                if value_key(code.value).lstrip("-").isdecimal():
                    number = float(value_key(code.value))
                    found |= read_numbers(column).values("point") == number
        return found

    def column_numbers(self, column: Column) -> Floats:
        """For each distinct value. Asks if the decimal mark cannot be told."""
        spellings, decimal = read_numbers(column), self.decimal_marks.of(column)
        if decimal is None:
            example = column.examples(spellings.ambiguous)[0]
            at = np.flatnonzero(spellings.ambiguous)[0]
            self.findings.ask_setting(
                f'Column "{column.name}" holds numbers such as "{example}". Which is the decimal '
                "mark in this file?",
                "decimal",
                {
                    "point": f"the point, so this is {spellings.point[at]:g}",
                    "comma": f"the comma, so this is {spellings.comma[at]:g}",
                },
            )
        return spellings.values(decimal or "point")

    def _is_date(self, key: str) -> bool:
        column = self.roles[key]
        is_dated_attempt = key == "attempt" and written_share(column) > 0.5
        is_dated_moment = ROLES[key].holds == "moment" and "enrolment" in self.roles
        return ROLES[key].holds == "date" or is_dated_attempt or is_dated_moment

    def _unreadable(self, key: str, kind: str, faulty: Flags, fault: str, remedy: str) -> None:
        if not faulty.any():
            return
        column = self.roles[key]
        broken = column.spread(faulty, False)
        self.refuse(column.name, f"{key}:{kind}", broken, fault, remedy, column.examples(faulty))
        self.unread |= broken

    def _ids(self, column: Column) -> np.ndarray:
        return column.spread(np.where(column.absent, "", column.text.to_numpy(dtype=object)), "")

    def _meanings(self, key: str, column: Column) -> np.ndarray:
        meanings = np.full(len(self.table), "", dtype="U11")
        if column.present.sum() > MAX_LEVELS:
            self.findings.fault(
                f'Column "{column.name}" has more than the limit of {MAX_LEVELS} different '
                f'values, so it cannot be "{ROLES[key].label}". Choose another column.'
            )
            return meanings
        blanked = column.without(self.coded_missing(column))
        self.values[key] = coded_values(key, blanked, self.findings.file.codes)
        file = self.findings.file
        stated = {value_key(code.value) for code in file.codes if code.role == key}
        settled = len(stated) > 1 and file.states(key)
        for value in self.values[key]:
            if value.meaning:
                meanings[value.rows] = value.meaning
                if settled and value.text != BLANK and value_key(value.text) not in stated:
                    self.findings.note(
                        "unassigned-value",
                        '"{column}": the value "{value}", which had not been assigned, was read '
                        'as "{meaning}".',
                        column=column.name,
                        value=value.text,
                        meaning=MEANINGS[key][value.meaning],
                    )
                continue
            how = code_option(self.findings.prefix, key, value.text)
            what = "a blank" if value.text == BLANK else f"the value {quoted([value.text])}"
            self.refuse(
                column.name,
                f"{key}:value:{value_key(value.text)}",
                value.rows,
                f"{what} has no known meaning",
                "Say what it means" + hint(how + f", with one of {', '.join(MEANINGS[key])}") + ".",
            )
            self.unread |= value.rows
        return meanings

    def _numbers(self, key: str, column: Column) -> Floats:
        values, missing = self.column_numbers(column), self.coded_missing(column)
        # A code for all columns, such as 999, may be a real time. That is judged row by row later.
        blank = self.coded_missing(column, own_only=True) | (missing & ~(values >= 0))
        blank |= missing & (ROLES[key].holds != "time")
        faulty = column.present & ~blank & np.isnan(values)
        self._unreadable(key, "unreadable", faulty, "not a number", "Correct it. " + AS_MISSING)
        return column.spread(np.where(blank, np.nan, values), np.nan)

    def _dates(self, roles: dict[str, Column]) -> dict[str, Floats]:
        """Reads the roles. Returns the days of the distinct values, covariates' dates included."""
        mapping, columns = self.findings.mapping, {}
        named = () if self.findings.second else (*mapping.baseline, *(mapping.at_dropout or ()))
        covariates = [found for found in map(self.table.find, named) if found]
        for column in [*roles.values(), *(one for one in covariates if written_share(one) > 0.5)]:
            blanked = column.without(self.coded_missing(column))
            decimal = self.decimal_marks.of(column) or self._decimal_of_dates(column)
            columns[column.name] = (blanked, read_numbers(column).values(decimal))
        anchored = bool(mapping.closing_date or mapping.tracing_file)
        days = read_dates(list(columns.values()), self.findings, anchored)
        known = np.concatenate([[], *days.values()])
        typical = float(np.nanmedian(known)) if np.isfinite(known).any() else 0.0
        coded = [read_date(code.value)[0] for code in mapping.missing_codes if not code.column]
        for key, column in roles.items():
            own = days[column.name]
            gaps = column.present & (self.coded_missing(column) | np.isin(own, coded))
            filled = column.present & ~gaps
            stand_ins = placeholders(own, typical) & filled
            if gaps.any():
                cells = Count(int(column.sizes[gaps].sum()), "cell")
                self.findings.note(
                    "coded-dates-blanked",
                    '"{column}": {cells} with a missing code read as blank.',
                    column=column.name,
                    cells=cells,
                )
            self._check_dates(key, filled & np.isnan(own), stand_ins, own)
            self._read[key] = column.spread(np.where(filled & ~stand_ins, own, np.nan), np.nan)
        return {
            name: np.where(placeholders(own, typical), np.nan, own) for name, own in days.items()
        }

    def _decimal_of_dates(self, column: Column) -> str:
        """As a date, 38,512 can only be a count of days."""
        ambiguous = read_numbers(column).ambiguous
        return "point" if "," in column.examples(ambiguous)[0] else "comma"

    def _check_dates(self, key: str, unreadable: Flags, stand_ins: Flags, days: Floats) -> None:
        remedy = "Give a whole date, with day, month and year. " + AS_MISSING
        kept = " A traced death with a blank date is kept." * (key == "death_date")
        self._unreadable(key, "unreadable", unreadable, "not a date", remedy + kept)
        if stand_ins.any():
            unknown = any(iso_date(day) == "1911-11-11" for day in days[stand_ins].clip(-1e6, 1e6))
            meaning = "In IeDEA files 1911-11-11 means an unknown date. " if unknown else ""
            risk = " The patient then has no recorded death." if key == "death_date" else ""
            remedy = f"{meaning}Enter the real date. " + AS_MISSING + risk
            self._unreadable(key, "placeholder", stand_ins, "a placeholder date", remedy)
        self._unreadable(
            key,
            "swapped",
            swapped_by_spreadsheet(self.roles[key]),
            "a date whose day and month a spreadsheet seems to have swapped",
            "Only the dates up to the 12th became real dates. Use the original export instead.",
        )
