"""Can the estimates be trusted?"""

from dataclasses import dataclass

import pandas as pd

from dsengine.core.restriction import restrict
from dsengine.diagnostics import cohort_checks, time_checks
from dsengine.diagnostics.check import Check
from dsengine.estimation.engine import checked_times
from dsengine.study.curves import CachedCurves


@dataclass(frozen=True, eq=False)
class Diagnosis:
    checks: tuple[Check, ...]
    time: float  # of the checks that concern one time

    @property
    def table(self) -> pd.DataFrame:
        return pd.DataFrame(
            {
                "check": each.key,
                "question": each.title,
                "status": each.status,
                "verdict": each.verdict,
            }
            for each in self.checks
        )


def diagnose(study: CachedCurves, time: float | None, gamma: float | None) -> Diagnosis:
    if time is None:
        time = study.headline_time()
    elif time not in (*study.table_times, *study.key_times):
        checked_times([time])
        study = study.with_choices(times=(*study.table_times, time))
    patients, settings = restrict(study.cohort, gamma), study.analysis.settings
    curves, key = study.curves(gamma), (study.analysis.estimators, settings, gamma)
    at_all_times = study.cache.get(
        ("cohort checks", *key), lambda: cohort_checks(patients, curves, settings, study.progress)
    )
    at_this_time = study.cache.get(
        ("time checks", *key, time),
        lambda: time_checks(patients, curves, time, settings, study.progress),
    )
    return Diagnosis(at_all_times + at_this_time, time)
