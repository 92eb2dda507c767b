"""Compressed files, R's objects, SAS's formats, and workbooks with a far-off cell."""

import bz2
import gzip
import io
import lzma
import struct
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pyreadstat
import pytest

from dsengine.core.errors import InputError
from dsengine.intake.formats.far_cells import without_wide_gaps
from tests.intake.exports import zipped
from tests.intake.spellings import assert_is, dated, read, read_all, said, text, truth, workbook
from tests.intake.writers import plain_dates, r_vector, rds_file, written

TRUTH = truth()
TABLE = dated(TRUTH)
PLAIN = text(TRUTH).encode()
MISSING = -(2**31)


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress])
def test_a_compressed_file(pack):
    assert_is(read_all(pack(PLAIN)), TRUTH)


def test_a_zip_with_other_things_in_it():
    files = {
        "x/data.csv": PLAIN,
        "__MACOSX/._data.csv": b"\0\5",
        "README.txt": b"Read me",
        "a.xlsx": b"PK\3\4",
    }
    assert_is(read_all(zipped(files)), TRUTH)


def data_frame(columns):
    shape = {"class": ["data.frame"], "row.names": [MISSING, -len(TRUTH)]}
    return r_vector(columns.values(), names=columns, **shape)


def posixlt(dates):
    parts = {
        "sec": dates.dt.second,
        "mday": dates.dt.day,
        "mon": dates.dt.month - 1,
        "year": dates.dt.year - 1900,
    }
    vectors = [r_vector(part.fillna(MISSING).astype(int).tolist()) for part in parts.values()]
    return r_vector(vectors, names=parts, **{"class": ["POSIXlt", "POSIXt"]})


def test_posixlt():
    columns = {
        name: posixlt(column) if column.dtype.kind == "M" else r_vector(column.tolist())
        for name, column in TABLE.items()
    }
    assert_is(read_all(rds_file(data_frame(columns))), TRUTH)


@pytest.mark.parametrize(("unit", "in_a_day"), [("days", 1), ("hours", 24), ("secs", 86_400)])
def test_difftime(unit, in_a_day):
    columns = {name: r_vector(column.tolist()) for name, column in TRUTH.items()}
    for name in "xlc":
        columns[name] = r_vector(TRUTH[name] * in_a_day, units=[unit], **{"class": ["difftime"]})
    content = rds_file(data_frame(columns))
    assert_is(read_all(content, unit=None), TRUTH)
    np.testing.assert_allclose(read(content, unit="weeks").time, TRUTH.x / 7)


def test_a_workspace_with_other_objects():
    frame = data_frame({name: r_vector(column.tolist()) for name, column in TRUTH.items()})
    body = b""
    for name, value in (("seed", r_vector([1.0])), ("cohort", frame)):
        body += struct.pack(">iiii", 0x402, 1, 0x8009, len(name)) + name.encode() + value
    header = b"RDX2\nX\n" + struct.pack(">iii", 2, 0x040202, 0x020300)
    assert_is(read_all(gzip.compress(header + body + struct.pack(">i", 254))), TRUTH)


@pytest.mark.parametrize(
    ("display", "a_day"),
    [("MDYAMPM25.", 86_400), ("E8601DZ25.", 86_400), ("datetime20.", 86_400), ("date9.", 1)],
)
def test_sas_formats(display, a_day, tmp_path):
    table = TABLE.drop(columns="Closing date").rename(columns=lambda name: name.replace(" ", "_"))
    dates = list(table.select_dtypes("datetime"))
    counts = {name: (table[name] - pd.Timestamp("1960")).dt.days * float(a_day) for name in dates}
    formats = dict.fromkeys(dates, display)
    content = written(
        pyreadstat.write_xport, table.assign(**counts), tmp_path, variable_format=formats
    )
    assert_is(read_all(content, closing_date="2022-12-31"), TRUTH)


@pytest.mark.parametrize("cell", ["XFD1048576", "A1048576", "XFD1", "XFD30", "C900000"])
def test_a_far_cell_in_xlsx(cell):
    book, out = (
        openpyxl.load_workbook(io.BytesIO(workbook({"Data": TRUTH, "Other": TRUTH[:0]}))),
        io.BytesIO(),
    )
    book["Data"][cell] = book["Other"]["XFD1048576"] = "stray"
    book.save(out)
    survey = without_wide_gaps(out.getvalue())[1]["Data"]
    assert survey.rows <= 63 and survey.columns <= 11
    assert_is(read_all(out.getvalue()), TRUTH)


def test_rows_keep_their_numbers_across_a_gap():
    book, out = openpyxl.load_workbook(io.BytesIO(workbook({"Data": TRUTH}))), io.BytesIO()
    book["Data"].move_range("A40:I61", rows=500_000)
    book.save(out)
    cohort = read_all(out.getvalue())
    assert_is(cohort, TRUTH)
    assert list(cohort.rows[37:39]) == [39, 500_040]


def with_far_cell(ods, rows_down=1_000_000, columns_across=16_000):
    far = (
        f'<table:table-row table:number-rows-repeated="{rows_down}"><table:table-cell/>'
        "</table:table-row>"
        f'<table:table-row><table:table-cell table:number-columns-repeated="{columns_across}"/>'
        '<table:table-cell office:value-type="string"><text:p>x</text:p></table:table-cell>'
        "</table:table-row></table:table>"
    )
    with zipfile.ZipFile(io.BytesIO(ods)) as archive:
        files = {name: archive.read(name) for name in archive.namelist()}
    files["content.xml"] = files["content.xml"].replace(b"</table:table>", far.encode())
    return zipped(files)


def test_a_far_cell_in_ods():
    cohort = read_all(with_far_cell(workbook({"Data": TRUTH}, "odf")))
    assert_is(cohort, TRUTH)
    assert said(cohort, "Skipped 1 row (row 1000062)")


def test_a_zip_of_nothing_readable_says_why():
    with pytest.raises(InputError, match=r'No table can be read. "a.pdf": The file is a PDF'):
        read(zipped({"a.pdf": b"%PDF", "b.png": b"\x89PNG"}))


def test_a_label_names_a_column_whose_name_says_nothing(tmp_path):
    table = plain_dates(TABLE).set_axis(["id", "age", "site", *(f"v{n}" for n in range(7))], axis=1)
    content = written(pyreadstat.write_sav, table, tmp_path, column_labels=list(TABLE.columns))
    assert_is(read_all(content), TRUTH)
