"""How much the reader takes. Past a limit it refuses at once."""

from dsengine.errors import InputError

MEGABYTE = 1024 * 1024
MOST_BYTES = 500 * MEGABYTE
MOST_UNPACKED_BYTES = 2000 * MEGABYTE
MOST_ROWS = 2_000_000
MOST_COLUMNS = 2_000
MOST_CELLS = 100_000_000
MOST_LEVELS = 100

SMALLER_EXPORT = "Export only the patients and columns that the analysis needs."


def check_bytes(size: int) -> None:
    if size > MOST_BYTES:
        raise InputError(
            f"The file is larger than the limit of {MOST_BYTES // MEGABYTE:,} MB. {SMALLER_EXPORT}"
        )


def check_unpacked(size: int) -> None:
    if size > MOST_UNPACKED_BYTES:
        raise InputError(
            f"The file unpacks to more than the limit of {MOST_UNPACKED_BYTES // MEGABYTE:,} MB. "
            + SMALLER_EXPORT
        )


def check_shape(rows: int, columns: int) -> None:
    for count, limit, things in (
        (rows, MOST_ROWS, "rows"),
        (columns, MOST_COLUMNS, "columns"),
        (rows * columns, MOST_CELLS, "cells (rows × columns)"),
    ):
        if count > limit:
            raise InputError(
                f"The table has more than the limit of {limit:,} {things}. {SMALLER_EXPORT}"
            )
