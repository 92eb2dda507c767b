"""Encodings, time zones, months, and small files that stand for huge tables."""

import io
import zipfile
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pyreadstat
import pytest

from dsengine.core.errors import InputError
from dsengine.intake.formats import tables_in
from dsengine.intake.mapping import FileMapping
from tests.intake.writers import r_vector, rds_file, written

CASES = Path(__file__).parents[1] / "cases" / "formats"
STATISTICAL = [pyreadstat.write_dta, pyreadstat.write_sav, pyreadstat.write_xport]
MOMENTS = [1625101200.0, 1625178600.0]  # 01:00 and 22:30 UTC on 2021-07-01
TEXT_CELL = '<table:table-cell office:value-type="string"{}><text:p>{}</text:p></table:table-cell>'


def case(name):
    return (CASES / name).read_bytes()


def cells(content, table="file", **options):
    columns = tables_in(content, "file")[table](FileMapping(**options)).columns
    return {name: list(column.cells()) for name, column in columns.items()}


def with_sites(write, folder, *sites):
    """The writers take only text, so these bytes replace a stand-in of their length."""
    marks = [letter * len(site) for letter, site in zip("QZ", sites, strict=False)]
    content = written(write, pd.DataFrame({"site": marks}), folder)
    for mark, site in zip(marks, sites, strict=True):
        content = content.replace(mark.encode(), site)
    return content


def ods_row(down=1, across=1, text="a"):
    cell = TEXT_CELL.format(f' table:number-columns-repeated="{across}"', text)
    return f'<table:table-row table:number-rows-repeated="{down}">{cell}</table:table-row>'


def ods(*sheets):
    tables = "".join(
        f'<table:table table:name="{at}">{ods_row(text="id")}{rows}</table:table>'
        for at, rows in enumerate(sheets)
    )
    out = io.BytesIO()
    with zipfile.ZipFile(CASES / "repeated_cells.ods") as model, zipfile.ZipFile(out, "w") as copy:
        for name in model.namelist():
            text = model.read(name).decode()
            if name == "content.xml":
                text = text.split("<table:table ")[0] + tables + text.split("</table:table>")[1]
            copy.writestr(name, text)
    return out.getvalue()


@pytest.mark.parametrize(
    ("name", "column", "expected"),
    [
        ("accent_cp1252.xpt", "site", ["São Tome", "b", "c"]),
        ("zone_eat.rds", "t", ["2021-03-14", "2021-03-14", "2021-03-14", ""]),
        ("zone_gmt3.rds", "t", ["2021-03-14", "2021-03-14", "2021-03-13", ""]),
        ("zone_utc3.rds", "t", ["2021-03-14", "2021-03-14", "2021-03-13", ""]),
        ("month_tm.dta", "d", ["2021-03", "2021-03", ""]),
        ("month_moyr.sav", "m", ["2021-03", "2021-04", "2021-05"]),
    ],
)
def test_cases(name, column, expected):
    assert cells(case(name))[column] == expected


@pytest.mark.parametrize("write", STATISTICAL)
@pytest.mark.parametrize(
    ("encoding", "stated"), [("cp1252", None), ("latin-1", "latin-1"), ("mac-roman", "mac-roman")]
)
def test_other_encodings(write, encoding, stated, tmp_path):
    content = with_sites(write, tmp_path, "São Tomé".encode(encoding))
    assert cells(content, encoding=stated) == {"site": ["São Tomé"]}


@pytest.mark.parametrize("write", [pyreadstat.write_dta, pyreadstat.write_xport])
def test_a_last_accent_is_told_from_a_letter_cut_in_two(write, tmp_path):
    assert cells(with_sites(write, tmp_path, b"Bouak\xe9")) == {"site": ["Bouaké"]}
    content = with_sites(write, tmp_path, "Ségou".encode(), "Bouaké".encode()[:-1])
    assert cells(content) == {"site": ["Ségou", "Bouak"]}


