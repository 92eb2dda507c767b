"""Tracing as it is really done: each design alone, and then several at once."""

from dataclasses import replace
from functools import partial

import numpy as np

from dsengine.core.arrays import Floats
from dsengine.core.cohort import Cohort
from dsengine.core.errors import InputError
from dsengine.core.parallel import run_seeded
from dsengine.core.progress import silent
from dsengine.core.results import Curve
from dsengine.core.settings import Settings
from dsengine.estimation.engine import estimate_curve
from dsengine.estimation.estimators import most_trusted_first
from dsengine.simulation.generators import true_mortality
from dsengine.simulation.programme import read_register
from dsengine.simulation.searches import SEARCHES, SearchedProgramme
from validation.runs import SEED
from validation.tables import markdown, points

SIZE, TIMES = 6000, np.array([1.0, 3.0])
DESIGNS = {
    "plain": ("One search at closing", SearchedProgramme()),
    **SEARCHES,
    "undated": (
        "The same as routine, with the usual wait stated in place of dates",
        SearchedProgramme(timing="routine", dated_searches=False),
    ),
}


def leading(cohort: Cohort) -> Curve:
    return estimate_curve(cohort, most_trusted_first(cohort)[0], TIMES, Settings())


def _one(programme: SearchedProgramme, seed: np.random.SeedSequence) -> Floats:
    curve = leading(read_register(programme.register(SIZE, seed), **programme.choices))
    return np.array([curve.mortality, curve.se, curve.lower, curve.upper, curve.range_lower, curve.range_upper])
