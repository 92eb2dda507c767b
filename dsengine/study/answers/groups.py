"""Does mortality differ between groups?"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from dsengine.core.cohort import Counts
from dsengine.core.errors import InputError
from dsengine.core.notes import Note, caution
from dsengine.core.restriction import restrict
from dsengine.core.results import Curve
from dsengine.estimation.inference.groups import MAX_GROUPS, contrast, grouping_columns
from dsengine.intake.roles.codes import value_key
from dsengine.intake.words import quoted
from dsengine.study.curves import CachedCurves


@dataclass(frozen=True, eq=False)
class GroupComparison:
    """One estimator, fitted in each group apart. The dicts are by the group's name."""

    column: str
    estimator: str
    reference: str
    sizes: dict[str, Counts]
    curves: dict[str, Curve]
    tabulated: dict[str, Curve]
    contrasts: dict[str, pd.DataFrame]  # of each other group with the reference
    notes: tuple[Note, ...]

    @property
    def table(self) -> pd.DataFrame:
        """Each group's mortality, and beside it the contrast with the reference."""
        frames = {name: curve.table() for name, curve in self.tabulated.items()}
        for name, frame in self.contrasts.items():
            against = frame.drop(columns="extrapolated").assign(reference=self.reference)
            frames[name] = frames[name].merge(against, on="time")
        return by_group(frames)


def compare_groups(
    study: CachedCurves, estimator: str, gamma: float | None, whole_curve: bool
) -> GroupComparison:
    column, wanted = require_grouping(study), study.analysis.reference_group
    groups = study.groups_by(column)
    reference = reference_group(study, column)
    curves = {
        name: step.curve(estimator, study.times_for(whole_curve), gamma, group=(column, name))
        for step, name in study.in_steps(list(groups))
    }
    tabulated = {name: curve.at(study.table_times) for name, curve in curves.items()}
    base, level = curves[reference], study.analysis.settings.level
    shown = np.isin(base.times, study.table_times)
    contrasts = {
        name: contrast(curve, base, level)
        .assign(extrapolated=curve.extrapolated | base.extrapolated)[shown]
        .reset_index(drop=True)
        for name, curve in curves.items()
        if name != reference
    }
    notes = []
    if wanted is not None and find_group(study, column, wanted) is None:
        text = 'These data have no group "{wanted}", so "{reference}" is the reference.'
        notes.append(caution("no-such-group", text, wanted=wanted, reference=reference))
    sizes = {name: restrict(group, gamma).counts for name, group in groups.items()}
    return GroupComparison(
        column, estimator, reference, sizes, curves, tabulated, contrasts, tuple(notes)
    )


def require_grouping(study: CachedCurves) -> str:
    column, columns = study.analysis.group, groupable_columns(study)
    if column is None or column not in columns:
        raise InputError(
            f'These data cannot be grouped by "{column}". Groups need a column that is known at '
            f"enrolment and has 2 to {MAX_GROUPS} values. "
            + (f"Choose from {quoted(columns, 20)}." if columns else "These data have none.")
        )
    return column


def groupable_columns(study: CachedCurves) -> list[str]:
    return study.cache.get("grouping columns", lambda: grouping_columns(study.cohort))


def find_group(study: CachedCurves, column: str, name: str) -> str | None:
    """The group of this name, whatever its case, and whether it is written 2, 02 or 2.0."""
    groups = study.groups_by(column)
    alike = (group for group in groups if value_key(group) == value_key(name))
    return name if name in groups else next(alike, None)


def reference_group(study: CachedCurves, column: str) -> str:
    """The one that the user chose, or else the first."""
    wanted = study.analysis.reference_group
    found = None if wanted is None else find_group(study, column, wanted)
    return next(iter(study.groups_by(column))) if found is None else found


def by_group(frames: dict[str, pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(frames, names=["group"]).reset_index("group").reset_index(drop=True)
