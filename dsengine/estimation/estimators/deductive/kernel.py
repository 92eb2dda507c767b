"""The compiled inner loop: each patient's perturbed survival, for several α and every t.

docs/method.md derives it. A *stratum* is the patients who share z; a *cell* is those of a
stratum who share their group and w; a *kind* is those of a cell who share an outcome and a step.
Mass is counted in patients. The inner functions take flat arrays, as that keeps compilation short.
All that is compiled stays in this file, since Numba's cache notices changes only here.
"""

import math
from typing import Any, NamedTuple

import numba
import numpy as np
from scipy.special import factorial, ndtr

from dsengine.core.arrays import Floats, Ints

# Rows of a group's table, one column for each of its times.
DEATH_SHARE, CENSORED_SHARE = 0, 1  # the outcomes observed; zero means outside the support
DEATH, CENSORING = 2, 3  # Cox: baseline hazards. Log-normal: log upper cell edges over sigma
TILT = 4  # what α multiplies. Cox: time over the longest follow-up. Log-normal: 1 / sigma
DEATH_FIRST = 5  # log-normal: 1 where a death needs C ≥ x rather than C > x
DEATH_WIDTH, CENSORED_WIDTH = 6, 7  # log-normal: the share of the cell that the outcome owns
ROWS = 8
# Rows of a group's view of the grid of death times.
FIRST_AT_RISK, SAME_TIME = 0, 1
# Columns for cells, and for kinds.
GROUP, STRATUM_START, STRATUM_END, KIND_START, KIND_END, SIZE = 0, 1, 2, 3, 4, 5
EXPOSURE, DIED, COUNT = 0, 1, 2
STEP, ON_OUTCOME = 0, 1
WHOLE, POOL, PERTURB = 0, 1, 2
# Rows of scratch space.
_FIRST, _SECOND, _DEATHS, _REMAINING, _SUMS, _LAW, _FACTORS, SCRATCH_ROWS = 0, 1, 2, 3, 4, 8, 10, 11

_NO_MASS = 1e-280
_NODES_PER_UNIT = 128
_LAST_NODE = 37 * _NODES_PER_UNIT


def _normal_tail_table() -> Floats:
    """Taylor coefficients of P(Z > z) at each node. The last row, for far z, is zero."""
    z = np.arange(_LAST_NODE + 1) / _NODES_PER_UNIT
    density = np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi)
    hermite = np.polynomial.hermite_e.hermevander(z, 4)
    orders = np.arange(1, 6)
    slopes = density[:, None] * hermite * (-1.0 / _NODES_PER_UNIT) ** orders / factorial(orders)
    table = np.column_stack([ndtr(-z), slopes])
    table[-1] = 0.0
    return table


NORMAL_TAIL = _normal_tail_table()

_OPTIONS: dict[str, Any] = {"fastmath": True, "error_model": "numpy", "nogil": True}
# Python never calls the inner functions, and their wrappers are slow to compile.
_NO_WRAPPERS: dict[str, Any] = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
_inner = numba.njit(**_OPTIONS, **_NO_WRAPPERS)


class Layout(NamedTuple):
    """The cohort, arranged as groups, cells and kinds."""

    tables: Floats  # group × ROWS × times, with a spare column
    sizes: Ints  # each group's number of times
    cells: Ints
    cell_values: Floats  # the two predictors, and the stratum's mass
    kinds: Ints
    kind_values: Floats


class Grid(NamedTuple):
    """The death times that one sort of stratum can have, up to the last t."""

    lookup: Ints  # group × 2 × grid times
    ends: Ints  # for each t, how many grid times it has reached


class Job(NamedTuple):
    """What to work out, for the cells from `first` up to `last`.

    They are whole strata, or part of one large stratum: then the task POOL adds them to the
    stratum's law, and PERTURB uses the finished law.
    """

    first: int
    last: int
    task: int
    is_cox: bool
    alphas: Floats
    own_time: bool  # the a-th α is wanted only at the a-th t, and so is each kind's value


class Scratch(NamedTuple):
    normal: Floats  # NORMAL_TAIL
    work: Floats  # SCRATCH_ROWS × times
    curves: Floats  # a curve for each α, and one more


class Output(NamedTuple):
    pooled: Floats  # α × (deaths, at risk) × grid times: the law of the stratum in hand
    totals: Floats  # (mortality, mortality + derivative) × α × t, added over patients
    values: Floats  # kinds × t, mortality + derivative


@_inner
def _tail(z: float, normal: Floats) -> float:
    """P(Z > |z|), to ten digits even far out, and several times faster than erfc."""
    position = abs(z) * _NODES_PER_UNIT
    position = position if position < _LAST_NODE else _LAST_NODE
    node = np.uint32(position + 0.5)
    step = position - node
    high = normal[node, 3] + step * (normal[node, 4] + step * normal[node, 5])
    return normal[node, 0] + step * (normal[node, 1] + step * (normal[node, 2] + step * high))


