"""Data frames and Parquet files."""

import io
from dataclasses import replace

import numpy as np
import pandas as pd

from dsengine.core.errors import InputError
from dsengine.core.parallel import map_in_threads
from dsengine.intake.formats.limits import check_shape, check_unpacked
from dsengine.intake.formats.tidying import tidy_table
from dsengine.intake.roles.headers import named_roles
from dsengine.intake.values.column import series_column
from dsengine.intake.values.table import Table

ROWS_FOR_THREADS = 20_000


def frame_table(frame: pd.DataFrame) -> Table:
    """Rows are numbered from 1, whatever the index."""
    if not isinstance(frame, pd.DataFrame):
        raise InputError(f"Give a pandas DataFrame or a file's path, not a {type(frame).__name__}.")
    check_shape(*frame.shape)
    label = frame.index.name
    if isinstance(label, str) and named_roles(label) and label not in frame.columns:
        frame = frame.reset_index()
    spread = map_in_threads if len(frame) > ROWS_FOR_THREADS else map
    columns = list(spread(lambda item: series_column(str(item[0]), item[1]), [*frame.items()]))
    return tidy_table(columns, np.arange(1, len(frame) + 1))


def read_parquet(data: bytes) -> Table:
    from pyarrow.parquet import ParquetFile

    file = ParquetFile(io.BytesIO(data))
    about = file.metadata
    check_shape(about.num_rows, about.num_columns)
    check_unpacked(sum(about.row_group(at).total_byte_size for at in range(about.num_row_groups)))
    frame = file.read().to_pandas(date_as_object=False, integer_object_nulls=True)
    return replace(frame_table(frame), description="a Parquet file")
