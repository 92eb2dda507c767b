"""The binary formats, written by other programs than the reader."""

import gzip
import io
import struct

import numpy as np
import pandas as pd
import pyreadstat
import xlwt

from tests.intake.spellings import dated, workbook

STATUS_LABELS = {1: "In care", 2: "Died", 3: "Lost to follow-up", 4: "Lost to follow-up"}


def coded(frame):
    """With names that statistical programs allow, and a status in which two codes share a label."""
    table = dated(frame).rename(columns=lambda name: name.lower().replace(" ", "_"))
    status = table.clinic_status.map({"In care": 1, "Died": 2, "Lost to follow-up": 3})
    return table.assign(clinic_status=status + ((status == 3) & (table.index % 2 == 0)))


def plain_dates(table):
    dates = table.select_dtypes("datetime")
    return table.assign(**{name: dates[name].dt.date.where(dates[name].notna()) for name in dates})


def written(write, table, folder, **options):
    path = folder / "file"
    write(table, str(path), **options)
    return path.read_bytes()


def stata(frame, folder, version=118):
    table, out = coded(frame).astype({"age": "float32"}), io.BytesIO()
    table.to_stata(
        out,
        write_index=False,
        version=version,
        convert_dates=dict.fromkeys(table.select_dtypes("datetime"), "td") | {"last_visit": "tc"},
        value_labels={"clinic_status": STATUS_LABELS},
    )
    return out.getvalue()


def spss(frame, folder, **options):
    table = plain_dates(coded(frame))
    outcome = table.tracing_outcome.map({"Alive": 1, "Died": 2, "": 9})
    return written(
        pyreadstat.write_sav,
        table.assign(tracing_outcome=outcome),
        folder,
        variable_value_labels={
            "clinic_status": STATUS_LABELS,
            "tracing_outcome": {1: "Alive", 2: "Died"},
        },
        missing_ranges={"tracing_outcome": [9]},
        **options,
    )


def sas(frame, folder):
    table = dated(frame).rename(columns=lambda name: name.replace(" ", "_"))
    return written(pyreadstat.write_xport, plain_dates(table), folder)


def parquet(frame, folder):
    return dated(frame).astype({"Age": "float32", "Site": "category"}).to_parquet()


def old_excel(frame, folder):
    book, table, out = xlwt.Workbook(), dated(frame), io.BytesIO()
    sheet, day = book.add_sheet("Patients"), xlwt.easyxf(num_format_str="DD/MM/YYYY")
    for column, name in enumerate(table):
        sheet.write(0, column, name)
        for row, value in table[name].dropna().items():
            sheet.write(row + 1, column, value, *[day] * isinstance(value, pd.Timestamp))
    book.save(out)
    return out.getvalue()


def r_vector(values, **attributes):
    """R's serialisation (version 2) of a list of vectors, or of text, integers or doubles."""
    values = list(values)
    flags = (0x200 if attributes else 0) | (0x100 if "class" in attributes else 0)
    if isinstance(values[0], bytes):
        kind, body = 19, b"".join(values)
    elif isinstance(values[0], str):
        kind, body = 16, b"".join(map(_r_text, values))
    elif isinstance(values[0], int):
        kind, body = 13, struct.pack(f">{len(values)}i", *values)
    else:
        kind, body = 14, struct.pack(f">{len(values)}d", *values)
    for name, value in attributes.items():
        vector = value if isinstance(value, bytes) else r_vector(value)
        body += struct.pack(">ii", 0x402, 1) + _r_text(name) + vector
    end = struct.pack(">i", 254) if attributes else b""
    return struct.pack(">ii", kind | flags, len(values)) + body + end


def _r_text(value):
    return struct.pack(">ii", 0x8009, len(value.encode())) + value.encode()


def rds_file(vector):
    return gzip.compress(b"X\n" + struct.pack(">iii", 2, 0x040202, 0x020300) + vector)


def rds(frame, folder):
    table, vectors, missing = coded(frame), {}, -(2**31)
    for name, column in table.items():
        if column.dtype.kind == "M":
            days = (column - pd.Timestamp("1970-01-01")).dt.days.astype(float)
            vectors[name] = r_vector(days, **{"class": ["Date"]})
        else:
            vectors[name] = r_vector(column.tolist())
    seconds = (table.last_visit - pd.Timestamp("1970-01-01 03:00")).dt.total_seconds()
    vectors["last_visit"] = r_vector(
        seconds, **{"class": ["POSIXct", "POSIXt"]}, tzone=["Africa/Nairobi"]
    )
    outcome = table.tracing_outcome.map({"Alive": 1, "Died": 2, "": missing}).tolist()
    vectors["tracing_outcome"] = r_vector(
        outcome, levels=["Alive", "Died"], **{"class": ["factor"]}
    )
    vectors["clinic_status"] = r_vector(
        table.clinic_status.astype(float),
        labels=r_vector(np.array([*STATUS_LABELS], dtype=float), names=STATUS_LABELS.values()),
        **{"class": ["haven_labelled", "vctrs_vctr", "double"]},
    )
    attributes = {"class": ["tbl_df", "tbl", "data.frame"], "row.names": [missing, -len(table)]}
    return rds_file(r_vector(vectors.values(), names=vectors, **attributes))


WRITERS = {
    "xlsx": lambda frame, _: workbook({"Patients": dated(frame)}),
    "xlsx of durations": lambda frame, _: workbook({"Patients": frame}, "xlsxwriter"),
    "xlsx with a margin and a sheet of notes": lambda frame, _: workbook(
        {"Notes": pd.DataFrame({"About": ["Simulated"]}), "Data": dated(frame)},
        startrow=3,
        startcol=2,
    ),
    "xls": old_excel,
    "ods": lambda frame, _: workbook({"Patients": dated(frame)}, "odf"),
    "stata 14": stata,
    "stata 10": lambda frame, folder: stata(frame, folder, 114),
    "spss": spss,
    "spss, compressed": lambda frame, folder: spss(frame, folder, compress=True),
    "sas": sas,
    "rds": rds,
    "parquet": parquet,
}
