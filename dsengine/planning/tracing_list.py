"""The drawn list, as the tracing team gets it and as the Data page reads it back."""

from typing import cast

import numpy as np
import pandas as pd

from dsengine.core.arrays import Flags, Floats
from dsengine.core.cohort import Cohort
from dsengine.core.units import DAYS_IN, Unit
from dsengine.intake.reader import Reading
from dsengine.planning.planner import Plan, Planner
from dsengine.selection.pseudo_data import tracing_outcomes


def full_list(
    planner: Planner,
    plan: Plan,
    chosen: Flags,
    as_filed: Cohort | None = None,
    enrolment: Floats | None = None,
) -> pd.DataFrame:
    """A row for every dropout, in the order of their IDs, with the results of earlier waves.

    The results are those of `as_filed`, so that no closing window or imputed date gets into the
    file. `enrolment` is for a cohort read from dates, whose outcomes must go back as dates.
    """
    analysed = planner.cohort
    cohort = as_filed or analysed
    assert cohort.ids is not None  # drawing has checked it
    lost, planned = cohort.lost, np.isin(cohort.rows, analysed.rows[analysed.lost])
    selected, chance = cohort.sought, np.full(len(cohort), np.nan)
    selected[planned] |= chosen[analysed.lost]
    if cohort.probability is not None:
        chance[cohort.sought] = cohort.probability[cohort.sought]
    chance[planned] = plan.overall
    time = np.where(cohort.undated, np.nan, cohort.time)
    frame = pd.DataFrame(
        {
            "patient_id": cohort.ids[lost].astype(str),
            "selected": np.where(selected[lost], "yes", "no"),
            "selection_probability": _rounded(chance[lost]),
            "tracing_outcome": tracing_outcomes(cohort, cohort.not_found)[lost],
        }
    )
    if enrolment is None:
        frame["outcome_time"] = time[lost]
    else:
        days = enrolment + time * DAYS_IN[cast(Unit, cohort.unit)]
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
    if reading is None or reading.as_filed is None or reading.layout != "dates":
        return None
    return reading.main["enrolment"][np.isin(reading.main.table.rows, reading.as_filed.rows)]


def _rounded(chances: np.ndarray) -> np.ndarray:
    """To eight significant digits, past which the order of the rows could show."""
    return np.char.mod("%.8g", chances).astype(float)
