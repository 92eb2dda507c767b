"""A cohort as a table in the paper's columns, which reads back as the same cohort."""

import math
from dataclasses import replace
from typing import cast

import numpy as np
import pandas as pd

from dsengine.core.arrays import Flags
from dsengine.core.cohort import Cohort
from dsengine.core.conditions import DROPOUT_TIME, Condition
from dsengine.core.design import Grouping
from dsengine.core.missing import MISSING, indicator_name, is_indicator
from dsengine.core.units import Unit
from dsengine.core.variables import LABELS, is_dropout_time, is_stage
from dsengine.core.whereabouts import living_words
from dsengine.intake.design.search_groups import TRANSFER
from dsengine.intake.mapping import Assignment, ColumnMapping, FileMapping
from dsengine.intake.own_recipe import own_columns
from dsengine.intake.patients.record import METHOD, methods

TRANSFERRED = "transferred_out"


def pseudo_frame(cohort: Cohort) -> pd.DataFrame:
    """Times are in the cohort's unit, and covariates are as recorded."""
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

    frame = pd.DataFrame(columns | _design_columns(cohort) | _search_columns(cohort, not_found))
    if TRANSFERRED in frame:  # as in a register, where a transfer who was not sought is in view
        moved = frame[TRANSFERRED] == "yes"
        frame.loc[moved, "robs"] = 1
        unsought = moved & (frame["s"] == 0)
        frame.loc[unsought, "x"], frame.loc[unsought, "delta"] = frame["l"][unsought], 0
    taken = {*columns, METHOD, TRANSFERRED}
    names = {}  # of the covariates, in the file
    for name in cohort.covariates:
        if is_dropout_time(cohort, name):
            names[name] = DROPOUT_TIME
        elif not (
            is_indicator(name) if name in cohort.covariates_in_use else is_stage(cohort, name)
        ):
            names[name] = f"{name} covariate" if name.casefold() in taken else name
            frame[names[name]] = cohort.as_recorded(name)
    recipe = _recipe(cohort, frame, names)
    return frame.assign(**own_columns(cohort, recipe))


def _recipe(cohort: Cohort, frame: pd.DataFrame, names: dict[str, str]) -> ColumnMapping:
    """A condition on a column that `frame` lacks, such as a date, is added to it as yes or no."""
    design, conditions = cohort.design, []
    for each in design.eligible:
        column = each.condition.column
        if column in cohort.dates or (column not in names and column not in LABELS):
            recorded = cohort.lost | each.known_in_view
            frame[each.words] = np.where(recorded, np.where(each.fails, "no", "yes"), "")
            conditions.append(Condition(each.words, "=", ("yes",)))
        else:
            conditions.append(replace(each.condition, column=names.get(column, column)))

    def in_file(wanted: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(names[name] for name in wanted if name in names)

    def grouped_by(grouping: Grouping | None, own_name: str) -> tuple[str, ...]:
        return (
            () if not grouping else (own_name,) if own_name in frame else in_file(grouping.columns)
        )

    roles = {
        role: next(iter(grouped_by(grouping, role)[-1:]), None)
        for role, grouping in (("site", design.sites), ("site_stratum", design.site_strata))
    }
    roles["stage"] = METHOD if METHOD in frame else None
    roles |= {"transferred": TRANSFERRED} if TRANSFERRED in frame else {}
    used = cohort.covariates_in_use
    categorical = tuple(name for name in used if cohort.covariates[name].dtype == "category")
    unmarked = any(
        indicator_name(name) not in used and not (cohort.covariates[name] == MISSING).any()
        for name in cohort.filled_in
    )
    limits = (cohort.gamma, design.eligible_within, math.inf)
    recipe = ColumnMapping(
        FileMapping(columns=tuple(Assignment(*item) for item in roles.items())),
        unit=cast(Unit, cohort.unit),
        baseline=in_file(cohort.baseline),
        at_dropout=in_file(cohort.at_dropout),
        categorical=in_file(categorical),
        missing_covariates="mean" if unmarked else "indicator",
        closing_window=cohort.window_days * (cohort.potential is not None) or None,
        earlier_patients=None if design.entry is None else "late-entry",
        sampled_within=grouped_by(design.within, "sampled_within"),
        sites_sampled=design.sites_sampled,
        eligible_within=min(limit for limit in limits if limit is not None),
        eligible=tuple(map(str, conditions)),
        transfers_traced=TRANSFERRED in frame,
    )
    if (stages := design.search.stages) is None:
        return recipe
    present = tuple(name for name in stages.names if (frame[METHOD] == name).any())
    return replace(
        recipe,
        stages=present,
        tried_on_all=tuple(name for name in stages.names[: stages.tried_on_all] if name in present),
        registers=tuple(name for name in stages.registers if name in present),
        register_completeness=stages.completeness.share if stages.completeness else None,
        accept=("alive-by-register",),  # a listed death after the end of follow-up is alive here
    )


def _search_columns(cohort: Cohort, not_found: Flags) -> dict[str, object]:
    search = cohort.design.search
    columns: dict[str, object] = {}
    if search.stages:
        columns[METHOD] = methods(search.stages, cohort.traced, not_found)
    if search.transferred is not None and (moved := search.transferred & cohort.lost).any():
        columns[TRANSFERRED] = np.where(moved, "yes", "no")
    return columns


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
        if grouping and not set(grouping.columns) <= {*cohort.covariates, TRANSFER}:
            columns[name] = np.array(grouping.names)[grouping.codes]
    return {name: values for name, values in columns.items() if values is not None}
