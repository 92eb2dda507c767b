"""The recipe: every answer about how to read the files. What is left as None is guessed."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any, Literal, Self

from dsengine.core.design import EarlierPatients
from dsengine.core.saved_types import Number, String, Switch, Whole
from dsengine.core.units import Unit
from dsengine.intake.words import fold

Layout = Literal["durations", "dates"]
DecimalMark = Literal["point", "comma"]
InCareUntil = Literal["closing", "last-visit"]
FinalAttempt = Literal["last-row", "first-row", "most-conclusive"]
MatchIds = Literal["exact", "ignore-zeros"]
MissingCovariates = Literal["indicator", "mean", "exclude"]
UndatedPolicy = Literal["impute", "refuse"]
DateOrder = Literal["day-first", "month-first", "year-first"]
Calendar = Literal["gregorian", "ethiopian", "buddhist", "nepali"]
RowsAre = Literal["patients", "visits", "events"]
TracedWithoutOutcome = Literal["alive", "not-found"]
FoundAliveUntil = Literal["date", "closing"]
Guesses = Literal["content", "names"]
DateNumbers = Literal["excel", "excel-1904", "stata", "r", "decimal-years"]


TRACING_PREFIX = "tracing_"  # starts each option about the second file
AND = " + "  # between tables that are stacked, and between columns that together are an ID


@dataclass(frozen=True)
class Assignment:
    """The column that plays a role. None says that the file has no such column."""

    role: String = ""
    column: String | None = None


@dataclass(frozen=True)
class Code:
    """What one value means in the column that plays `role`."""

    role: String = ""
    value: String = ""
    meaning: String = ""


@dataclass(frozen=True)
class ColumnValue:
    """A value in one column, or in any column if that is None."""

    column: String | None = None
    value: String = ""

    @classmethod
    def parse(cls, text: str) -> Self:
        """From "999" or "CD4=999"."""
        column, _, value = text.rpartition("=")
        return cls(column.strip() or None, value.strip())

    def __str__(self) -> str:
        return f"{self.column}={self.value}" if self.column else self.value


@dataclass(frozen=True)
class Bands:
    """A column of numbers, cut into groups. Each cut is the lowest value of a group."""

    column: String = ""
    cuts: tuple[Number, ...] = ()


@dataclass(frozen=True)
class Merge:
    """Categories of a column that count as one, under a new label."""

    column: String = ""
    values: tuple[String, ...] = ()
    label: String = ""


@dataclass(frozen=True)
class FileMapping:
    """How one file is written, and what its columns and codes mean."""

    sheet: String | None = None
    encoding: String | None = None
    delimiter: String | None = None
    header_row: Whole | None = None
    header_rows: Whole | None = None  # 2 if the row above `header_row` holds part of the names
    decimal: DecimalMark | None = None
    date_order: DateOrder | None = None
    date_numbers: DateNumbers | None = None
    calendar: Calendar | None = None
    columns: tuple[Assignment, ...] = ()  # a role that is not listed is guessed
    codes: tuple[Code, ...] = ()

    def states(self, role: str) -> bool:
        """Whether the user gave the role a column, or said that it has none."""
        return any(item.role == role for item in self.columns)

    def column_of(self, role: str) -> str | None:
        return next((item.column for item in self.columns if item.role == role), None)

    def with_column(self, role: str, column: str | None) -> Self:
        """Give the role to another column. The old column's codes go with it."""
        return replace(
            self,
            columns=(*(old for old in self.columns if old.role != role), Assignment(role, column)),
            codes=tuple(code for code in self.codes if code.role != role),
        )

    def with_code(self, role: str, value: str, meaning: str) -> Self:
        kept = (code for code in self.codes if (code.role, code.value) != (role, value))
        return replace(self, codes=(*kept, Code(role, value, meaning)))


