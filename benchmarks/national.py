"""Curves through `dsengine.estimate`, from a national register and from a million patients."""

import json
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

import dsengine
from benchmarks.measure import (
    NATIONAL_SIZE,
    in_new_process,
    national_register,
    national_yardstick,
    peak_gigabytes,
    seconds,
)
from dsengine.simulation.programme import COVARIATES

MILLION = 1_000_000
TARGETS = {"dr": 3, "de-pooled": 4, "de-cox": None, "de-ln": 30}  # in N


def curves() -> Iterator[str]:
    yield f"N is {national_yardstick():.3f} s.\n"
    yield (
        "| Curve | Seconds | ÷ N | Target | Peak memory (GB) | A million ÷ this | Its memory (GB) |"
    )
    yield "| --- | --- | --- | --- | --- | --- | --- |"
    with tempfile.TemporaryDirectory() as folder:
        # Made here, so that simulating it does not count towards the peak memory.
        files = [Path(folder) / f"{size}.parquet" for size in (NATIONAL_SIZE, MILLION)]
        for file in files:
            national_register(int(file.stem)).to_parquet(file)
        for key, target in TARGETS.items():
            small, large = (in_new_process(__name__, key, file) for file in files)
            yield (
                f"| `{key}` | {small['seconds']:.2f} | "
                f"{small['seconds'] / national_yardstick():.1f} | {target or ''} | "
                f"{small['gigabytes']:.2f} | {large['seconds'] / small['seconds']:.1f} | "
                f"{large['gigabytes']:.2f} |"
            )


def _measure(key: str, file: str) -> dict[str, float]:
    def estimate(register: pd.DataFrame) -> None:
        times = np.linspace(0, 2, 41)[1:]
        dsengine.estimate(register, baseline=COVARIATES, estimators=[key], times=times)

    estimate(national_register(3000))  # imports and compiles what it needs
    register = pd.read_parquet(file)
    repeats = 5 if key in ("dr", "de-pooled") else 3
    taken = seconds(lambda: estimate(register), 1 if len(register) == MILLION else repeats)
    return {"seconds": taken, "gigabytes": peak_gigabytes()}


if __name__ == "__main__":
    print(json.dumps(_measure(*sys.argv[1:])))
