"""Visits, several tables and forms, worked by hand."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal as equal

import dsengine
from dsengine.core.errors import InputError
from tests.intake.exports import zipped
from tests.intake.spellings import assert_is, dated, read, read_all, said, truth, workbook

NAN = np.nan
TRUTH = truth()
TABLE = dated(TRUTH)
CLOSED = {"closing_date": "2020-12-31", "unit": "days"}
VISITS = """Patient ID,ART start,Visit date,Status,CD4,Date of death
a,2020-01-01,2020-12-01,Active,500,
a,2020-01-01,2020-01-01,Active,100,
a,2020-01-01,2020-06-01,Lost,,
b,2020-01-01,2020-01-11,Died,50,2020-01-31
b,2020-01-01,2020-01-21,Active,,
c,2020-01-01,2020-01-01,Active,200,
c,,2020-02-01,Lost,300,
"""
IEDEA = {
    "tblBAS.csv": "PATIENT,ENROL_D,BIRTH_D\n1,2020-01-01,1990-01-01\n2,2020-01-01,1980-01-01\n"
    "3,2020-01-01,1970-01-01\n4,2020-01-01,1960-01-01\n",
    "tblLTFU.csv": "PATIENT,DROP_Y,DROP_D,DEATH_Y,DEATH_D,DEATH_D_A,TRANSFER_D\n4,1,2020-03-11,0,,,2020-03-11\n"
    "3,1,2020-05-01,0,,,\n2,0,,1,2020-02-15,M,\n1,0,,0,,,\n",
    "tblVIS.csv": "PATIENT,VIS_D\n1,2020-12-01\n3,2020-02-01\n1,2020-01-01\n2,2020-01-31\n3,2020-01-01\n"
    "4,2020-03-01\n",
    "codebook.pdf": "%PDF-1.7",
}


def test_a_row_for_each_visit():
    cohort = read(VISITS, rows="visits", baseline="CD4", at_dropout="CD4 (last)", **CLOSED)
    equal(cohort.lost, [0, 0, 1])
    equal(cohort.time, [365, 30, NAN])
    equal(cohort.dropout_time, [NAN, NAN, 31])
    equal(cohort.covariates[["CD4", "CD4 (last)"]], [[100, 500], [50, 50], [200, 300]])


def test_a_few_repeats_are_a_problem_that_can_be_merged():
    with pytest.raises(InputError, match='one ID on rows that differ.*rows="visits"'):
        read(VISITS.replace("Visit date", "Last visit"), **CLOSED)


def test_ids_that_start_again_at_each_site_are_not_merged():
    with pytest.raises(InputError, match="one ID on rows that differ"):
        read(TABLE.assign(**{"Patient ID": TRUTH.groupby("site").cumcount()}))


def test_a_bad_cell_is_named_by_its_own_row():
    with pytest.raises(InputError, match=r'"Visit date": not a date \("soon"\) in 1 row \(row 4\)'):
        read(VISITS.replace("2020-06-01", "soon"), rows="visits", **CLOSED)


def test_iedeas_tables_in_a_zip_or_as_files(tmp_path):
    for name, content in IEDEA.items():
        (tmp_path / name).write_text(content)
    as_files = dsengine.load(sorted(tmp_path.iterdir()), closing_window=0, baseline="age", **CLOSED)
    for cohort in (read(zipped(IEDEA), baseline="age", **CLOSED), as_files._study.cohort):
        equal(cohort.lost, [0, 0, 1, 0])
        equal(cohort.time[[0, 2, 3]], [365, NAN, 70])
        assert cohort.died[1] and 31 <= cohort.time[1] <= 59  # some day in February
        assert cohort.dropout_time[2] == 31
        equal(cohort.covariates.Age, [30, 40, 50, 60])
        assert said(cohort, 'Not used: "codebook.pdf"')


def test_a_problem_in_a_joined_table_is_named_there():
    files = IEDEA | {"tblVIS.csv": IEDEA["tblVIS.csv"].replace("2020-01-31", "31 Smarch")}
    with pytest.raises(InputError, match=r'"VIS_D": in "tblVIS.csv", not a date .* \(row 5\)'):
        read(zipped(files), **CLOSED)


def test_data_frames_are_joined_too():
    parts = {"Start": TABLE.iloc[:, :4], "End": TABLE.iloc[::-1, [0, *range(4, 10)]]}
    study = dsengine.load(parts, baseline=["age", "site"], unit="days", closing_window=0)
    assert_is(study._study.cohort, TRUTH)


def test_a_second_sheet_of_tracing_results_is_not_passed_over():
    found = TABLE.loc[
        TRUTH.s == 1, ["Patient ID", "Tracing outcome", "Date of death", "Last known alive"]
    ]
    clinic = TABLE.drop(columns=["Tracing outcome", "Last known alive"])
    clinic.loc[found.index, "Date of death"] = pd.NaT
    book = workbook(
        {"Wave 1": found[:12], "Clinic": clinic, "Wave 2": found[12:], "Empty": pd.DataFrame()}
    )
    with pytest.raises(InputError, match=r'"Wave 2" is not used, but .* died.*join=\["Wave 2"\]'):
        read(book)
    assert_is(read_all(book, join="Wave 2"), TRUTH)
    assert read(book, ignore=["Wave 1", "Wave 2"]).counts.traced == 0


@pytest.mark.parametrize(
    ("name", "ticked", "unticked"),
    [("tracing_outcome___{}", 1, 0), ("Tracing outcome (choice={})", "Checked", "Unchecked")],
)
def test_check_boxes(name, ticked, unticked):
    boxes = {
        name.format(word): np.where(TABLE["Tracing outcome"] == word, ticked, unticked)
        for word in ("Died", "Alive", "Not_found")
    }
    assert_is(read_all(TABLE.drop(columns="Tracing outcome").assign(**boxes)), TRUTH)


def test_numbered_check_boxes_are_asked_about():
    outcome = TABLE["Tracing outcome"]
    table = TABLE.drop(columns=outcome.name).assign(
        tracing_result___1=(outcome == "Died") * 1, tracing_result___2=(outcome == "Alive") * 1
    )
    with pytest.raises(InputError, match='"tracing_result": the value "1" has no known meaning'):
        read(table)
    assert_is(read_all(table, codes={"tracing_outcome": {1: "died", 2: "alive"}}), TRUTH)


def test_names_that_start_with_their_group():
    grouped = {name: f"grp_k2/{name.lower().replace(' ', '_')}" for name in TABLE.columns[3:]}
    assert_is(read_all(TABLE.rename(columns=grouped)), TRUTH)
