"""The drawn list, as the tracing team gets it and as the Data page reads it back."""

import numpy as np
import pandas as pd

from dsengine.core.arrays import Flags
from dsengine.core.cohort import Cohort
from dsengine.intake.patients.record import method_column, methods
from dsengine.planning.planner import Plan, Planner
from dsengine.selection.pseudo_data import tracing_outcomes

SITE = "site"  # the short list's column


def full_list(
    planner: Planner,
    plan: Plan,
    chosen: Flags,
    as_filed: Cohort | None = None,
    record: pd.DataFrame | None = None,
) -> pd.DataFrame:
    """A row for every dropout, in the order of their IDs, with the results of earlier waves.

    The results are those of the reader's `record`, so that the file loses no excluded patient, and
    gains no closing window or imputed date.
    """
    analysed = planner.cohort
    cohort = as_filed or analysed
    assert cohort.ids is not None  # drawing has checked it
    lost, planned = cohort.lost, np.isin(cohort.rows, analysed.rows[analysed.lost])
    selected, chance = cohort.sought, np.full(len(cohort), np.nan)
    selected[planned] |= chosen[analysed.lost]
    if cohort.probability is not None:
        chance[cohort.sought] = cohort.probability[cohort.sought]
    chance[planned], chance[cohort.certain] = plan.overall, 1.0
    frame = pd.DataFrame(
        {
            "patient_id": cohort.ids.astype(str),
            "selected": np.where(selected, "yes", "no"),
            "selection_probability": _rounded(chance),
        },
        index=cohort.rows,
    )[lost]
    stages = cohort.design.search.stages
    if record is None:
        time = np.where(cohort.undated, np.nan, cohort.time)
        results = {
            "tracing_outcome": tracing_outcomes(cohort, cohort.not_found),
            "outcome_time": time,
        }
        if stages:
            results[method_column(stages)] = methods(stages, cohort.traced, cohort.not_found)
        frame = frame.join(pd.DataFrame(results, index=cohort.rows))
    else:
        listed = record.index.isin(frame.index)
        frame = frame.join(record[listed].drop(columns="patient_id"))
        frame = pd.concat([frame, record[~listed].assign(selected="yes")])
        words = frame.columns.difference(["selection_probability", "outcome_time"])
        frame[words] = frame[words].fillna("")
    if plan.unreachable:
        frame = frame.drop(columns="selection_probability")
        if stages and cohort.certain.any():  # nothing else then shows what was tried on everyone
            tried = [stages.names[stages.first_sampled - 1], "not found"]
            frame.loc[frame["selected"] == "no", [method_column(stages), "tracing_outcome"]] = tried
    return frame.sort_values("patient_id", kind="stable", ignore_index=True)


def short_list(
    planner: Planner, plan: Plan, chosen: Flags, last_visits: pd.Series | None = None
) -> pd.DataFrame:
    """Only those to seek now, site by site. `last_visits` are by the number of a patient's row."""
    cohort, sites = planner.cohort, planner.sites
    assert cohort.ids is not None
    frame = pd.DataFrame(
        {
            "patient_id": cohort.ids[cohort.lost].astype(str),
            "group": np.array(planner.strata.labels)[planner.strata.index],
            "selection_probability": _rounded(plan.overall),
        },
        index=cohort.rows[cohort.lost],
    )
    if sites:
        frame[SITE] = pd.Categorical.from_codes(sites.codes, pd.Index(sites.names))
    if last_visits is not None:
        frame = frame.join(last_visits)
    order = [SITE, "patient_id"] if sites else ["patient_id"]
    frame = frame[chosen[cohort.lost]].sort_values(order, ignore_index=True)
    return frame.astype({SITE: str}) if sites else frame


def again_list(cohort: Cohort, chosen: Flags, record: pd.DataFrame | None) -> pd.DataFrame:
    """Those to seek again, site by site, with when each was last known alive."""
    assert cohort.ids is not None
    frame = pd.DataFrame({"patient_id": cohort.ids.astype(str)}, index=cohort.rows)
    if sites := cohort.design.sites:
        frame[SITE] = np.array(sites.names)[sites.codes]
    if record is not None and "outcome_date" in record:
        frame = frame[chosen].join(record["outcome_date"].rename("last_known_alive"))
    else:
        frame = frame.assign(**{f"last_known_alive_{cohort.unit}": cohort.time})[chosen]
    return frame.sort_values([SITE, "patient_id"] if sites else "patient_id", ignore_index=True)


def _rounded(chances: np.ndarray) -> np.ndarray:
    """To eight significant digits, past which the order of the rows could show."""
    return np.char.mod("%.8g", chances).astype(float)
