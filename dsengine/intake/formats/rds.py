"""R's rds files that hold a data frame, a tibble or a data.table."""

import bz2
import gzip
import io
import lzma
import warnings
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from dsengine.core.errors import InputError
from dsengine.intake.formats import limits
from dsengine.intake.formats.tidying import tidy_table
from dsengine.intake.values.column import (
    Column,
    days_column,
    number_column,
    series_column,
    with_labels,
)
from dsengine.intake.values.table import Table

UNPACKERS: dict[bytes, Callable[..., Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
SERIALISED = (b"X\n\x00\x00", b"B\n\x02\x00", b"B\n\x03\x00", b"A\n2\n", b"A\n3\n")
WORKSPACES = (b"RDX2\n", b"RDX3\n")
RDS_STARTS = (*UNPACKERS, *SERIALISED, *WORKSPACES)


class Vector:
    """An R vector of some class, kept with its attributes."""

    def __init__(self, values: Any, attributes: Any) -> None:
        self.values, self.attributes = values, attributes


def read_rds(data: bytes) -> Table:
    import rdata

    data = _unpacked(data)
    if not data.startswith(SERIALISED):
        raise InputError(
            "The file is an R workspace or a compressed file of another kind. Save the one data "
            "frame with saveRDS(), or unpack the file first."
        )
    classes = ("data.frame", "factor", "Date", "POSIXct", "difftime", "haven_labelled", "integer64")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about classes, such as tbl_df, that add nothing
        parsed = rdata.parser.parse_data(data, extension=".rds")
        frame = rdata.conversion.convert(parsed, dict.fromkeys(classes, Vector))
    if not isinstance(frame, Vector) or not isinstance(frame.values, dict) or not frame.values:
        raise InputError("The rds file holds no data frame. Save one with saveRDS().")
    columns = [_column(str(name), vector) for name, vector in frame.values.items()]
    table = tidy_table(columns, np.arange(1, len(columns[0].index) + 1))
    return replace(table, description="an R data frame")


def _unpacked(data: bytes) -> bytes:
    for start, unpack in UNPACKERS.items():
        if data.startswith(start):
            # Measure first, so that too large a file is refused without being held in memory.
            with unpack(io.BytesIO(data)) as stream:
                limits.check_unpacked(stream.seek(limits.MAX_UNPACKED_BYTES + 1))
                stream.seek(0)
                return bytes(stream.read())
    return data


def _series(values: Any) -> pd.Series:
    values = getattr(values, "values", values)  # a named vector comes as a labelled array
    if isinstance(values, np.ma.MaskedArray):
        return pd.Series(values.data).convert_dtypes().mask(np.ma.getmaskarray(values))
    return pd.Series(values)


def _column(name: str, vector: Any) -> Column:
    if not isinstance(vector, Vector):
        return series_column(name, _series(vector))
    series, attributes = _series(vector.values), vector.attributes
    classes = set(attributes["class"])
    if "factor" in classes:
        levels = dict(enumerate(attributes["levels"], 1))
        return series_column(name, series.astype(float).map(levels))
    if "haven_labelled" in classes:
        return _labelled(series_column(name, series), attributes)
    numbers = series.to_numpy(dtype=float, na_value=np.nan)
    if "integer64" in classes:  # whole numbers stored in the bits of doubles
        whole = pd.Series(numbers.view(np.int64), dtype="Int64")
        return series_column(name, whole.mask(whole == np.iinfo(np.int64).min))
    numbers = np.where(np.isfinite(numbers), numbers, np.nan)
    if "POSIXct" in classes:
        moments = pd.Series(pd.to_datetime(numbers, unit="s", utc=True))
        zone = str(next(iter(attributes.get("tzone", [""]))))
        if zone:
            return series_column(name, moments.dt.tz_convert(zone))
        # With no zone stated, midnight where it was saved lies within 12 hours of midnight UTC.
        return days_column(name, np.round(numbers / 86_400))
    return days_column(name, numbers) if "Date" in classes else number_column(name, numbers)


def _labelled(column: Column, attributes: Any) -> Column:
    codes = attributes.get("labels")
    labels = {}
    if hasattr(codes, "coords"):
        labels = dict(zip(codes.values, codes.coords[codes.dims[0]].values, strict=True))
    declared = list(attributes.get("na_values", ()))
    if "na_range" in attributes:
        low, high = attributes["na_range"]
        declared += list(column.numbers[(column.numbers >= low) & (column.numbers <= high)])
    return with_labels(column, labels, declared)
