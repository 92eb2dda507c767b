"""What the public calls return."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd
import plotly.graph_objects as go

from dsengine.api.files import File, path_to_write, write_bytes
from dsengine.core.errors import InputError
from dsengine.report.document.field_list import field_workbook
from dsengine.report.document.printed import notebook_html, plain_text
from dsengine.report.parts import Section, Table, Text
from dsengine.study.answers.plan import TracingList


@dataclass(frozen=True, eq=False)
class Presentation:
    """How a result shows itself. Nothing is drawn or worded until it is asked for."""

    summary: Callable[[], Section]
    figure: Callable[[], go.Figure]
    remarks: tuple[str, ...] = ()  # what a command says after the notes


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """The answer to one question. It prints as a summary.

    `table` holds the numbers at full precision, with mortality as a proportion. `notes` say what
    was assumed, filled in or excluded.

    >>> import dsengine
    >>> result = dsengine.estimate("clinic.csv", estimators=["km-w"], times=[1, 2])
    >>> result.table[["time", "mortality"]].round(3)
       time  mortality
    0   1.0      0.140
    1   2.0      0.167
    """

    table: pd.DataFrame
    notes: tuple[str, ...] = ()
    _presentation: Presentation | None = None

    def plot(self) -> go.Figure:
        """The result as a plotly figure, as the dashboard draws it.

        >>> import dsengine
        >>> figure = dsengine.estimate("clinic.csv", estimators=["km-w"]).plot()
        >>> figure.layout.yaxis.title.text
        'Mortality (%)'
        """
        if self._presentation is None:
            raise InputError(
                "This result is a copy that holds only its table and notes. Plot the original."
            )
        return self._presentation.figure()

    def __repr__(self) -> str:
        return plain_text(self._summary())

    def _repr_html_(self) -> str:
        return notebook_html(self._summary())

    def __reduce__(self) -> tuple[type["Result"], tuple[pd.DataFrame, tuple[str, ...]]]:
        # The presentation holds the cohort, and a pickled result must hold no patients.
        return Result, (self.table, self.notes)

    def _summary(self) -> Section:
        if self._presentation:
            return self._presentation.summary()
        shown = self.table.round(4).astype(str)
        return Section("Result", (Table("Table", shown, self.table), *map(Text, self.notes)))


@dataclass(frozen=True, eq=False, repr=False)
class PlanResult(Result):
    """A plan, which can also draw the patients to seek. The lists hold patient IDs."""

    _draw: Callable[[], TracingList] = field(kw_only=True)
    _draw_again: Callable[[], pd.DataFrame] | None = None
    _inputs: tuple[Path, ...] = ()  # that nothing may overwrite

    def tracing_file(self) -> pd.DataFrame:
        """A row for every dropout, to fill in and to give back as `tracing`.

        >>> import dsengine
        >>> plan = dsengine.load("clinic.csv").plan(number=10)
        >>> list(plan.tracing_file())
        ['patient_id', 'selected', 'selection_probability', 'tracing_outcome', 'outcome_time']
        """
        return self._draw().tracing_file()

    def patients_to_seek(self) -> pd.DataFrame:
        """Only the patients to seek now, for the field team, with their site and last visit.

        >>> import dsengine
        >>> len(dsengine.load("clinic.csv").plan(number=10).patients_to_seek())
        10
        """
        return self._draw().patients_to_seek()

    def patients_to_seek_again(self) -> pd.DataFrame:
        """Some of those who were found alive long before closing, if many were.

        Add a row to your tracing results for each who is found, and none for the others.

        >>> import dsengine
        >>> plan = dsengine.load("clinic.csv").plan(number=10)
        >>> plan.patients_to_seek_again().empty
        True
        """
        return self._draw_again() if self._draw_again else pd.DataFrame(columns=["patient_id"])

    def write_field_lists(self, path: File) -> Path:
        """Write the patients to seek as a workbook (.xlsx), with a sheet for each site.

        >>> import dsengine
        >>> plan = dsengine.load("register.csv").plan(number=60, by_site="equal")
        >>> plan.write_field_lists("lists.xlsx").name
        'lists.xlsx'
        """
        target = path_to_write(path, self._inputs)
        if target.suffix.lower() != ".xlsx":
            raise InputError(
                f'The lists are a workbook, so its name must end in .xlsx, and "{target.name}" '
                "does not."
            )
        write_bytes(target, field_workbook(self.patients_to_seek()))
        return target