@_inner
def _split(mass: float, hazard: float) -> tuple[float, float]:
    """The mass that a hazard takes and the mass that it leaves, each to full precision."""
    if hazard < 1 / 64:  # nearly always, and the series is quicker than exp
        high = 1 / 24 - hazard * (1 / 120 - hazard * (1 / 720 - hazard * (1 / 5040)))
        share = hazard * (1 - hazard * (1 / 2 - hazard * (1 / 6 - hazard * high)))
        return mass * share, mass * (1 - share)
    left = math.exp(-hazard)
    return mass * (1 - left), mass * left


@_inner
def _prepare_cox(
    table: Floats, grid: Ints, size: int, death_risk: float, censoring_risk: float, work: Floats
) -> None:
    """A cell's masses at α = 0, and their sums on the grid. The tilt is linear in α."""
    alive = followed = 1.0
    for k in range(size):
        dying = leaving = 0.0
        if table[DEATH, k] > 0:
            dying, alive = _split(alive, table[DEATH, k] * death_risk)
        work[_FIRST, k] = dying * followed
        if table[CENSORING, k] > 0:
            leaving, followed = _split(followed, table[CENSORING, k] * censoring_risk)
        work[_SECOND, k] = dying * (followed + leaving) + alive * leaving
    remaining = moment = 0.0
    work[_REMAINING, size] = work[_DEATHS, size] = 0.0
    for k in range(size - 1, -1, -1):
        remaining += work[_SECOND, k]
        moment += work[_SECOND, k] * table[TILT, k]
        work[_REMAINING, k], work[_DEATHS, k] = remaining, moment
    for j in range(grid.shape[1]):
        k = grid[FIRST_AT_RISK, j]
        dying = work[_FIRST, k] * grid[SAME_TIME, j]
        work[_SUMS, j], work[_SUMS + 1, j] = dying, dying * table[TILT, k]
        work[_SUMS + 2, j], work[_SUMS + 3, j] = work[_REMAINING, k], work[_DEATHS, k]
    work[_SUMS + 2, grid.shape[1]], work[_SUMS + 3, grid.shape[1]] = remaining, moment


@_inner
def _prepare_lognormal(table: Floats, size: int, mean: float, normal: Floats, work: Floats) -> None:
    """What multiplies a cell's P(T = x) and P(T > x). α leaves the law of C alone."""
    below, above = 0.0, 1.0
    for k in range(size):
        z = table[CENSORING, k] - mean
        tail = _tail(z, normal)
        leaving = tail - below if z < 0 else above - tail
        below, above = (tail, 1 - tail) if z < 0 else (1 - tail, tail)
        work[_FIRST, k] = table[DEATH_WIDTH, k] * (above + table[DEATH_FIRST, k] * leaving)
        work[_SECOND, k] = table[CENSORED_WIDTH, k] * leaving


@_inner
def _cell_law(
    is_cox: bool,
    table: Floats,
    grid: Ints,
    size: int,
    mean: float,
    alpha: float,
    mass: float,
    steps: int,
    normal: Floats,
    work: Floats,
) -> None:
    """The prepared cell's mass that dies at, and is at risk at, the first `steps` grid times."""
    total = 0.0
    if is_cox and 1 + alpha * table[TILT, size - 1] > 1e-4:
        total = work[_SUMS + 2, grid.shape[1]] + alpha * work[_SUMS + 3, grid.shape[1]]
        if total > _NO_MASS:
            scale = mass / total
            for j in range(steps):
                work[_LAW, j] = scale * (work[_SUMS, j] + alpha * work[_SUMS + 1, j])
            for j in range(steps):
                work[_LAW + 1, j] = scale * (work[_SUMS + 2, j] + alpha * work[_SUMS + 3, j])
            return
    elif is_cox:
        for k in range(size - 1, -1, -1):
            tilt = 1 + alpha * table[TILT, k]
            tilt = tilt if tilt > 0 else 0.0
            total += work[_SECOND, k] * tilt
            work[_DEATHS, k], work[_REMAINING, k] = work[_FIRST, k] * tilt, total
    else:
        mean += alpha * table[TILT, 0]
        below, above = 0.0, 1.0
        for k in range(size):
            z = table[DEATH, k] - mean
            tail = _tail(z, normal)
            dying = (tail - below if z < 0 else above - tail) * work[_FIRST, k]
            below, above = (tail, 1 - tail) if z < 0 else (1 - tail, tail)
            work[_DEATHS, k], work[_REMAINING, k] = dying, dying + above * work[_SECOND, k]
        for k in range(size - 1, -1, -1):
            total += work[_REMAINING, k]
            work[_REMAINING, k] = total
    if total <= _NO_MASS:
        # The models allow this cell none of the outcomes seen: it takes the group's own shares.
        total = 0.0
        for k in range(size - 1, -1, -1):
            total += table[DEATH_SHARE, k] + table[CENSORED_SHARE, k]
            work[_DEATHS, k], work[_REMAINING, k] = table[DEATH_SHARE, k], total
    work[_DEATHS, size] = work[_REMAINING, size] = 0.0
    scale = mass / total
    for j in range(steps):
        k = grid[FIRST_AT_RISK, j]
        work[_LAW, j] = scale * work[_DEATHS, k] * grid[SAME_TIME, j]
        work[_LAW + 1, j] = scale * work[_REMAINING, k]


