"""How far the reader got with a file."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from dsengine.core.advice import joined, option
from dsengine.core.arrays import Ints
from dsengine.core.cohort import Cohort, Counts
from dsengine.core.contradictions import RowProblem
from dsengine.core.errors import InputError
from dsengine.core.units import Unit
from dsengine.intake.design.evidence import Evidence
from dsengine.intake.findings import Answer, Question
from dsengine.intake.mapping import Assignment, Code, ColumnMapping, FileMapping, Layout
from dsengine.intake.patients.cells import Cells
from dsengine.intake.patients.covariates import Covariates
from dsengine.intake.patients.outcomes import Outcomes
from dsengine.intake.patients.record import last_visits, tracing_record
from dsengine.intake.patients.tracing import Joined
from dsengine.intake.patients.whereabouts import read_whereabouts
from dsengine.intake.roles.guess import states_follow_up
from dsengine.intake.tables.assembly import Assembly

IF_ANSWERED = "With the first answer to each question, this would remain:"


@dataclass(eq=False)
class Reading:
    """There is a cohort only if nothing is left to ask or to mend."""

    layout: Layout
    tables: Assembly
    main: Cells
    second: Cells | None = None
    unit: Unit = "years"
    unit_is_guessed: bool = False
    joined: Joined | None = None
    outcomes: Outcomes | None = None
    covariates: Covariates | None = None  # before their gaps are filled in
    missing: dict[str, int] = field(default_factory=dict)
    problems: list[RowProblem] = field(default_factory=list)  # those not excluded
    excludable: list[str] = field(default_factory=list)  # the kinds whose exclusion is harmless
    evidence: Evidence = field(default_factory=Evidence)
    as_filed: Cohort | None = None  # with everyone's whole follow-up, before the design cuts it
    cohort: Cohort | None = None
    # The reading under the first answer to each question, so that all can be asked in one round.
    ahead: "Reading | None" = None

    @property
    def files(self) -> list[Cells]:
        return [self.main, self.second] if self.second else [self.main]

    @property
    def furthest(self) -> "Reading":
        """Its problems are those to show. Any others may be the result of an open question."""
        return self.ahead.furthest if self.ahead else self

    @property
    def questions(self) -> list[Question]:
        own = [question for cells in self.files for question in cells.findings.questions]
        asked = {question.text for question in own}
        later = self.ahead.questions if self.ahead else []
        return own + [question for question in later if question.text not in asked]

    @property
    def faults(self) -> list[str]:
        return [fault for cells in self.files for fault in cells.findings.faults]

    @property
    def is_held_up(self) -> bool:
        return bool(self.questions or self.faults)

    def fixes(self, problem: RowProblem) -> list[Answer]:
        return [fix for cells in self.files for fix in cells.findings.fixes.get(problem.kind, ())]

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
            always_ask=mapping.by_content and not states_follow_up(mapping),
            layout=self.layout,
            unit=self.unit,
        )

    @cached_property
    def whereabouts(self) -> Ints:
        assert self.outcomes is not None
        return read_whereabouts(self.main, self.joined, self.outcomes)

    def counts_in_file(self) -> Counts:
        """With every death, even one after the closing date."""
        assert self.as_filed is not None and self.outcomes is not None
        dead = self.outcomes.story.dead[np.isin(self.main.table.rows, self.as_filed.rows)]
        return replace(self.as_filed, died=dead & self.as_filed.known).counts

    def tracing_record(self) -> pd.DataFrame:
        assert self.outcomes is not None
        return tracing_record(self.main, self.joined, self.outcomes, self.whereabouts)

    def last_visits(self) -> pd.Series:
        assert self.outcomes is not None
        return last_visits(self.main, self.outcomes, self.unit)

    def require_cohort(self) -> Cohort:
        if self.cohort is not None:
            return self.cohort
        last = self.furthest
        lines: list[str] = [question.message for question in self.questions]
        lines += [IF_ANSWERED] * bool(self.ahead and (last.faults or last.problems))
        exclusion = ""
        if last.excludable:
            exclusion = "If you cannot correct the rows, these may be left out: " + option(
                "exclude", last.excludable
            )
        raise InputError(joined("\n", [*lines, *last.faults]), last.problems, exclusion)


def _with_guesses(cells: Cells) -> FileMapping:
    file = cells.findings.file
    columns = {item.role: item.column for item in file.columns}
    columns |= {role: column.name for role, column in cells.roles.items()}
    codes = {(code.role, code.value): code.meaning for code in file.codes}
    for role, values in cells.values.items():
        codes |= {
            (role, value.text): meaning for value in values if (meaning := value.full_meaning)
        }
    return replace(
        file,
        columns=tuple(Assignment(*item) for item in columns.items()),
        codes=tuple(Code(role, value, meaning) for (role, value), meaning in codes.items()),
    )