@pytest.mark.parametrize("stated", ["utf-8", "utf-16", "morse"])
def test_a_wrong_encoding_gets_a_remedy(stated):
    with pytest.raises(InputError, match=rf"encoding {stated}\. .* name another.*encoding=\.\.\."):
        cells(case("accent_cp1252.xpt"), encoding=stated)


# The days are those that R 4.2 prints.
@pytest.mark.parametrize(
    ("zones", "days"),
    [
        (["EAT", "East Africa Time", "+03:00"], ["2021-07-01", "2021-07-01"]),
        (["GMT+3", "UTC+03:00", "Etc/GMT+3"], ["2021-06-30", "2021-07-01"]),
        (["UTC-3", "GMT-5:30", "<+03>-3", ":Africa/Nairobi"], ["2021-07-01", "2021-07-02"]),
        (["CET-1CEST", "CET-1CEST,M3.5.0,M10.5.0/3"], ["2021-07-01", "2021-07-02"]),
    ],
)
def test_any_text_is_a_time_zone_to_r(zones, days):
    for zone in zones:
        column = r_vector(MOMENTS, tzone=[zone], **{"class": ["POSIXct", "POSIXt"]})
        frame = r_vector([column], names=["t"], **{"class": ["data.frame"]})
        assert cells(rds_file(frame)) == {"t": days}, zone


def test_a_time_zone_of_r_in_parquet():
    out, moments = io.BytesIO(), pa.array(map(int, MOMENTS), pa.timestamp("s", "GMT+3"))
    pq.write_table(pa.table({"t": moments}), out)
    assert cells(out.getvalue()) == {"t": ["2021-06-30", "2021-07-01"]}


def test_a_workspace_with_a_model_a_long_sequence_and_windows_text():
    expected = {"down": ["3", "2", "1"], "site": ["São", "", "b"], "code": ["1", "2", "3"]}
    assert cells(case("with_model.RData"), "patients") == expected


@pytest.mark.parametrize("name", ["billion_rows.rds", "billion_texts.rds"])
def test_compact_sequences_count_in_full(name):
    with pytest.raises(InputError, match="limit of 2,000,000 rows"):
        cells(case(name))


REPEATS = {
    "rows": ([ods_row(down=10**9)], "2,000,000 rows"),
    "columns": ([ods_row(across=10**9)], "2,000 columns"),
    "cells": ([ods_row(10**6, 1000)], "100,000,000 cells"),
    "in a group": ([f"<table:table-rows>{ods_row(10**9)}</table:table-rows>"], "2,000,000 rows"),
    "single quotes": ([ods_row(10**9).replace('"', "'")], "2,000,000 rows"),
    "long text": ([ods_row(1000, 1000, "a" * 10**5)], "2,000 MB"),
    "many sheets": ([ods_row(10**4, 1000)] * 50, "2,000 MB"),
}


@pytest.mark.parametrize("name", REPEATS)
def test_repeats_count_in_full(name):
    sheets, limit = REPEATS[name]
    with pytest.raises(InputError, match=f"limit of {limit}"):
        cells(ods(*sheets), "0")


def test_too_large_a_sheet_costs_only_itself():
    with pytest.raises(InputError, match="limit of 2,000 columns"):
        cells(case("repeated_cells.ods"), "S")
    assert cells(ods(ods_row(10**9), ods_row(2)), "1") == {"id": ["a", "a"]}


def test_a_transport_file_of_two_data_sets_is_refused(tmp_path):
    content = written(pyreadstat.write_xport, pd.DataFrame({"id": [1.0]}), tmp_path)
    with pytest.raises(InputError, match="several data sets"):
        cells(content + content[240:])


def test_what_a_library_does_not_support_is_not_blamed_on_damage_alone():
    out = io.BytesIO()
    pq.write_table(pa.table({"t": pa.array([1], pa.time64("ns"))}), out)
    with pytest.raises(InputError, match="may use a feature that dsengine cannot read"):
        cells(out.getvalue())
