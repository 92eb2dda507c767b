"""The drawn list, as the tracing team gets it and as the Data page reads it back."""

from typing import cast

import numpy as np
import pandas as pd

from dsengine.core.arrays import Flags, Floats
from dsengine.core.units import DAYS_IN, Unit
from dsengine.intake.reader import Reading
from dsengine.planning.planner import Plan, Planner
from dsengine.selection.pseudo_data import tracing_outcomes


def full_list(
    planner: Planner, plan: Plan, chosen: Flags, enrolment: Floats | None = None
) -> pd.DataFrame:
    """A row for every dropout, in the order of their IDs, with the results of earlier waves.

    `enrolment` is for a cohort read from dates, whose outcomes must go back as dates.
    """
    cohort = planner.cohort
    assert cohort.ids is not None  # drawing has checked it
    lost = cohort.lost
    frame = pd.DataFrame(
        {
            "patient_id": cohort.ids[lost].astype(str),
            "selected": np.where(chosen[lost] | ~planner.waiting, "yes", "no"),
            "selection_probability": _rounded(plan.overall),
            "tracing_outcome": tracing_outcomes(cohort, cohort.not_found)[lost],
        }
    )
    if enrolment is None:
        frame["outcome_time"] = cohort.time[lost]
    else:
        days = enrolment + cohort.time * DAYS_IN[cast(Unit, cohort.unit)]
        dates = pd.to_datetime(days[lost].round(), unit="D")
        frame["outcome_date"] = dates.strftime("%Y-%m-%d").fillna("")
    if plan.unreachable:
        frame = frame.drop(columns="selection_probability")
    return frame.sort_values("patient_id", ignore_index=True)


def short_list(planner: Planner, plan: Plan, chosen: Flags) -> pd.DataFrame:
    """Only those to seek now."""
    cohort = planner.cohort
    assert cohort.ids is not None
    frame = pd.DataFrame(
        {
            "patient_id": cohort.ids[cohort.lost].astype(str),
            "group": np.array(planner.strata.labels)[planner.strata.index],
            "selection_probability": _rounded(plan.overall),
        }
    )
    return frame[chosen[cohort.lost]].sort_values("patient_id", ignore_index=True)


def enrolment_days(reading: Reading | None) -> Floats | None:
    """Each patient's enrolment in days since 1970, if the cohort was read from dates."""
    if reading is None or reading.cohort is None or reading.layout != "dates":
        return None
    return reading.main["enrolment"][np.isin(reading.main.table.rows, reading.cohort.rows)]


def _rounded(chances: np.ndarray) -> np.ndarray:
    """To eight significant digits, past which the order of the rows could show."""
    return np.char.mod("%.8g", chances).astype(float)
