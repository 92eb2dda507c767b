"""How much the reader takes. Past a limit it refuses at once."""

from dsengine.core.errors import InputError

MEGABYTE = 1024 * 1024
MAX_BYTES = 500 * MEGABYTE
MAX_UNPACKED_BYTES = 2000 * MEGABYTE
MAX_ROWS = 2_000_000
MAX_COLUMNS = 2_000
MAX_CELLS = 100_000_000
MAX_LEVELS = 100

SMALLER_EXPORT = "Export only the patients and columns that the analysis needs."


def check_bytes(size: int) -> None:
    if size > MAX_BYTES:
        raise InputError(
            f"The file is larger than the limit of {MAX_BYTES // MEGABYTE:,} MB. {SMALLER_EXPORT}"
        )


def check_unpacked(size: int) -> None:
    if size > MAX_UNPACKED_BYTES:
        raise InputError(
            f"The file unpacks to more than the limit of {MAX_UNPACKED_BYTES // MEGABYTE:,} MB. "
            + SMALLER_EXPORT
        )


def check_shape(rows: int, columns: int) -> None:
    for count, limit, things in (
        (rows, MAX_ROWS, "rows"),
        (columns, MAX_COLUMNS, "columns"),
        (rows * columns, MAX_CELLS, "cells (rows × columns)"),
    ):
        if count > limit:
            raise InputError(
                f"The table has more than the limit of {limit:,} {things}. {SMALLER_EXPORT}"
            )
