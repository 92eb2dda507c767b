"""Numerical Gateaux derivatives of mortality, a block of patients at a time."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial, reduce

import numpy as np

from dsengine.core.arrays import Floats, blocks
from dsengine.core.parallel import map_in_threads
from dsengine.core.progress import Progress
from dsengine.estimation.estimators.deductive import kernel
from dsengine.estimation.estimators.deductive.support import Block, Support
from dsengine.estimation.inference.influence import InfluenceCollector

WORK_FOR_THREADS = 2_000_000  # kinds × times × α; below it, threads cost more than they save


@dataclass(frozen=True)
class Derivatives:
    support: Support
    is_cox: bool

    def means(self, alphas: Floats, progress: Progress) -> Floats:
        """The mean derivative, α × t."""
        totals = np.sum([t for _, t, _ in self._sweep(alphas, False, progress)], axis=0)
        return (totals[1] - totals[0]) / len(self.support.patients)

    def at(self, alphas: Floats, collector: InfluenceCollector, progress: Progress) -> Floats:
        """Mortality at each t under its own α. Collects each patient's derivative plus that."""
        support = self.support
        mortality = np.zeros(len(alphas))
        for block, totals, values in self._sweep(alphas, True, progress):
            mortality += np.diag(totals[0])
            first = support.layout.cells[block.first, kernel.KIND_START]
            members = np.arange(*support.patient_kinds.searchsorted([first, first + len(values)]))
            for batch in blocks(members, len(alphas)):
                collector.add(support.patients[batch], values[support.patient_kinds[batch] - first])
        return mortality / len(support.patients)

    def _sweep(
        self, alphas: Floats, own_time: bool, progress: Progress
    ) -> Iterator[tuple[Block, Floats, Floats]]:
        support, layout = self.support, self.support.layout
        threaded = len(layout.kinds) * layout.sizes.max() * len(alphas) > WORK_FOR_THREADS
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
    ) -> kernel.Output:
        layout, grid = self.support.layout, block.grid
        steps, times = grid.lookup.shape[2], len(grid.ends)
        kinds = layout.cells[block.last - 1, kernel.KIND_END]
        kinds -= layout.cells[block.first, kernel.KIND_START]
        job = kernel.Job(block.first, block.last, task, self.is_cox, alphas, own_time)
        scratch = kernel.Scratch(
            normal=kernel.NORMAL_TAIL,
            work=np.zeros((kernel.SCRATCH_ROWS, max(layout.tables.shape[2], steps + 1))),
            curves=np.zeros((len(alphas) + 1, times)),
        )
        output = kernel.Output(
            pooled=np.zeros((len(alphas), 2, steps)) if pooled is None else pooled,
            totals=np.zeros((2, len(alphas), times)),
            values=np.empty((kinds if own_time else 0, times)),
        )
        kernel.evaluate(layout, grid, job, scratch, output)
        return output


def _by_large_stratum(all_blocks: Sequence[Block]) -> Iterator[list[Block]]:
    """The blocks of whole strata together, then those of each large stratum."""
    runs: dict[int | None, list[Block]] = {}
    for block in all_blocks:
        runs.setdefault(block.large_stratum, []).append(block)
    return iter(runs.values())
