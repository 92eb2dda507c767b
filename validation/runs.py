"""Runs a study with the validation's seed, saying what it is doing."""

import sys
from collections.abc import Callable

import numpy as np
import pandas as pd

from dsengine.core.arrays import Floats
from dsengine.core.parallel import run_seeded
from dsengine.core.progress import silent
from dsengine.simulation.runs import Simulation, run_simulation

SEED = 0


def run(study: Simulation) -> pd.DataFrame:
    print(f"{study.model}, n = {study.size}, gamma = {study.gamma}", file=sys.stderr, flush=True)
    return run_simulation(study)


def repeated(name: str, work: Callable[[np.random.SeedSequence], object], count: int) -> Floats:
    """What `work` gives for each of so many cohorts, along the first axis."""
    print(f"{name}: {count} cohorts", file=sys.stderr, flush=True)
    return np.array(run_seeded(work, count, SEED, "Study", silent), dtype=float)
