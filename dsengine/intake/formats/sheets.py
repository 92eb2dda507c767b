"""Excel and OpenDocument workbooks."""

import io
import re
import zipfile
from dataclasses import replace
from itertools import zip_longest
from typing import Any

import numpy as np

from dsengine.core.errors import InputError
from dsengine.core.notes import remark
from dsengine.intake.findings import Findings, Unanswered
from dsengine.intake.formats.limits import MEGABYTE, check_shape
from dsengine.intake.formats.tidying import HEADER_SEARCH, find_header, header_score, tidy_table
from dsengine.intake.values.column import cell_text, mixed_column
from dsengine.intake.values.table import Table
from dsengine.intake.values.words import fold, quoted

MIN_ROLES = 2  # in the header of a sheet that might hold patients


def read_workbook(data: bytes, findings: Findings) -> Table:
    from python_calamine import CalamineWorkbook, SheetTypeEnum

    if data.startswith(b"PK") and _inspect_sheets(data):
        findings.note(
            "error-cells",
            "Cells of the workbook that hold an error, such as #VALUE!, count as empty.",
        )
    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    names = [sheet.name for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    name = _choose_sheet(book, names, findings)
    sheet = book.get_sheet_by_name(name)
    check_shape(sheet.total_height - HEADER_SEARCH, sheet.total_width)
    grid = sheet.to_python(skip_empty_area=False)
    position = find_header(grid, findings.file.header_row)
    columns = [
        mixed_column(cell_text(cells[0]), cells[1:]) for cells in zip_longest(*grid[position:])
    ]
    table = tidy_table(columns, np.arange(position + 2, len(grid) + 1), has_header_row=True)
    which = remark("sheet-read", 'The sheet "{sheet}" was read.', sheet=name)
    return replace(
        table,
        notes=(*table.notes, which) if len(names) > 1 else table.notes,
        sheets=tuple(names),
        sheet=name,
        description=f'the sheet "{name}", with the column names in row {position + 1}',
    )


def _choose_sheet(book: Any, names: list[str], findings: Findings) -> str:
    wanted = findings.file.sheet
    if wanted is not None:
        for name in names:
            if fold(name) == fold(wanted):
                return name
        problem = f'The workbook has no sheet "{wanted}". '
        candidates = names
    elif len(names) == 1:
        return names[0]
    else:
        tops = {name: book.get_sheet_by_name(name).to_python(nrows=HEADER_SEARCH) for name in names}
        used = [name for name in names if tops[name]]
        likely = [name for name in used if max(map(header_score, tops[name])) >= MIN_ROLES]
        if not used:
            raise InputError(f"The workbook is empty: there is nothing in {quoted(names)}.")
        if len(likely or used) == 1:
            return (likely or used)[0]
        problem, candidates = "The workbook has several sheets. ", used
    content = "tracing results" if findings.second else "patients"
    labels = {name: name for name in candidates}
    findings.ask_setting(f"{problem}Which sheet holds the {content}?", "sheet", labels)
    raise Unanswered(findings.questions[-1])


def _inspect_sheets(data: bytes) -> bool:
    """Refuse a sheet that is too large, and say whether some cell holds an error.

    A sheet is unpacked as a full rectangle, so one far-off cell could exhaust the memory.
    """
    has_errors = False
    filled_cell = re.compile(rb'<(?:\w+:)?c [^>]*?\br="([A-Z]+)(\d+)"[^>/]*>')
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        for member in archive.namelist():
            if not re.fullmatch(r"xl/worksheets/[^/]+\.xml", member):
                continue
            rows = columns = 0
            with archive.open(member) as sheet:
                carried = b""
                while block := sheet.read(4 * MEGABYTE):
                    if cells := filled_cell.findall(carried + block):
                        letters = {letters for letters, _ in cells}
                        columns = max(columns, *map(_column_number, letters))
                        rows = max(rows, int(cells[-1][1]))
                        check_shape(rows - HEADER_SEARCH, columns)
                    has_errors |= b' t="e"' in carried + block
                    carried = block[-200:]
    return has_errors


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))
