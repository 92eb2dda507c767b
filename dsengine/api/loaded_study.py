"""What `dsengine.load` returns: the part of a study that is public, and stays working."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Unpack

from typing_extensions import TypedDict  # pydantic needs this one before Python 3.12

from dsengine.api.files import File, path_to_write, write_bytes
from dsengine.api.inputs import Inputs
from dsengine.api.presenting import Presenter
from dsengine.api.result import PlanResult, Result
from dsengine.api.signatures import shows_keywords
from dsengine.core.advice import hint, option
from dsengine.core.errors import InputError
from dsengine.core.progress import Progress, silent
from dsengine.estimation.inference.groups import MAX_GROUPS
from dsengine.intake.summary import describe, unit_notes
from dsengine.intake.words import quoted
from dsengine.report.document.contents import build_report
from dsengine.report.document.web_page import report_html
from dsengine.report.document.workbook import workbook_bytes
from dsengine.study.answers.groups import find_group, require_grouping
from dsengine.study.keywords import Numbers, YesNo, checked_keywords
from dsengine.study.plan_options import PlanOptions, apply_plan_options
from dsengine.study.study import Study

REPORT_WRITERS = {".html": report_html, ".xlsx": workbook_bytes}


class _Arguments(TypedDict, total=False):
    by: str | None
    gammas: Numbers
    time: float | None
    restricted: YesNo


class LoadedStudy:
    """A cohort with your choices. Make one with `dsengine.load`.

    It keeps the curves that it has estimated, so a second question is often quick. It prints how
    the data were read.
    """

    def __init__(self, inputs: Inputs, progress: Progress = silent) -> None:
        study = Study.of(inputs.reading, inputs.analysis, inputs.files)
        self._study = replace(study, progress=progress)
        self._paths, self._given = inputs.paths, inputs.given
        self._description = "\n".join(describe(inputs.reading))
        self._asides = unit_notes(inputs.reading)

    def __repr__(self) -> str:
        return "\n".join([self._description, *(note.text for note in self._study.cohort.all_notes)])

    def mortality(self, by: str | None = None) -> Result:
        """Mortality by each estimator at each time, under the limit `gamma` if one was given.

        by  A column with 2 to 12 values. Each group is fitted apart, and is compared with the
            first group, or with the `reference_group` that was given to `load`.

        >>> import dsengine
        >>> study = dsengine.load("clinic.csv", estimators=["km-w", "naive"], times=[1])
        >>> study.mortality().table[["estimator", "time", "mortality"]].round(3)
          estimator  time  mortality
        0      km-w   1.0      0.140
        1     naive   1.0      0.077
        """
        study, by = self._study, checked_keywords(_Arguments, {"by": by}).get("by")
        if by is not None:
            study = replace(study, analysis=study.analysis.grouped_by(by))
        grouped = by is not None or "by" in self._given
        self._check_groups(study, grouped)
        return self._present(study).groups() if grouped else self._present(study).mortality()

    def sweep(self, gammas: Iterable[float] | float | None = None) -> Result:
        """Mortality as if only those lost for at most γ had been traced, for each γ.

        gammas  The limits, in the unit of the times. `math.inf` is no limit. Default: up to 16
                round limits, and no limit.

        >>> import dsengine
        >>> study = dsengine.load("clinic.csv", estimators=["km-w"], times=[1])
        >>> study.sweep([1, 2]).table[["gamma", "traced", "mortality"]].round(3)
           gamma  traced  mortality
        0    1.0      20      0.127
        1    2.0      31      0.136
        """
        given = checked_keywords(_Arguments, {"gammas": gammas})
        return self._present(self._study).sweep(given.get("gammas"))

    def diagnostics(self, time: float | None = None, *, restricted: bool = False) -> Result:
        """Checks of how far the estimates can be trusted, each with a verdict.

        time        Of the checks that concern one time. Default: the headline's.
        restricted  Check the estimates under the limit `gamma`. Default: use everyone traced.

        >>> import dsengine
        >>> checks = dsengine.load("clinic.csv", estimators=["dr"]).diagnostics().table
        >>> list(checks["check"])
        ['balance', 'weights', 'models', 'hazards', 'drift', 'tilt', 'influence']
        """
        given = checked_keywords(_Arguments, {"time": time, "restricted": restricted})
        return self._present(self._study).diagnostics(
            given.get("time"), given.get("restricted", False)
        )

    @shows_keywords(PlanOptions)
    def plan(self, **options: Unpack[PlanOptions]) -> PlanResult:
        """How many more dropouts to seek, under each way of selecting them.

        Give one of these three. The default is a margin of 0.02.

        margin  The precision wanted: half the width of the interval, as a proportion.
        number  How many dropouts can be sought.
        cost    The budget, in the unit of `costs`. By default each search costs 1.

        docs/reference.md describes the other keywords.

        >>> import dsengine
        >>> plan = dsengine.load("clinic.csv").plan(number=10, time=1)
        >>> plan.table[["strategy", "number", "margin"]].round(3)
          strategy  number  margin
        0   random      10   0.066
        1   recent      10   0.068
        2   neyman      10   0.065
        """
        choices = apply_plan_options(self._study.analysis.plan, options)
        return self._present(self._study.with_choices(plan=choices)).plan()

    def report(self, path: File) -> Path:
        """Write the report, as a web page (.html) or as a workbook of its tables (.xlsx).

        It is the report that the dashboard gives. It holds no patient rows or IDs.

        >>> import dsengine
        >>> dsengine.load("clinic.csv", estimators=["km-w"]).report("report.xlsx").name
        'report.xlsx'
        """
        target = path_to_write(path, self._paths)
        if (write := REPORT_WRITERS.get(target.suffix.lower())) is None:
            endings = " or ".join(REPORT_WRITERS)
            raise InputError(
                f'The name of a report must end in {endings}, and "{target.name}" does not.'
            )
        self._check_groups(self._study, grouped=self._study.analysis.group is not None)
        write_bytes(target, write(build_report(self._study)))
        return target

    def _check_groups(self, study: Study, grouped: bool) -> None:
        """A saved choice that does not fit the data gets a note. One given outright is refused."""
        if "by" in self._given:
            require_grouping(study)
        wanted = study.analysis.reference_group
        if "reference_group" not in self._given or wanted is None:
            return
        if not grouped:
            raise InputError(
                "A reference group needs a column to group by" + hint(option("by")) + "."
            )
        if find_group(study, column := require_grouping(study), wanted) is None:
            groups = quoted(list(study.groups_by(column)), MAX_GROUPS + 1)
            raise InputError(f'Column "{column}" has no group "{wanted}". Choose from {groups}.')

    def _present(self, study: Study) -> Presenter:
        return Presenter(study, self._asides)
