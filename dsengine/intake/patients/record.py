"""What tracing has found so far, for a tracing file that takes the place of the present one."""

import numpy as np
import pandas as pd

from dsengine.core.arrays import Flags, Floats, Ints
from dsengine.core.search import Stages
from dsengine.core.units import DAYS_IN, Unit
from dsengine.core.whereabouts import living_words
from dsengine.intake.cells.cells import Cells
from dsengine.intake.cells.date_cells import LONGEST_MONTH, Dates
from dsengine.intake.cells.tracing import Joined, tracing_states
from dsengine.intake.patients.follow_up import FollowUp

WORDS = {"died": "died", "alive": "alive", "not-found": "not found"}
NO_PATIENT = 0  # as a row's number
METHOD = "tracing_method"  # the column of the stages


def tracing_record(
    main: Cells, joined: Joined | None, follow_up: FollowUp, whereabouts: Ints
) -> pd.DataFrame:
    """A row for everyone sought, even if excluded, under the number of their row.

    It has the outcomes as the file gave them, with no closing date, window or imputation.
    """
    told, dates = follow_up.recorded.told, main.is_dated
    back = follow_up.returned  # what came after their search is the clinic's news, not tracing's
    found = [
        follow_up.traced & follow_up.dead & ~back,
        follow_up.traced & ((follow_up.event == 0) | back),
        follow_up.traced,
    ]
    end = np.select([back, follow_up.traced], [follow_up.searched, follow_up.end], np.nan)
    frame = pd.DataFrame({"patient_id": main["id"]}, index=main.table.rows)
    if np.isfinite(told[follow_up.sought]).any():
        frame["interview_date"] = _written(told)
    if stages := follow_up.staging.applied:
        frame[method_column(stages)] = methods(stages, follow_up.traced, follow_up.not_found)
    frame["tracing_outcome"] = np.select(
        found, ["died", living_words(whereabouts), "found"], "not found"
    )
    if dates:
        frame["outcome_date"] = np.where(
            np.isnan(end) & ~back, _partial(follow_up.death), _written(end)
        )
    else:
        frame["outcome_time"] = end
    frame = frame[follow_up.sought]
    if joined and joined.unused.any():
        frame = pd.concat([frame, _as_written(joined, dates, stages)])
    return frame


def method_column(stages: Stages) -> str:
    """The user's own name, so that their rules and saved choices still fit."""
    return stages.column or METHOD


def methods(stages: Stages, traced: Flags, not_found: Flags) -> np.ndarray:
    """The stage that found each patient. The not found went through to the last."""
    names = np.array(stages.names)
    return np.select([traced, not_found], [names[stages.resolved_by.clip(0)], names[-1]], "")


def last_visits(main: Cells, follow_up: FollowUp, unit: Unit) -> pd.Series:
    """Of the lost, under the number of their row: a date as the file gave it, or else a time."""
    rows, lost = main.table.rows, follow_up.lost
    if "enrolment" not in main.roles:
        return pd.Series(follow_up.dropout_time, rows, name=f"last_visit_{unit}")[lost]
    days = (main["enrolment"] + follow_up.dropout_time * DAYS_IN[unit]).round(6)
    given = main.dates("last_visit")
    partial = (given.width > 0) & np.isfinite(given.width)
    return pd.Series(np.where(partial, _partial(given), _written(days)), rows, name="last_visit")[
        lost
    ]


def _written(days: Floats) -> np.ndarray:
    # pandas' own conversion of numbers with gaps reads unset memory, and fails now and then.
    text = np.floor(days).astype("datetime64[D]").astype("U10")
    return np.where(np.isfinite(days), text, "")


def _partial(death: Dates) -> np.ndarray:
    """As 2021-03 or 2021. An Ethiopian month is no Gregorian one, so it has its middle day."""
    first = _written(np.where(np.isfinite(death.width), death.first, np.nan))
    short = np.where(death.width <= LONGEST_MONTH, first.astype("U7"), first.astype("U4"))
    aligned = np.char.endswith(first, "-01")
    return np.where(
        aligned, short, np.where(death.width <= LONGEST_MONTH, _written(death.middle()), "")
    )


def _as_written(joined: Joined, dates: bool, stages: Stages | None) -> pd.DataFrame:
    """The rows of the tracing file that could not be used. The user may yet mend them."""
    cells = joined.cells
    outcome = pd.Series(tracing_states(cells)).map(WORDS).to_numpy()
    raw = cells.roles.get("tracing_outcome") or cells.roles.get("tracing_vital")
    when = np.full(len(cells.table), "", dtype=object)
    for role in ("last_alive", "outcome_date", "death_date") if dates else ("time",):
        if column := cells.roles.get(role):
            exact = _written(cells.dates(role).exact)
            when = np.where(column.filled, np.where(exact == "", column.cells(), exact), when)
    frame = pd.DataFrame(
        {
            "patient_id": cells["id"],
            "tracing_outcome": np.where(pd.isna(outcome), raw.cells() if raw else "", outcome),
            "outcome_date" if dates else "outcome_time": when,
        },
        index=np.full(len(when), NO_PATIENT),
    )
    if stages and (column := cells.table.find(stages.column)):
        frame[method_column(stages)] = column.cells()
    return frame[joined.unused]
