"""From the user's file to a cohort. The dashboard, the command and Python share this reader.

The reader is imported on first use, as the mapping is needed long before any file is.
"""

from typing import TYPE_CHECKING

from dsengine.intake.mapping import Mapping

if TYPE_CHECKING:
    import pandas as pd

    from dsengine.cohort import Cohort
    from dsengine.intake.table import Table


def open_table(data: bytes, name: str, mapping: Mapping, second: bool = False) -> "Table":
    """`second` is for the file of tracing results."""
    from dsengine.intake.findings import Findings
    from dsengine.intake.formats import read_table

    return read_table(data, name, Findings(mapping, second))


def read_cohort(
    data: bytes, name: str, mapping: Mapping, tracing: tuple[bytes, str] | None = None
) -> "Cohort":
    """`tracing` is the content and the name of a second file."""
    from dsengine.intake.reader import examine

    second = open_table(*tracing, mapping, second=True) if tracing else None
    return examine(open_table(data, name, mapping), mapping, second).require_cohort()


def cohort_from_frame(frame: "pd.DataFrame", mapping: Mapping) -> "Cohort":
    from dsengine.intake.formats.frames import frame_table
    from dsengine.intake.reader import examine

    return examine(frame_table(frame), mapping).require_cohort()
