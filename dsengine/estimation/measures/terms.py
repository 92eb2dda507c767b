"""The covariates at enrolment as the terms of a model that is to be read."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from dsengine.core.arrays import Flags, Floats
from dsengine.core.cohort import Cohort

DEATHS_FOR_A_REFERENCE = 5  # a reference with fewer would widen every other level's interval


@dataclass(frozen=True)
class Term:
    column: str
    level: str | None = None  # of a category
    reference: str | None = None
    per: float = 1.0  # the step of a number

    @property
    def name(self) -> str:
        return self.column if self.level is None else f"{self.column}: {self.level}"

    def values(self, cohort: Cohort) -> Floats:
        column = cohort.covariates[self.column]
        if self.level is None:
            return column.to_numpy(dtype=float) / self.per
        return has_level(column, self.level).astype(float)


def has_level(column: pd.Series, level: str) -> Flags:
    return (column.cat.categories.astype(str) == level)[column.cat.codes.to_numpy()]


def levels_of(column: pd.Series) -> list[str]:
    """Those that some patient has, in order. A column of numbers has none."""
    if not isinstance(column.dtype, pd.CategoricalDtype):
        return []
    return [str(level) for level in column.cat.remove_unused_categories().cat.categories]


def usual_reference(cohort: Cohort, name: str) -> str:
    """The first level that has a few deaths, or else the one with most."""
    column = cohort.covariates[name]
    deaths = {
        level: int(np.sum(has_level(column, level) & cohort.died)) for level in levels_of(column)
    }
    return max(deaths, key=lambda level: min(deaths[level], DEATHS_FOR_A_REFERENCE))


def model_terms(
    cohort: Cohort, references: Mapping[str, str], steps: Mapping[str, float]
) -> tuple[Term, ...]:
    terms = []
    for name in cohort.baseline:
        if levels := levels_of(cohort.covariates[name]):
            reference = references.get(name) or usual_reference(cohort, name)
            terms += [Term(name, level, reference) for level in levels if level != reference]
        else:
            terms.append(Term(name, per=steps.get(name, 1.0)))
    return tuple(terms)
