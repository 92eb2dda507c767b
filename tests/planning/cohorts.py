"""Cohorts for the tests of selection rules and planning."""

from dataclasses import replace

import numpy as np
import pandas as pd

from dsengine.core.cohort import build_cohort
from dsengine.core.settings import Settings
from dsengine.planning.choices import PlanChoices
from dsengine.planning.planner import Planner
from dsengine.simulation.generators import simulate_cohort

NA = np.nan


def eight_patients():
    """Two in view, then six lost: four traced, one not found and one not sought."""
    return build_cohort(
        lost=np.array([0, 0, 1, 1, 1, 1, 1, 1], dtype=bool),
        traced=np.array([0, 0, 1, 1, 1, 1, 0, 0], dtype=bool),
        not_found=np.array([0, 0, 0, 0, 0, 0, 1, 0], dtype=bool),
        time=np.array([2, 5, 2, 5, 4, 5, NA, NA]),
        event=np.array([1, 0, 1, 0, 1, 0, NA, NA]),
        dropout_time=np.array([NA, NA, 1, 2, 3, 4, 1, 4]),
        potential=np.full(8, 5.0),
        covariates=pd.DataFrame(
            {
                "cd4": [50, 60, 100, 200, NA, 400, 150, 500],
                "site": pd.Categorical(["a", "b", "a", "b", "a", "c", None, "b"]),
            }
        ),
    )


def clinic(size=1773, seed=0):
    return simulate_cohort("clinic", size, seed)


def untraced(cohort):
    return replace(cohort.withhold(cohort.lost), withheld=np.zeros(len(cohort), dtype=bool))


def planner_for(cohort, **choices):
    return Planner(cohort, PlanChoices(**{"time": 1.0, **choices}), Settings())
