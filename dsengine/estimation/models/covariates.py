"""Covariates as the standardised numeric columns that the fits take."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from dsengine.core.arrays import Flags, Floats, Ints, distinct_values
from dsengine.core.cohort import Cohort
from dsengine.core.times import merge_rounding

COLLINEAR = 1e-11  # a column is redundant when less of its variance than this is its own


@dataclass(frozen=True)
class DesignMatrix:
    """Columns of mean 0 and SD 1, so that no fit or penalty depends on a covariate's unit."""

    values: Floats
    terms: tuple[str, ...]
    spreads: Floats  # each column's SD before standardising

    def rows(self, chosen: Flags | Ints) -> Self:
        return type(self)(self.values[chosen], self.terms, self.spreads)

    def by_rank(self, term: str, scale: str = "centile") -> Self:
        """With one of this term's `rank_scales` in place of its values."""
        at, values, spreads = self.terms.index(term), self.values.copy("F"), self.spreads.copy()
        ranks = standardised(rank_scales(values[:, at])[scale][:, None], [term])
        values[:, at], spreads[at] = ranks.values[:, 0], ranks.spreads[0]
        terms = (*self.terms[:at], f"{term} ({scale})", *self.terms[at + 1 :])
        return type(self)(values, terms, spreads)


def design_matrix(cohort: Cohort, names: Sequence[str], patients: Flags) -> DesignMatrix:
    """One row for each chosen patient. A category's commonest level is its reference."""
    columns, terms = [], []
    for name in names:
        column = cohort.covariates[name]
        if isinstance(column.dtype, pd.CategoricalDtype):
            codes = column.array.codes[patients]
            labels = [str(level) for level in column.dtype.categories]
            present, sizes = np.unique(codes, return_counts=True)
            by_size = sorted(zip(-sizes, [labels[code] for code in present], present, strict=True))
            for _, label, code in by_size[1:]:
                columns.append(codes == code)
                terms.append(f"{name}: {label}")
        else:
            columns.append(column.to_numpy(dtype=float)[patients])
            terms.append(name)
    if not columns or not patients.any():
        return DesignMatrix(np.empty((int(patients.sum()), 0)), (), np.empty(0))
    return standardised(np.array(columns).T, terms)  # by column in memory, as the sums go


def rank_scales(values: Floats) -> dict[str, Floats]:
    """Standardised values by the middle of their ranks. A normal score is much like a log."""
    from scipy.special import ndtri  # Home must not wait for it

    _, position = distinct_values(values.round(9))
    sizes = np.bincount(position)
    share = (np.cumsum(sizes) - sizes / 2) / len(values)
    return {"centile": 100 * share[position], "normal score": ndtri(share)[position]}


def standardised(columns: np.ndarray, terms: Sequence[str]) -> DesignMatrix:
    values = columns.astype(float)
    # Scaling first keeps the squares of very large or very small values finite.
    sizes = np.maximum(np.abs(values).max(axis=0), np.finfo(float).tiny)
    values /= sizes
    values -= values.mean(axis=0)
    spreads = values.std(axis=0)
    spreads[spreads < 1e-13] = np.inf  # a constant becomes a column of zeros
    return DesignMatrix(values / spreads, tuple(terms), spreads * sizes)


def independent_columns(values: Floats) -> Flags:
    """Which columns vary, and are not a combination of those before them."""
    centred = values - values.mean(axis=0)
    remaining = centred.T @ centred / len(values)
    usable = np.zeros(values.shape[1], dtype=bool)
    for index in range(len(usable)):
        own = remaining[index, index]
        if own > COLLINEAR:
            usable[index] = True
            remaining = remaining - np.outer(remaining[index], remaining[index]) / own
    return usable


def dropout_covariates(cohort: Cohort) -> tuple[str, ...]:
    return tuple(dict.fromkeys(cohort.covariates_in_use))


def in_view_covariates(cohort: Cohort) -> tuple[str, ...]:
    """A covariate at dropout counts only if it is recorded for all the patients in view."""
    in_view = ~cohort.lost
    return tuple(
        name
        for name in dropout_covariates(cohort)
        if not cohort.covariates[name].isna().to_numpy()[in_view].any()
    )


def number_rows(*columns: np.ndarray) -> Ints:
    """Number the distinct rows of these columns from 0, in sorted order. None may hold NaN."""
    numbers: Ints = np.zeros(len(columns[0]), dtype=np.int64)
    count = 1
    for column in columns:
        distinct, ranks = distinct_values(column)
        if count * len(distinct) >= 2**62:
            numbers, count = distinct_values(numbers)[1], len(numbers)
        numbers, count = numbers * len(distinct) + ranks, count * len(distinct)
    return distinct_values(numbers)[1]


def comparable_columns(cohort: Cohort, names: Sequence[str]) -> list[np.ndarray]:
    """Covariates as sortable numbers, in which one gap equals another."""
    columns = []
    for name in names:
        column = cohort.covariates[name]
        if isinstance(column.dtype, pd.CategoricalDtype):
            ranks = np.argsort(np.argsort(column.cat.categories.astype(str).to_numpy()))
            columns.append(np.append(ranks, -1)[column.cat.codes.to_numpy()])
        else:
            # The dropout time is a covariate too, and rounding must not split its ties.
            (values,) = merge_rounding(column.to_numpy(dtype=float))
            columns.append(np.nan_to_num(values, nan=-np.inf))
    return columns
