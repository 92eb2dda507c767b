"""From bytes to a table. The format is told by the content, whatever the file is called."""

import io
import zipfile
from pathlib import PurePath

from dsengine.core.errors import InputError
from dsengine.intake.findings import Findings
from dsengine.intake.formats.delimited import read_delimited
from dsengine.intake.formats.frames import read_parquet
from dsengine.intake.formats.limits import check_bytes, check_unpacked
from dsengine.intake.formats.rds import RDS_STARTS, read_rds
from dsengine.intake.formats.sheets import read_workbook
from dsengine.intake.formats.statistical import read_statistical, statistical_format
from dsengine.intake.values.table import Table

BINARY_EXTENSIONS = (
    *("xlsx", "xlsm", "xlsb", "xls", "ods", "dta", "sav", "zsav", "sas7bdat", "xpt"),
    *("rds", "parquet"),
)
ACCEPTED = "Give a CSV, Excel, ODS, Stata, SPSS, SAS, rds or Parquet file."
OTHER_FILES = {
    b"%PDF": "a PDF document",
    b"\x89PNG": "a picture",
    b"\xff\xd8\xff": "a picture",
    b"GIF8": "a picture",
    b"{\\rtf": "a text document",
    b"SQLite format": "a database",
    b"\x00\x01\x00\x00Standard": "an Access database",
}


def read_table(data: bytes, name: str, findings: Findings) -> Table:
    check_bytes(len(data))
    if not data.strip():
        raise InputError("The file is empty. Give a table with one row for each patient.")
    for start, kind in OTHER_FILES.items():
        if data.startswith(start):
            raise InputError(f"The file is {kind}, not a table of patients. {ACCEPTED}")
    try:
        return _by_content(data, name, findings)
    except InputError:
        raise
    except MemoryError:
        raise InputError("The file is too large for this computer's memory.") from None
    except BaseException as error:
        # Each library has its own errors for a damaged file, and Rust's panic is no Exception.
        if not isinstance(error, Exception) and type(error).__name__ != "PanicException":
            raise
        raise InputError(
            "The file cannot be opened: it is damaged, cut short or protected by a password. "
            "Export it again without a password, or save it as CSV."
        ) from error


def _by_content(data: bytes, name: str, findings: Findings) -> Table:
    if data.startswith(b"PK\x03\x04"):
        _check_archive(data)
        return read_workbook(data, findings)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        return read_workbook(data, findings)
    if data.startswith(b"PAR1"):
        return read_parquet(data)
    if data.startswith(RDS_STARTS):
        return read_rds(data)
    if kind := statistical_format(data):
        return read_statistical(data, kind, findings.file.encoding)
    extension = PurePath(name).suffix.lower().lstrip(".")
    # Many systems give tab-separated text the name .xls.
    if extension in BINARY_EXTENSIONS and not any(mark in data[:5000] for mark in b",;\t|"):
        raise InputError(f"The file is named .{extension} but is not such a file. {ACCEPTED}")
    return read_delimited(data, findings.file)


def _check_archive(data: bytes) -> None:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        check_unpacked(sum(member.file_size for member in archive.infolist()))
        names = archive.namelist()
    if not any(name.startswith("xl/") or name == "content.xml" for name in names):
        raise InputError(
            f"The file is a zip archive or a document, not a table. Unpack it first. {ACCEPTED}"
        )
