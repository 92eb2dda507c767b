"""A cohort as a table in the paper's columns, which reads back as the same cohort."""

import numpy as np
import pandas as pd

from dsengine.core.arrays import Flags
from dsengine.core.cohort import Cohort
from dsengine.core.whereabouts import living_words


def pseudo_frame(cohort: Cohort) -> pd.DataFrame:
    """Times are in the cohort's unit. Covariates are as analysed, with gaps filled as they were."""
    columns: dict[str, object] = {} if cohort.ids is None else {"id": cohort.ids}
    columns |= {
        "robs": (~cohort.lost).astype(int),
        "s": cohort.traced.astype(int),
        "x": np.where(cohort.undated, np.nan, cohort.time),
        "delta": pd.array(
            np.where(cohort.known, cohort.died | cohort.undated, np.nan), dtype="Int64"
        ),
        "l": cohort.dropout_time,
    }
    if cohort.potential is not None:
        columns["c"] = cohort.potential + cohort.design.window
    not_found = cohort.not_found
    if cohort.probability is not None:
        columns["selection_probability"] = cohort.probability
        # These are chances of being sought, so one whom the rule withheld must stay sought.
        not_found = not_found | cohort.withheld
    if not_found.any() or cohort.whereabouts[cohort.traced].any():
        columns["s"] = (cohort.traced | not_found).astype(int)
        columns["tracing_outcome"] = tracing_outcomes(cohort, not_found)

    frame = pd.DataFrame(columns | _design_columns(cohort))
    for name, values in cohort.covariates.items():
        if not _is_dropout_time(cohort, values):
            clashes = str(name).casefold() in columns
            frame[f"{name} covariate" if clashes else name] = values
    return frame


def tracing_outcomes(cohort: Cohort, not_found: Flags) -> np.ndarray:
    """What tracing found, and blank for those who were not sought."""
    found = [cohort.traced & cohort.died | cohort.undated, cohort.traced, not_found]
    return np.select(found, ["died", living_words(cohort.whereabouts), "not found"], "")


def _design_columns(cohort: Cohort) -> dict[str, object]:
    """Under names that the reader knows. Those that are covariates come with the others."""
    design = cohort.design
    columns: dict[str, object] = {"site_weight": design.weight, "late_entry": design.entry}
    for name, grouping in (
        ("site", design.sites),
        ("site_stratum", design.site_strata),
        ("sampled_within", design.within),
    ):
        if grouping and not set(grouping.columns) <= set(cohort.covariates):
            columns[name] = np.array(grouping.names)[grouping.codes]
    return {name: values for name, values in columns.items() if values is not None}


def _is_dropout_time(cohort: Cohort, values: pd.Series) -> bool:
    if not pd.api.types.is_float_dtype(values):
        return False
    return bool(np.allclose(values, cohort.dropout_time, rtol=1e-9, atol=0, equal_nan=True))
