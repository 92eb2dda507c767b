"""The cohort, the clock and the yardstick that all the benchmarks share."""

import json
import os
import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import replace
from functools import cache
from pathlib import Path
from statistics import median

import numpy as np
import pandas as pd

from dsengine.core.cohort import Cohort
from dsengine.simulation.generators import EXAMPLE_SIZE, simulate_cohort, simulate_frame
from dsengine.simulation.programme import Programme, read_register

NATIONAL_SIZE = 165_000
TIMES = np.linspace(0, 730, 41)[1:]  # the paper's two years
YARDSTICK_HEADER = "| Work | Seconds | Seconds ÷ Y | Y used |\n| --- | --- | --- | --- |"


def cohort(size: int = EXAMPLE_SIZE) -> Cohort:
    """With no fits left over from an earlier measurement."""
    return replace(_simulated(size), in_view_fits={})


@cache
def _simulated(size: int) -> Cohort:
    return simulate_cohort("clinic", size, whole_days=True)


def seconds(work: Callable[[], object], repeats: int = 7) -> float:
    """The median wall-clock time."""
    taken = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        taken.append(time.perf_counter() - start)
    return median(taken)


@cache
def yardstick(family: str) -> float:
    """Y: the time that lifelines takes to fit the four working models."""
    from lifelines import CoxPHFitter, LogNormalAFTFitter

    fitter = CoxPHFitter if family == "Cox" else LogNormalAFTFitter
    frame = simulate_frame("clinic", EXAMPLE_SIZE, whole_days=True)
    groups = [
        frame.loc[frame["robs"] == 1, ["age", "cd4", "x", "delta"]],
        frame.loc[frame["s"] == 1, ["age", "cd4", "l", "x", "delta"]],
    ]
    tables = groups + [group.assign(delta=1 - group["delta"]) for group in groups]
    return seconds(lambda: [fitter().fit(table, "x", "delta") for table in tables])


@cache
def national_yardstick() -> float:
    """N, in seconds."""
    return seconds(national_cox_fit())


def national_cox_fit() -> Callable[[], object]:
    """The work whose time is N: one fit by lifelines, on the national register's known outcomes."""
    return cox_fit(read_register(national_register()))


def cox_fit(patients: Cohort) -> Callable[[], object]:
    from lifelines import CoxPHFitter

    frame = patients.covariates[["Age", "CD4"]].assign(
        male=patients.covariates["Sex"] == "Male", time=patients.time, died=patients.died
    )[patients.known]
    return lambda: CoxPHFitter().fit(frame, "time", "died")


def national_register(size: int = NATIONAL_SIZE) -> pd.DataFrame:
    return Programme(sites=64).register(size)


def against_yardstick(work: str, taken: float, family: str = "Cox") -> str:
    """A row under YARDSTICK_HEADER."""
    return f"| {work} | {taken:.3f} | {taken / yardstick(family):.2f} | {family} |"


def in_new_process(module: str, *arguments: object, **environment: str) -> dict[str, float]:
    """Run a benchmark module afresh, and read the JSON that it prints."""
    command = [sys.executable, "-m", module, *map(str, arguments)]
    return json.loads(subprocess.check_output(command, env=os.environ | environment))


def peak_gigabytes(process: int | None = None) -> float:
    """Of this process, or on Linux of another."""
    if (
        status := Path(f"/proc/{process or 'self'}/status")
    ).exists():  # the other figure includes the parent's
        line = next(line for line in status.read_text().splitlines() if line.startswith("VmHWM"))
        return int(line.split()[1]) * 1024 / 1e9
    if process:
        return np.nan
    import resource  # not on Windows

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e9
