"""Before anyone is traced: where mortality probably lies, and how many to seek to know."""

from dataclasses import dataclass, replace

from dsengine.core.cohort import Cohort
from dsengine.planning import published
from dsengine.planning.after_dropout import assume_mortality
from dsengine.planning.choices import AssumedProgramme, PlanChoices
from dsengine.planning.forecast import make_forecast
from dsengine.study.answers.plan import PlanComparison, compare_plans
from dsengine.study.curves import CachedCurves


@dataclass(frozen=True, eq=False)
class Outlook:
    plans: PlanComparison
    recorded: float  # mortality by the planning time, in the clinic's records
    of_lost: tuple[float, float]  # the lowest and highest share dead by then, of those lost by then
    mortality: tuple[float, float]  # under those two


def outlook(study: CachedCurves) -> Outlook:
    plans, cohort = compare_plans(study), study.cohort
    time, assumed = plans.planner.assumptions.time, plans.planner.assumptions.assumed_mortality
    shares = (*published.MORTALITY_OF_LOST, *filter(None, [assumed]))
    recorded = float(study.curve("naive", [time], bootstrap=False).mortality[0])
    if study.analysis.assumed and study.is_assumed:
        if time == 1:  # the cohort comes only as near to it as whole patients allow
            recorded = study.analysis.assumed.recorded_mortality
        stated = study.analysis.assumed.mortality_of_lost
        by_a_year = stated if len(stated) > 1 else (*published.MORTALITY_OF_LOST, *stated)
        shares = tuple(_carried_to(cohort, time, share) for share in by_a_year)
    of_lost = min(shares), max(shares)

    def mortality(share: float) -> float:
        return make_forecast(cohort, assume_mortality(cohort, time, share), time, "km-w").mortality

    low, high = study.cache.get(("outlook", time, of_lost), lambda: [*map(mortality, of_lost)])
    return Outlook(plans, recorded, of_lost, (low, high))


def choices_for(cohort: Cohort, programme: AssumedProgramme, choices: PlanChoices) -> PlanChoices:
    """The plan's choices, with what the assumed programme says in place of what is not chosen."""
    time = 1.0 if choices.time is None else choices.time
    middle = sum(programme.mortality_of_lost) / len(programme.mortality_of_lost)
    return replace(
        choices,
        time=time,
        not_found=1 - programme.found if choices.not_found is None else choices.not_found,
        assumed_mortality=choices.assumed_mortality or _carried_to(cohort, time, middle),
    )


def _carried_to(cohort: Cohort, time: float, share: float) -> float:
    """From the share of the lost who are dead by one year, to that by `time`."""
    law = assume_mortality(cohort, 1.0, share)
    return round(law.mortality(cohort.dropout_time[cohort.lost], time), 9) or share