@dataclass(frozen=True)
class ColumnMapping:
    file: FileMapping = field(default_factory=FileMapping)
    tracing_file: FileMapping | None = None  # set when tracing results come in a second file
    keep_rows: tuple[String, ...] = ()  # conditions on the rows of whichever table has the column
    rename: tuple[ColumnValue, ...] = ()  # so that stacked tables have the same columns
    events: tuple[String, ...] = ()  # the columns of each event's kind and of its date
    where: tuple[String, ...] = ()  # conditions on the patients to analyse
    join: tuple[String, ...] = ()  # tables that are joined on the ID, besides those guessed
    ignore: tuple[String, ...] = ()  # columns and tables that are neither used nor asked about
    accept: tuple[String, ...] = ()  # kinds of doubt about the result that the user has dismissed
    rows: RowsAre | None = None  # among "events", a row that says lost or left is no visit
    # "names" is the reader of format version 1: known names, one table and one row a patient.
    guesses: Guesses = "content"
    always_ask: Switch = False  # the roles were guessed or answered, though they are now stated
    layout: Layout | None = None
    unit: Unit | None = None
    closing_date: String | None = None  # one date for everyone, in place of a column
    lost_after: Whole | None = None  # days without a visit, in place of a status column
    lost_if_dated: Switch = False  # lost is whoever has a dropout time, in place of a status column
    late_after: Whole | None = None  # days after the next appointment, in place of a status column
    in_care_until: InCareUntil | None = None
    censor_at_closing: Switch = False  # an outcome after the closing date is alive on that date
    ignore_untraced_outcomes: Switch = False
    clinic_knew_deaths: Switch = False  # whoever died and was not traced was not lost
    traced_were_lost: Switch = False  # the status column was updated with what tracing found
    traced_without_outcome: TracedWithoutOutcome | None = None
    found_alive_until: FoundAliveUntil = "date"
    impute_faulty_deaths: Switch = False  # a death whose date cannot be right counts as undated
    final_attempt: FinalAttempt | None = None
    match_ids: MatchIds | None = None
    baseline: tuple[String, ...] = ()
    at_dropout: tuple[String, ...] | None = None  # None is the dropout time
    categorical: tuple[String, ...] = ()  # covariates whose numbers are only names
    bands: tuple[Bands, ...] = ()
    merge: tuple[Merge, ...] = ()
    missing_covariates: MissingCovariates = "indicator"
    missing_codes: tuple[ColumnValue, ...] = ()
    real_values: tuple[ColumnValue, ...] = ()  # they look like missing codes, but are not
    exclude: tuple[String, ...] = ()  # kinds of problem whose rows are left out, or "all"
    # How the study was done
    closing_window: Whole | None = None  # days
    observed_from: String | None = None  # the date on which the study opened
    earlier_patients: EarlierPatients | None = None
    sampled_within: tuple[String, ...] | None = None  # columns
    sites_sampled: Switch = False
    eligible_within: Number | None = None  # in `unit`; infinity says that there was no limit
    eligible: tuple[String, ...] | None = None  # conditions; () says that there were none
    stages: tuple[String, ...] | None = None  # the methods of searching, in order
    tried_on_all: tuple[String, ...] | None = None  # the others were tried on the sample
    registers: tuple[String, ...] = ()  # stages, besides those that found only deaths
    no_match_is_alive: Switch = False  # in a death register
    register_completeness: Number | None = None  # it implies that. None learns it
    sampled_on: String | None = None  # the date on which the sample was drawn
    sought_after: Whole | None = None  # days from the last visit, where a search has no date
    transfers_traced: Switch = False
    undated_deaths: UndatedPolicy = "impute"
    from_version_1: Switch = False  # so it is offered the defaults that came later

    @property
    def lost_by_visits(self) -> bool:
        return self.lost_after is not None or self.late_after is not None

    @property
    def trusts_register(self) -> bool:
        return self.no_match_is_alive or self.register_completeness is not None

    def file_of(self, second: bool) -> FileMapping:
        """`second` is for the file of tracing results."""
        return (self.tracing_file or FileMapping()) if second else self.file

    def with_file(self, second: bool, file: FileMapping) -> Self:
        return replace(self, tracing_file=file) if second else replace(self, file=file)

    def ignores(self, name: str) -> bool:
        return any(fold(name) == fold(other) for other in self.ignore)

    def answered(self, keywords: Mapping[str, Any]) -> Self:
        """With an answer's keywords. A list or a dict adds to what is there."""
        mapping, changes = self, dict[str, Any]()
        for name, value in keywords.items():
            second, own = name.startswith(TRACING_PREFIX), name.removeprefix(TRACING_PREFIX)
            file = mapping.file_of(second)
            if own == "columns":
                for role, column in value.items():
                    if not (file.states(role) and file.column_of(role) == column):
                        file = file.with_column(role, column)
            elif own == "codes":
                for role, text in ((key, text) for key in value for text in value[key]):
                    file = file.with_code(role, text, value[role][text])
            elif hasattr(file, own):
                file = replace(file, **{own: value})
            elif isinstance(value, list):
                items = map(ColumnValue.parse, value) if name in _OF_COLUMN_VALUES else value
                changes[name] = tuple(dict.fromkeys((*(getattr(self, name) or ()), *items)))
            else:
                changes[name] = value
            mapping = mapping.with_file(second, file)
        if "lost_after" in changes:
            changes |= {"late_after": None, "lost_if_dated": False}
        return replace(mapping, **changes)

    def keywords(self) -> dict[str, Any]:
        """All that is stated, as an answer would give it."""
        found: dict[str, Any] = {}
        for prefix, part in (("", self), ("", self.file), (TRACING_PREFIX, self.file_of(True))):
            for item in fields(part):
                value = getattr(part, item.name)
                if item.name in _NO_KEYWORDS or value == item.default:
                    continue
                if item.name == "columns":
                    value = {each.role: each.column for each in value}
                elif item.name == "codes":
                    value = {
                        role: {each.value: each.meaning for each in value if each.role == role}
                        for role in (code.role for code in value)
                    }
                elif isinstance(value, tuple):
                    value = list(map(str, value))
                found[prefix + item.name] = value
        return found


_OF_COLUMN_VALUES = ("missing_codes", "real_values", "rename")
_NO_KEYWORDS = ("file", "tracing_file", "guesses", "always_ask", "from_version_1", "bands", "merge")
