"""A study that exists only as a few assumed numbers."""

from dataclasses import replace

from dsengine.planning.assumed import assumed_cohort
from dsengine.planning.choices import AssumedProgramme
from dsengine.study.analysis import Analysis
from dsengine.study.answers.outlook import choices_for
from dsengine.study.input_file import InputFile
from dsengine.study.study import Study


def study_of_assumptions(analysis: Analysis, earlier: Study | None = None) -> Study:
    """It takes over the cohort and the results of an `earlier` one with the same numbers."""
    programme = analysis.assumed or AssumedProgramme()
    if earlier is None or earlier.analysis.assumed != programme:
        cohort = assumed_cohort(programme)
        earlier = Study(cohort, files=(InputFile("The assumed programme"),), is_assumed=True)
    plan = choices_for(earlier.cohort, programme, analysis.plan)
    chosen = replace(analysis, assumed=programme, plan=plan, scenario_time=plan.time)
    return replace(earlier, analysis=chosen)
