"""Tracing results joined from a second file."""

import numpy as np
import pytest

from dsengine.core.errors import InputError
from dsengine.intake.formats.source import Source
from dsengine.intake.reader import read_tables
from dsengine.study.analysis import Analysis
from dsengine.study.options import apply_options
from tests.intake.spellings import read, said

MAIN = """id,robs,s,l,c,x,delta
001,1,0,,100,100,0
002,0,1,10,100,50,1
003,0,0,20,100,,
004,0,0,30,100,30,0
005,0,0,40,100,,
006,0,0,50,100,,
"""
DATES = """id,Enrolled,Status,Date lost,Date of death,Closing date
007,2020-01-01,Lost,2020-01-11,,2020-12-31
7,2020-01-01,Lost,2020-01-21,,2020-12-31
"""


def test_a_filled_in_tracing_list_reads_back():
    listed = """patient_id,selected,selection_probability,tracing_outcome,outcome_time
002,yes,0.9,,
003,yes,0.5,died,60
004,yes,0.4,alive,
005,yes,0.3,,
006,no,0.2,,
"""
    cohort = read(MAIN, tracing=listed)
    np.testing.assert_array_equal(cohort.time, [100, 50, 60, 100, np.nan, np.nan])
    np.testing.assert_array_equal(cohort.died, [0, 1, 1, 0, 0, 0])
    np.testing.assert_array_equal(cohort.not_found, [0, 0, 0, 0, 1, 0])
    np.testing.assert_array_equal(cohort.probability, [np.nan, 0.9, 0.5, 0.4, 0.3, 0.2])
    assert said(cohort, "1 patient selected for tracing, with a blank outcome")


def test_the_main_files_outcome_stands_and_a_difference_is_said():
    cohort = read(MAIN, tracing="id,outcome,time\n002,alive,90\n")
    assert (cohort.time[1], cohort.died[1]) == (50, True)
    assert said(cohort, "another outcome than the main file")


def test_leading_zeros_tell_patients_apart():
    cohort = read(DATES, tracing="ID,Result,Date of death\n7,Dead,2020-02-01\n", unit="days")
    np.testing.assert_array_equal(cohort.time, [np.nan, 31])


def test_ids_that_lost_their_zeros_are_asked_about():
    second = "id,outcome,time\n3,dead,60\n004,alive,70\n"
    with pytest.raises(InputError, match=r'Is "3" the patient "003"\?.*match_ids='):
        read(MAIN, tracing=second)
    assert read(MAIN, tracing=second, match_ids="ignore-zeros").counts.traced == 3
    assert read(MAIN, tracing=second, match_ids="exact").counts.traced == 2


def test_the_last_attempt_counts_whatever_the_order_of_rows():
    second = """id,Tracing date,Outcome,Date of death
007,2020-09-01,Dead,2020-03-01
007,2020-06-01,Not found,
7,2020-02-01,Not found,
7,2020-04-10,Alive,
"""
    cohort = read(DATES, tracing=second, unit="days")
    np.testing.assert_array_equal(cohort.time, [60, 100])
    np.testing.assert_array_equal(cohort.died, [1, 0])


def test_attempts_without_an_order_are_asked_about_if_it_matters():
    assert read(MAIN, tracing="id,outcome,time\n003,not found,\n003,dead,60\n").died[2]
    second = "id,outcome,time\n003,dead,60\n003,not found,\n"
    with pytest.raises(InputError, match="final_attempt="):
        read(MAIN, tracing=second)
    assert read(MAIN, tracing=second, final_attempt="first-row").died[2]
    assert read(MAIN, tracing=second, final_attempt="most-conclusive").died[2]
    assert read(MAIN, tracing=second, final_attempt="last-row").not_found[2]


def test_unmatched_and_repeated_ids_are_reported_but_stay_out_of_the_notes():
    mapping = apply_options(Analysis(), {}).mapping
    second = b"id,outcome,time\n003,not found,\n003,dead,60\nK-99,dead,5\n"
    reading = read_tables(
        Source.of_files([(MAIN.encode(), "a")]), mapping, Source.of_files([(second, "b")])
    )
    assert (reading.joined.unmatched, reading.joined.repeated) == (("K-99",), ("003",))
    assert said(reading.cohort, "1 row (row 4), with 1 death, matched no patient")
    assert not said(reading.cohort, "K-99")


@pytest.mark.parametrize(
    ("second", "message"),
    [
        ("id,outcome,time\nx,dead,60\n", "None of the IDs"),
        ("id,outcome,time\n001,dead,60\n", r"traced but not lost in 1 row \(row 2\)"),
        ("id,outcome,time\n003,found,\n", r"tracing file, traced without .* \(row 2\)"),
        ("id,outcome,time\n003,dead,5\n", "an outcome before the dropout"),
        ("id,outcome,time\n003,moved,\n", r"in the tracing file, the value .*tracing_codes="),
        ("name,outcome,time\n003,dead,60\n", 'tracing_columns={"id": "NAME"}'),
    ],
)
def test_faults(second, message):
    with pytest.raises(InputError, match=message):
        read(MAIN, tracing=second)
