"""`dsengine.assumed_study`: planning before any data exist."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Unpack

from typing_extensions import TypedDict  # pydantic needs this one before Python 3.12

from dsengine.api.files import File, read_bytes
from dsengine.api.presenting import Presenter
from dsengine.api.rehearsing import Rules, run_rehearsal
from dsengine.api.result import Result
from dsengine.api.signatures import shows_keywords
from dsengine.core.progress import Progress, silent
from dsengine.planning.choices import AssumedProgramme
from dsengine.report.sections.outlook import probable_range, protocol_paragraph
from dsengine.study.analysis import Analysis
from dsengine.study.assumed import study_of_assumptions
from dsengine.study.keywords import Numbers, checked_keywords
from dsengine.study.plan_options import PlanOptions, apply_plan_options
from dsengine.study.saved import load_analysis
from dsengine.study.study import Study


class _Numbers(TypedDict, total=False):
    patients: int | None
    years: float | None
    lost: float | None
    recorded_mortality: float | None
    mortality_of_lost: Numbers
    found: float | None


class AssumedStudy:
    """A programme that is known only by a few numbers. Make one with `dsengine.assumed_study`."""

    def __init__(self, analysis: Analysis, progress: Progress = silent) -> None:
        self._analysis = analysis
        self._study = replace(study_of_assumptions(analysis), progress=progress)

    def __repr__(self) -> str:
        return probable_range(self._study.outlook())

    @shows_keywords(PlanOptions)
    def plan(self, **options: Unpack[PlanOptions]) -> Result:
        """How many dropouts to seek. It takes the keywords of a loaded study's `plan`.

        The table also has the `mortality` that the numbers imply, and its probable range.

        >>> import dsengine
        >>> study = dsengine.assumed_study(patients=6000, lost=0.3, mortality_of_lost=0.25)
        >>> study.plan(margin=0.015).table[["strategy", "number", "mortality"]].round(3)
          strategy  number  mortality
        0   random     446      0.088
        1   recent     535      0.088
        2   neyman     371      0.088
        """
        study = self._planned(options)
        outlook = study.outlook()
        result = Presenter(study).plan()
        low, high = outlook.mortality
        table = result.table.assign(
            mortality=outlook.plans.planner.forecast.mortality,
            mortality_low=low,
            mortality_high=high,
        )
        return Result(table, result.notes, result._presentation)

    @shows_keywords(PlanOptions)
    def protocol(self, **options: Unpack[PlanOptions]) -> str:
        """A paragraph on the sample size, for a protocol. It takes the keywords of `plan`.

        >>> import dsengine
        >>> dsengine.assumed_study(patients=6000).protocol(margin=0.015)[:44]
        'We expect the cohort to have 6,000 patients,'
        """
        study = self._planned(options)
        return protocol_paragraph(study, study.outlook())

    def rehearse(
        self,
        rules: Rules | None = None,
        number: Iterable[int] | int | None = None,
        replicates: int | None = None,
        *,
        workers: int | None = None,
        scheduler: str | None = None,
    ) -> Result:
        """As a loaded study's `rehearse`. A rule can name only `l` and `absence`, in years.

        >>> import dsengine
        >>> study = dsengine.assumed_study(patients=1000)
        >>> table = study.rehearse({"early": "l <= 6 months"}, 80, 5, workers=1).table
        >>> list(table["estimator"])
        ['dr', 'multistate']
        """
        how = {"number": number, "replicates": replicates, "workers": workers}
        answer = run_rehearsal(self._study, rules, None, **how, scheduler=scheduler)
        return Presenter(self._study).rehearsal(answer)

    def _planned(self, options: PlanOptions) -> Study:
        plan = apply_plan_options(self._analysis.plan, options)
        return study_of_assumptions(replace(self._analysis, plan=plan), self._study)


def assumed_study(
    *,
    patients: int | None = None,
    years: float | None = None,
    lost: float | None = None,
    recorded_mortality: float | None = None,
    mortality_of_lost: Iterable[float] | float | None = None,
    found: float | None = None,
    analysis: File | None = None,
) -> AssumedStudy:
    """Plan a tracing study without any data. Shares are proportions, and times are in years.

    patients            How many will have enrolled by the closing date. Default: 5000.
    years               From the first enrolment to the closing date. Default: 3.
    lost                The share who are lost to follow-up at the closing date. Default: 0.25.
    recorded_mortality  By one year, as the clinic's records show it. Default: 0.03.
    mortality_of_lost   Of those lost by one year, the share dead by then. Give one share, or the
                        lowest and the highest. Default: the published 0.11 to 0.4.
    found               The share of those sought who are found. Default: the published 0.77.
    analysis            A saved analysis, whose choices stand wherever an argument is None.

    >>> import dsengine
    >>> dsengine.assumed_study(patients=6000, years=4, lost=0.3, recorded_mortality=0.03)
    Mortality by 12 months is probably 5.0 to 11.1%, against 3.0% in clinic records, if 11 to 40% of
    those lost by then have died.
    """
    numbers = {"patients": patients, "years": years, "lost": lost, "found": found}
    shares = {"recorded_mortality": recorded_mortality, "mortality_of_lost": mortality_of_lost}
    return AssumedStudy(assumed_analysis(analysis, {**numbers, **shares}))


def assumed_analysis(saved: File | None, numbers: dict[str, object]) -> Analysis:
    start = Analysis() if saved is None else load_analysis(read_bytes(saved))
    given = checked_keywords(_Numbers, numbers)
    return replace(start, assumed=replace(start.assumed or AssumedProgramme(), **given))