@_inner
def _factor(deaths: float, at_risk: float) -> float:
    hazard = deaths / (at_risk + _NO_MASS)
    return 1 - hazard if hazard < 1 else 0.0


@_inner
def _perturb(
    stratum: Floats, spread: float, point: float, start: int, stop: int, work: Floats
) -> None:
    """Kaplan-Meier factors of the stratum's law + `spread` × the cell's + `point` at risk."""
    for j in range(np.uint32(start), np.uint32(stop)):
        at_risk = stratum[1, j] + spread * work[_LAW + 1, j] + point
        work[_FACTORS, j] = _factor(stratum[0, j] + spread * work[_LAW, j], at_risk)


@_inner
def _mortality(ends: Ints, work: Floats, out: Floats) -> None:
    """From the factors, at each t."""
    survival, start = 1.0, 0
    for t in range(len(ends)):
        for j in range(np.uint32(start), np.uint32(ends[t])):
            survival *= work[_FACTORS, j]
        out[t], start = 1 - survival, ends[t]


@numba.njit(cache=True, **_OPTIONS)
def evaluate(layout: Layout, deaths: Grid, job: Job, scratch: Scratch, output: Output) -> None:
    """Do the job, and add its results to `output`."""
    tables, sizes, cells, cell_values, kinds, kind_values = layout
    grids, ends = deaths
    first, last, task, is_cox, alphas, own_time = job
    normal, work, curves = scratch
    pooled, totals, values = output
    zero: Any = np.int64(0)  # a literal 0 would make Numba compile _perturb twice
    start, cell = first, first
    pooling = task == POOL or (task == WHOLE and cells[first, STRATUM_END] > first + 1)
    while cell < last:
        group, mass, stratum_mass = cells[cell, GROUP], cells[cell, SIZE], cell_values[cell, 2]
        table, grid, size = tables[group], grids[group], sizes[group]
        alone = cells[cell, STRATUM_END] - cells[cell, STRATUM_START] == 1
        if is_cox:
            _prepare_cox(table, grid, size, cell_values[cell, 0], cell_values[cell, 1], work)
        else:
            _prepare_lognormal(table, size, cell_values[cell, 1], normal, work)
        for a in range(len(alphas)):
            low, high = (a, a + 1) if own_time else (0, len(ends))
            wanted, base, moved = ends[low:high], curves[a], curves[-1]
            steps, mean = wanted[-1], cell_values[cell, 0]
            _cell_law(is_cox, table, grid, size, mean, alphas[a], mass, steps, normal, work)
            if pooling:
                kept = 0.0 if cell == start else 1.0
                for row in range(2):
                    for j in range(steps):
                        pooled[a, row, j] = kept * pooled[a, row, j] + work[_LAW + row, j]
                continue
            stratum = work[_LAW : _LAW + 2] if alone else pooled[a]
            if cell == start:
                for j in range(steps):
                    work[_FACTORS, j] = _factor(stratum[0, j], stratum[1, j])
                _mortality(wanted, work, base)
            touched = 0 if alone else steps
            for t in range(high - low):
                totals[0, a, low + t] += mass * base[t]
            for kind in range(cells[cell, KIND_START], cells[cell, KIND_END]):
                step, point = kind_values[kind, STEP], kind_values[kind, ON_OUTCOME]
                # More of the same law changes nothing in a stratum of one cell.
                after = base if alone and point == 0 else moved
                if not (alone and point == 0):
                    exposure, spread = kinds[kind, EXPOSURE], (step - point) / mass
                    reach = min(exposure, steps)
                    _perturb(stratum, spread, point, zero, reach, work)
                    # Later factors of a lone cell are as they were: kinds come in order of time.
                    _perturb(stratum, spread, 0.0, reach, touched, work)
                    if kinds[kind, DIED] and exposure <= steps:
                        j = exposure - 1
                        work[_FACTORS, j] = _factor(
                            stratum[0, j] + spread * work[_LAW, j] + point,
                            stratum[1, j] + spread * work[_LAW + 1, j] + point,
                        )
                    _mortality(wanted, work, moved)
                for t in range(high - low):
                    value = after[t] + stratum_mass / step * (after[t] - base[t])
                    totals[1, a, low + t] += kinds[kind, COUNT] * value
                    if own_time:
                        values[kind - cells[first, KIND_START], a] = value
        cell += 1
        if task == WHOLE and cell == cells[start, STRATUM_END]:
            if pooling:
                cell, pooling = start, False
            elif cell < last:
                start, pooling = cell, cells[cell, STRATUM_END] > cell + 1
