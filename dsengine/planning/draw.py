"""Drawing the dropouts to seek."""

import numpy as np

from dsengine.core.advice import Advice, hint, option, worded
from dsengine.core.arrays import Flags, Floats, Ints
from dsengine.core.cohort import Cohort
from dsengine.core.errors import InputError
from dsengine.planning.planner import Plan, Planner


def draw(planner: Planner, plan: Plan, seed: int) -> Flags:
    """Which patients of the cohort to seek now: exactly `plan.number`, each with their chance.

    This is systematic sampling down a list that is shuffled within strata, so every stratum gets
    its share to within one patient. If the plan is by site, every site does instead. The shuffle
    starts from the IDs in order, so the order of the rows does not matter.
    """
    cohort = planner.cohort
    ids = _checked_ids(cohort, cohort.lost, seed)
    waiting = np.flatnonzero(planner.waiting)
    # A later wave with the same seed must not repeat the random numbers of an earlier one.
    random = np.random.default_rng([seed, len(ids) - len(waiting)])
    shuffled = random.permutation(waiting[np.argsort(ids[waiting])])
    order = shuffled[np.argsort(planner.strata.index[shuffled], kind="stable")]
    if planner.sites and planner.choices.by_site != "none":
        order = order[np.argsort(planner.sites.codes[order], kind="stable")]
    chosen = np.zeros(len(cohort), dtype=bool)
    chosen[cohort.lost] = systematic(plan.now, order, random)
    return chosen


def draw_again(cohort: Cohort, chances: Floats, seed: int) -> Flags:
    """Likewise among those who were found before. `chances` has an entry for each patient."""
    by_id = np.flatnonzero(chances)[np.argsort(_checked_ids(cohort, chances > 0, seed))]
    random = np.random.default_rng(seed)
    return systematic(chances, random.permutation(by_id), random)


def systematic(chances: Floats, order: Ints, random: np.random.Generator) -> Flags:
    chosen = np.zeros(len(chances), dtype=bool)
    passed = np.floor(np.cumsum(chances[order]) + random.random())
    chosen[order] = np.diff(passed, prepend=0.0) > 0
    return chosen


def _checked_ids(cohort: Cohort, among: Flags, seed: int) -> np.ndarray:
    if cohort.ids is None:
        remedy = "Name the ID column" + hint(option("columns", {"id": "NAME"})) + "."
        raise InputError(
            "A list needs patient IDs. "
            + Advice(remedy, worded(remedy, "command"), "Choose the ID column on the Data page.")
        )
    if seed < 0:
        raise InputError(f"The seed must be a whole number from 0 up, not {seed}.")
    ids = cohort.ids[among].astype(str)
    if len(np.unique(ids)) < len(ids) or (ids == "").any():
        raise InputError(
            "A list needs an ID of their own for every dropout, and some are blank or repeated. "
            "Correct the ID column, then load the file again."
        )
    return ids
