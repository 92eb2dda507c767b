"""Exports in which the clinic has overwritten its records, or typed them in several ways."""

import numpy as np
import pandas as pd
import pytest

import dsengine
from dsengine.intake.mapping import ColumnMapping
from dsengine.intake.reader import cohort_from_frame
from dsengine.simulation.generators import simulate_frame

FRAME = simulate_frame("clinic", 600, whole_days=True)
FOUND_DEAD = (FRAME["s"] == 1) & (FRAME["delta"] == 1)
CHOICES = {"estimators": ["km-w", "naive"], "times": [365], "unit": "days"}


def dated(frame):
    def day(offsets):
        return pd.Timestamp("2024-01-01") + pd.to_timedelta(offsets - frame["c"], unit="D")

    died = frame["delta"] == 1
    return pd.DataFrame(
        {
            "Enrolment date": day(0),
            "Status": np.select([frame["robs"] == 0, died], ["Lost", "Dead"], "In care"),
            "Last visit date": day(frame["l"].fillna(frame["x"])),
            "Tracing outcome": np.where(frame["s"] == 1, np.where(died, "Died", "Alive"), None),
            "Date of death": day(frame["x"].where(died)),
            "Closing date": day(frame["c"]),
        }
    )


UPDATED = {
    "durations": FRAME.assign(robs=FRAME["robs"].mask(FOUND_DEAD, 1)),
    "dates": dated(FRAME).assign(Status=lambda table: table["Status"].mask(FOUND_DEAD, "Dead")),
}


@pytest.mark.parametrize("layout", UPDATED)
def test_a_status_updated_after_tracing_can_be_counted_as_lost(layout):
    with pytest.raises(dsengine.InputError, match="traced_were_lost=True"):
        dsengine.estimate(UPDATED[layout], **CHOICES)
    mended = dsengine.estimate(UPDATED[layout], traced_were_lost=True, **CHOICES)
    pd.testing.assert_frame_equal(mended.table, dsengine.estimate(FRAME, **CHOICES).table)
    assert any(f"{FOUND_DEAD.sum()} patients sought" in note for note in mended.notes)


def test_excluding_the_traced_deaths_is_warned_of():
    result, count = dsengine.estimate(UPDATED["dates"], exclude="all", **CHOICES), FOUND_DEAD.sum()
    assert f"{count} of the {count} deaths found by tracing" in result.notes[-1]


def test_excluding_an_ordinary_row_is_not():
    frame = FRAME.copy()
    frame.loc[frame.index[(frame["robs"] == 1) & (frame["delta"] == 0)][0], "x"] = -1
    cohort = cohort_from_frame(frame, ColumnMapping(exclude=("all",)))
    assert (cohort.excluded, cohort.exclusion_warning) == (1, None)


def test_a_last_visit_before_enrolment_names_its_own_column():
    table = dated(FRAME)
    row = table.index[table["Status"] == "In care"][0]
    table.loc[row, "Last visit date"] = pd.Timestamp("2019-01-01")
    with pytest.raises(dsengine.InputError) as refusal:
        dsengine.estimate(table, in_care_until="last-visit", **CHOICES)
    assert [(p.column, p.rows) for p in refusal.value.problems] == [("Last visit date", (row + 1,))]


@pytest.mark.parametrize(
    "spellings, sizes",
    [(["F", "female", "M", "Male"], [300, 300]), (["F", "M", "Male", "Moshi"], [150] * 4)],
)
def test_only_spellings_of_the_two_sexes_are_merged(spellings, sizes):
    cohort = cohort_from_frame(
        FRAME.assign(kind=spellings * 150), ColumnMapping(baseline=("kind",))
    )
    assert cohort.covariates["kind"].value_counts().tolist() == sizes
