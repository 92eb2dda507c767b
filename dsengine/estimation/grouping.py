"""The groups of patients that a column makes."""

import re

import numpy as np
import pandas as pd

from dsengine.core.arrays import Ints
from dsengine.core.cohort import Cohort
from dsengine.core.design import MAX_GROUPS, Grouping
from dsengine.core.errors import InputError
from dsengine.core.missing import MISSING, is_indicator
from dsengine.intake.cells.derived import band_labels

FEW_GROUPS = (
    12  # with more, numbers are cut into quarters, and categories are compared as sites are
)
CUT_AT = (0.25, 0.5, 0.75)


def site_column(cohort: Cohort) -> str | None:
    sites = cohort.design.sites
    return sites.columns[-1] if sites and sites.count > 1 else None


def grouping_columns(cohort: Cohort) -> list[str]:
    """Those that vary, but not what is known only at dropout, nor marks of gaps."""
    later_known = set(cohort.at_dropout) - set(cohort.baseline)
    names = [
        name
        for name, column in cohort.covariates.items()
        if name not in later_known and not is_indicator(name) and column.nunique() >= 2
    ]
    return list(dict.fromkeys([*names, *filter(None, [site_column(cohort)])]))


def is_cut(cohort: Cohort, column: str) -> bool:
    """Whether it is a quantity, such as age, whose groups are bands."""
    if column == site_column(cohort) or cohort.covariates[column].dtype == "category":
        return False
    return cohort.as_recorded(column).nunique() > FEW_GROUPS


def group_count(cohort: Cohort, column: str) -> int:
    return _grouping(cohort, column).count


def _grouping(cohort: Cohort, column: str) -> Grouping:
    sites = cohort.design.sites
    if sites and column == site_column(cohort) and not _same_as_covariate(cohort, sites):
        return sites
    if column not in cohort.covariates:
        raise InputError(f'There is no column "{column}" to group by. Choose another.')
    codes, labels = (_quarters if is_cut(cohort, column) else _values)(cohort.as_recorded(column))
    missing = MISSING if MISSING not in labels else f"{MISSING} (blank)"
    return Grouping((column,), (*labels, missing), codes % (len(labels) + 1))


def grouping_by(cohort: Cohort, column: str) -> Grouping:
    """The values in sorted order. Patients without one form the last group."""
    grouping = _grouping(cohort, column)
    if grouping.count > MAX_GROUPS + 1:  # the missing come on top
        raise InputError(
            f'Column "{column}" has {grouping.count:,} values, and at most {MAX_GROUPS} groups can '
            "be compared. Choose a column with fewer, such as the district."
        )
    return grouping


def split_by(cohort: Cohort, column: str) -> dict[str, Cohort]:
    grouping = grouping_by(cohort, column)
    return {
        name: cohort.take(own)
        for name, own in zip(grouping.names, grouping.members(), strict=True)
        if len(own)
    }


def _values(column: pd.Series) -> tuple[Ints, list[str]]:
    codes, levels = pd.factorize(column, sort=True)
    return codes, [f"{level:.15g}" if isinstance(level, float) else str(level) for level in levels]


def _quarters(column: pd.Series) -> tuple[Ints, list[str]]:
    values = column.to_numpy(dtype=float)
    quartiles = np.nanquantile(values, CUT_AT)
    # Round cuts: to a tenth of the power of ten that the values span.
    span = np.ptp(quartiles) or np.nanmax(values) - np.nanmin(values)
    cuts = sorted(set(quartiles.round(1 - int(np.floor(np.log10(span)))).tolist()))
    cuts = [cut for cut in cuts if cut > np.nanmin(values)] or [
        float(np.nanmin(values[values > np.nanmin(values)]))
    ]
    return np.where(np.isnan(values), -1, np.searchsorted(cuts, values, side="right")), band_labels(
        cuts
    )


def _same_as_covariate(cohort: Cohort, sites: Grouping) -> bool:
    """As numbers, the sites 1.1 and 1.10 would be one, and 010 would lose its zero."""
    column, *nested = sites.columns
    if nested or column not in cohort.covariates or sites.count > FEW_GROUPS:
        return False
    labels = _values(cohort.as_recorded(column))[1]
    padded = any(re.match(r"0\d", name) and name not in labels for name in sites.names)
    return not padded and len(labels) >= sum(
        len(own) > 0
        for name, own in zip(sites.names, sites.members(), strict=True)
        if name != MISSING
    )
