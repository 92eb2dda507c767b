"""Whether Numba pays for its first start: the same curves with the inner loop in NumPy."""

import json
import sys
import tempfile
import time
from collections.abc import Iterator
from unittest.mock import patch

import numpy as np
from scipy.special import ndtr

from benchmarks.measure import TIMES, cohort, in_new_process
from dsengine.core.arrays import Floats
from dsengine.core.settings import Settings
from dsengine.estimation.engine import estimate_curve
from dsengine.estimation.estimators.deductive import kernel
from dsengine.estimation.estimators.deductive.gateaux import Derivatives
from dsengine.estimation.estimators.deductive.support import Block
from dsengine.estimation.estimators.deductive.tilts import Tilts

CASES = (("de-cox", 1_773), ("de-ln", 1_773), ("de-ln", 17_730), ("de-cox", 177_300))


def comparison() -> Iterator[str]:
    yield (
        "| Curve, patients | NumPy (s) | Numba, first curve (s) | Numba, later curves (s) "
        "| NumPy ÷ first | NumPy ÷ later |"
    )
    yield "| --- | --- | --- | --- | --- | --- |"
    for key, size in CASES:
        plain = in_new_process(__name__, key, size, "numpy")
        with tempfile.TemporaryDirectory() as empty:
            compiled = in_new_process(__name__, key, size, "numba", NUMBA_CACHE_DIR=empty)
        if abs(plain["mortality"] - compiled["mortality"]) > 1e-8:
            raise ArithmeticError("The two inner loops disagree, so their times mean nothing.")
        slow, first, later = plain["first"], compiled["first"], compiled["later"]
        yield (
            f"| `{key}`, {size:,} | {slow:.2f} | {first:.2f} | {later:.2f} "
            f"| {slow / first:.1f} | {slow / later:.1f} |"
        )


def _run_in_numpy(
    self: Derivatives, block: Block, tilts: Tilts, task: int, pooled: None
) -> tuple[None, Floats, Floats]:
    """Only for this benchmark's cohorts, in which every patient is alone in a stratum."""
    layout, ends, rows = self.support.layout, block.grid.ends, slice(block.first, block.last)
    group = layout.cells[block.first, kernel.GROUP]
    table = layout.tables[group, :, : layout.sizes[group]]
    death, censoring = layout.cell_values[rows, :1], layout.cell_values[rows, 1:2]
    step, point = layout.kind_values[rows, :1], layout.kind_values[rows, 1:]
    exposure, died = layout.kinds[rows, :1], layout.kinds[rows, 1:2]
    at = block.grid.lookup[group, kernel.FIRST_AT_RISK]
    weight = point / (1 + step - point)
    extra_risk = weight * (np.arange(len(at)) < exposure)
    extra_deaths = weight * died * (np.arange(len(at)) == exposure - 1)

    def drops(curve: Floats) -> Floats:
        return -np.diff(curve, axis=1, prepend=1.0)

    def at_risk(mass: Floats) -> Floats:
        return np.cumsum(mass[:, ::-1], axis=1)[:, ::-1][:, np.append(0, at)]

    def mortality(deaths: Floats, risk: Floats, wanted: np.ndarray) -> Floats:
        survival = np.cumprod(1 - deaths / (risk + 1e-280), axis=1)
        return 1 - np.hstack([np.ones((len(risk), 1)), survival])[:, wanted]

    if self.is_cox:
        alive = np.exp(-death * np.cumsum(table[kernel.DEATH]))
        followed = np.exp(-censoring * np.cumsum(table[kernel.CENSORING]))
        dying = drops(alive) * (followed + drops(followed))
        mass = dying + alive * drops(followed)
        flat, tilted, dying = at_risk(mass), at_risk(mass * table[kernel.TILT]), dying[:, at]
    else:
        followed = ndtr(censoring - table[kernel.CENSORING])
        leaving = drops(followed) * table[kernel.CENSORED_WIDTH]
        followed *= table[kernel.DEATH_WIDTH]

    totals = np.zeros((2, len(tilts.alphas), len(ends)))
    values = np.zeros((len(step), len(tilts.blends), len(ends)))
    for index, alpha in enumerate(tilts.alphas):
        times = slice(index, index + 1) if tilts.own_time else slice(None)
        last = ends[times][-1]
        if self.is_cox:
            deaths = dying[:, :last] * (1 + alpha * table[kernel.TILT, at[:last]])
            risk = flat[:, : last + 1] + alpha * tilted[:, : last + 1]
        else:
            alive = ndtr(death + alpha * table[kernel.TILT, 0] - table[kernel.DEATH])
            dying = drops(alive) * followed
            deaths, risk = dying[:, at[:last]], at_risk(dying + alive * leaving)[:, : last + 1]
        total, risk = risk[:, :1], risk[:, 1:]
        base = after = mortality(deaths, risk, ends[times])
        if len(known := np.flatnonzero(point)):
            after = base.copy()
            after[known] = mortality(
                (deaths + total * extra_deaths[:, :last])[known],
                (risk + total * extra_risk[:, :last])[known],
                ends[times],
            )
        own = after + (after - base) / step
        totals[:, index, times] = base.sum(axis=0), own.sum(axis=0)
        if len(tilts.blends):
            values[:, :, times] += tilts.blends[:, index, times] * own[:, None]
    return None, totals, values


def _measure(key: str, size: int, loop: str) -> dict[str, float]:
    # A few patients share a z, where both covariates are clipped.
    alone = np.flatnonzero(~cohort(size).covariates.duplicated(["age", "cd4"]))
    estimate_curve(cohort(size), "km-w", TIMES, Settings())  # the imports that both need
    found = {}
    with patch.object(Derivatives, "_run", _run_in_numpy if loop == "numpy" else Derivatives._run):
        for run in ("first",) if loop == "numpy" else ("first", "later"):
            patients, start = cohort(size).take(alone), time.perf_counter()
            curve = estimate_curve(patients, key, TIMES, Settings())
            found[run] = time.perf_counter() - start
    return found | {"mortality": float(curve.mortality.mean())}


if __name__ == "__main__":
    print(json.dumps(_measure(sys.argv[1], int(sys.argv[2]), sys.argv[3])))
