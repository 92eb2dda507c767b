"""Numerical Gateaux derivatives of mortality, a block of patients at a time."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial, reduce

import numpy as np

from dsengine.arrays import Floats, blocks
from dsengine.estimators.deductive import kernel
from dsengine.estimators.deductive.support import Block, Support
from dsengine.inference.influence import InfluenceCollector
from dsengine.parallel import map_in_threads
from dsengine.progress import Progress

WORK_FOR_THREADS = 2_000_000  # kinds × times × α; below it, threads cost more than they save


@dataclass(frozen=True)
class Derivatives:
    support: Support
    is_cox: bool

    def means(self, alphas: Floats, progress: Progress) -> Floats:
        """The mean derivative, α × t."""
        totals = np.sum([t for _, t, _ in self._sweep(alphas, False, progress)], axis=0)
        return (totals[1] - totals[0]) / len(self.support.patients)

    def at(self, alphas: Floats, progress: Progress) -> tuple[Floats, InfluenceCollector]:
        """Mortality at each t under its own α, and each patient's derivative plus that."""
        support = self.support
        mortality = np.zeros(len(alphas))
        collector = InfluenceCollector(len(support.patients), len(alphas))
        for block, totals, values in self._sweep(alphas, True, progress):
            mortality += np.diag(totals[0])
            first = support.cells[block.first, kernel.KIND_START]
            members = np.arange(*support.patient_kinds.searchsorted([first, first + len(values)]))
            for batch in blocks(members, len(alphas)):
                collector.add(support.patients[batch], values[support.patient_kinds[batch] - first])
        return mortality / len(support.patients), collector

    def _sweep(
        self, alphas: Floats, own_time: bool, progress: Progress
    ) -> Iterator[tuple[Block, Floats, Floats]]:
        support = self.support
        threaded = len(support.kinds) * support.sizes.max() * len(alphas) > WORK_FOR_THREADS
        spread = map_in_threads if threaded else map
        done = 0
        for run in _by_large_stratum(support.blocks):
            pooled = None
            if run[0].large_stratum is not None:
                parts = spread(lambda part: self._run(part, alphas, own_time, kernel.POOL), run)
                pooled = reduce(np.add, (law for law, _, _ in parts))
            task = kernel.WHOLE if pooled is None else kernel.PERTURB
            work = partial(self._run, alphas=alphas, own_time=own_time, task=task, pooled=pooled)
            for block, (_, totals, values) in zip(run, spread(work, run), strict=True):
                done += 1
                progress(done / len(support.blocks), "")
                yield block, totals, values

    def _run(
        self, block: Block, alphas: Floats, own_time: bool, task: int, pooled: Floats | None = None
    ) -> tuple[Floats, Floats, Floats]:
        support, grid = self.support, block.grid
        steps, times = grid.lookup.shape[2], len(grid.ends)
        kinds = support.cells[block.last - 1, kernel.KIND_END]
        kinds -= support.cells[block.first, kernel.KIND_START]
        pooled = np.zeros((len(alphas), 2, steps)) if pooled is None else pooled
        totals = np.zeros((2, len(alphas), times))
        values = np.empty((kinds if own_time else 0, times))
        kernel.evaluate(
            self.is_cox,
            support.tables,
            support.sizes,
            grid.lookup,
            grid.ends,
            support.cells,
            support.cell_values,
            support.kinds,
            support.kind_values,
            block.first,
            block.last,
            alphas,
            own_time,
            pooled,
            task,
            kernel.NORMAL_TAIL,
            np.zeros((kernel.SCRATCH_ROWS, max(support.tables.shape[2], steps + 1))),
            np.zeros((len(alphas) + 1, times)),
            totals,
            values,
        )
        return pooled, totals, values


def _by_large_stratum(all_blocks: Sequence[Block]) -> Iterator[list[Block]]:
    """The blocks of whole strata together, then those of each large stratum."""
    runs: dict[int | None, list[Block]] = {}
    for block in all_blocks:
        runs.setdefault(block.large_stratum, []).append(block)
    return iter(runs.values())
