"""Whether the share of the lost who were sought differs beyond chance."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from dsengine.core.arrays import Flags, Floats, Ints, sum_by
from dsengine.core.cohort import Cohort
from dsengine.core.design import Grouping
from dsengine.intake.cells.cells import Cells
from dsengine.intake.cells.covariates import labels_of, taken_columns
from dsengine.intake.roles.codes import MAX_GUESSED_CODES, by_vocabulary
from dsengine.intake.roles.headers import header_tokens
from dsengine.intake.values.column import Column
from dsengine.intake.values.dates import written_share
from dsengine.intake.values.numbers import read_numbers

FALSE_ALARMS = 0.01  # shared among the columns that are tested
NUMBER_BANDS, SAME_TIMES = 5, 0.98
LOST_PER_VALUE = 2  # with fewer, a column names patients rather than groups them
STRAY_SHARE, NEARLY_ALL, MIN_NOT_FOUND = 0.02, 0.9, 10
RESULT_TOKENS = {
    "tracing",
    "interview",
    "interviewer",
    "attempt",
    "attempts",
    "outcome",
    "status",
    "vital",
    "died",
}


def chance_of_differences(codes: Ints, chosen: Flags, expected: Floats) -> float:
    """The p-value of Pearson's statistic. Its exact variance keeps it right for small groups."""
    own = expected * (1 - expected)
    gaps, variances, cumulants = sum_by(
        codes, np.c_[chosen - expected, own, own * (1 - 6 * own)], codes.max(initial=0) + 1
    ).T
    used = variances > 1e-9
    if used.sum() < 2:
        return 1.0
    statistic = np.sum(gaps[used] ** 2 / variances[used])
    mean = used.sum() - 1
    variance = max(np.sum(2 + cumulants[used] / variances[used] ** 2) * mean / used.sum(), mean)
    return float(chdtrc(2 * mean**2 / variance, statistic * 2 * mean / variance))


def differs_between(groups: Grouping, among: Flags, chosen: Flags) -> bool:
    if not among.any():
        return False
    expected = np.full(int(among.sum()), chosen[among].mean())
    return chance_of_differences(groups.codes[among], chosen[among], expected) < FALSE_ALARMS


def unused_columns(cells: Cells, cohort: Cohort, eligible: Flags) -> tuple[str, ...]:
    """The columns that still tell who was sought, after all that the analysis allows for."""
    sought = cohort.sought[eligible]
    if sought.all() or not sought.any():
        return ()
    expected = _expected_shares(cohort, eligible)
    rows = np.flatnonzero(np.isin(cells.table.rows, cohort.rows[eligible]))
    used = {column.name for column in taken_columns(cells)} | set(cohort.covariates_in_use)
    chances = [
        (chance_of_differences(codes, sought, expected), name)
        for name, column in cells.table.columns.items()
        if name not in used
        and not column.is_copy
        and not is_result(cells, column, cohort, eligible)
        for codes in _groupings(cells, column, rows)
    ]
    return tuple(
        dict.fromkeys(name for p, name in sorted(chances) if p < FALSE_ALARMS / len(chances))
    )


def _expected_shares(cohort: Cohort, eligible: Flags) -> Floats:
    """The known chances, or else a linear fit on the groups and the covariates in use."""
    if cohort.probability is not None:
        return cohort.probability[eligible]
    within = cohort.design.within
    codes = within.codes[eligible] if within else np.zeros(int(eligible.sum()), dtype=np.int64)
    frame = cohort.covariates.loc[eligible, list(dict.fromkeys(cohort.covariates_in_use))]
    terms = pd.get_dummies(frame).to_numpy(float) if frame.shape[1] else np.empty((len(codes), 0))
    values = np.c_[cohort.sought[eligible], terms / np.abs(terms).max(axis=0).clip(1e-300)]
    sizes = np.bincount(codes).clip(1)[:, None]
    means = (sum_by(codes, values, len(sizes)) / sizes)[codes]
    share, spread = means[:, 0], np.sqrt(means[:, :1] * (1 - means[:, :1]))
    # A step in the log odds moves a share in proportion to its variance.
    terms = (values - means)[:, 1:] * spread
    surprise = (values - means)[:, 0] / spread[:, 0].clip(1e-9)
    shift = spread[:, 0] * (terms @ np.linalg.lstsq(terms, surprise, rcond=1e-9)[0])
    return (share + shift).clip(share / 4, 1 - (1 - share) / 4)


def is_result(cells: Cells, column: Column, cohort: Cohort, among: Flags) -> bool:
    """Whether tracing itself filled it in, so that it cannot have guided whom to trace."""
    rows = np.flatnonzero(np.isin(cells.table.rows, cohort.rows[among]))
    traced, not_found = cohort.traced[among], cohort.not_found[among]
    if written_share(column) > 0.5:  # such as the day on which a record was last changed
        told = np.fmin(cells["interview"], np.fmax.reduce(cells["last_visit"]) + 1)
        if np.sum((cells.days_of(column) >= told)[rows][traced]) > NEARLY_ALL * traced.sum():
            return True
    elif column.levels > NUMBER_BANDS:  # it may restate the follow-up time
        own = pd.Series(column.spread(read_numbers(column).point, np.nan)[rows][traced])
        if (
            own.std() > 0
            and own.corr(pd.Series(cohort.time[among][traced]), min_periods=MIN_NOT_FOUND)
            > SAME_TIMES
        ):
            return True
    words = column.examples(column.present) if column.present.sum() <= MAX_GUESSED_CODES else []
    if any(
        by_vocabulary("tracing_outcome", word) in ("died", "alive", "not-found") for word in words
    ):
        return True
    named = bool(RESULT_TOKENS & header_tokens(column.name))
    values, unsought = column.index[rows] + 1, ~traced & ~not_found
    unusual = values != np.bincount(values[unsought]).argmax()
    if unusual[unsought].mean() > STRAY_SHARE:
        return named and written_share(column) > 0.5  # such as the date of an updated status
    # What was known beforehand would also be known of some who were not found.
    only_found = not_found.sum() >= MIN_NOT_FOUND and not unusual[not_found].any()
    return named or bool(only_found or unusual[traced].sum() > NEARLY_ALL * traced.sum())


def _groupings(cells: Cells, column: Column, rows: Ints) -> Iterator[Ints]:
    """Value by value, as numbers may be names, and in bands if they are numbers or dates."""
    values = len(np.unique(column.index[rows]))
    if 1 < values <= len(rows) / LOST_PER_VALUE:
        yield labels_of(cells, column).codes[rows].astype(np.int64) + 1
    if values > NUMBER_BANDS:
        dated = written_share(column) > 0.5
        numbers = (
            cells.days_of(column) if dated else column.spread(read_numbers(column).point, np.nan)
        )
        known = np.isfinite(numbers := numbers[rows])
        if known.mean() > 0.5:
            cuts = np.quantile(numbers[known], np.arange(1, NUMBER_BANDS) / NUMBER_BANDS)
            yield np.where(known, np.searchsorted(cuts, numbers) + 1, 0)
