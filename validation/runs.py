"""Runs a study with the validation's seed, saying what it is doing."""

import sys

import pandas as pd

from dsengine.simulation.runs import Simulation, run_simulation

SEED = 0


def run(study: Simulation) -> pd.DataFrame:
    print(f"{study.model}, n = {study.size}, gamma = {study.gamma}", file=sys.stderr, flush=True)
    return run_simulation(study)
