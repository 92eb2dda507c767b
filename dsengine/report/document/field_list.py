"""The patients to seek, as a workbook with a sheet for each site's team."""

import pandas as pd

from dsengine.planning.tracing_list import SITE
from dsengine.report.document.workbook import sheets_bytes


def field_workbook(patients: pd.DataFrame) -> bytes:
    """`patients` is the short list, site by site. How they were drawn is of no use to a team."""
    patients = patients.drop(columns=["group", "selection_probability"])
    if SITE not in patients or patients.empty:
        return sheets_bytes({"Patients to seek": patients})
    return sheets_bytes(dict(list(patients.groupby(SITE, sort=False))))
