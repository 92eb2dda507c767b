"""Runs a study with the validation's seed, saying what it is doing."""

import sys

import pandas as pd

from dsengine.simulation.study import Study, run_study

SEED = 0


def run(study: Study) -> pd.DataFrame:
    print(f"{study.model}, n = {study.size}, gamma = {study.gamma}", file=sys.stderr, flush=True)
    return run_study(study)
