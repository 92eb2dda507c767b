"""Numerical Gateaux derivatives of mortality, a block of patients at a time."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial, reduce
from math import prod

import numpy as np

from dsengine.core.arrays import BLOCK_CELLS, Floats, blocks
from dsengine.core.parallel import map_in_threads
from dsengine.core.progress import Progress, part_of
from dsengine.estimation.estimators.deductive import kernel
from dsengine.estimation.estimators.deductive.support import Block, Support
from dsengine.estimation.estimators.deductive.tilts import Tilts
from dsengine.estimation.inference.influence import InfluenceCollector

WORK_FOR_THREADS = 2_000_000  # kinds × times × α; below it, threads cost more than they save
KEPT_LAWS = 16  # of the cells of one stratum. Those of any further cells are worked out twice
LARGEST_LAST_TERM = 1e-7  # of the polynomial in α of any influence value. The error is smaller


@dataclass(frozen=True)
class Derivatives:
    support: Support
    is_cox: bool

    def means(self, alphas: Floats, progress: Progress) -> Floats:
        """The mean derivative, α × t."""
        sweep = self._sweep(Tilts.for_every_time(alphas), self.support.blocks, progress)
        totals = np.sum([totals for _, totals, _ in sweep], axis=0)
        return (totals[1] - totals[0]) / len(self.support.patients)

    def at(
        self,
        alphas: Floats,
        smooth_within: float,
        collector: InfluenceCollector,
        progress: Progress,
    ) -> Floats:
        """Mortality at each t under its own α. Collects each patient's derivative plus that."""
        support = self.support
        mortality = np.zeros(len(alphas))
        for block, totals, values in self._at_own_tilts(alphas, smooth_within, progress):
            mortality += totals
            first = support.layout.cells[block.first, kernel.KIND_START]
            members = np.arange(*support.patient_kinds.searchsorted([first, first + len(values)]))
            for batch in blocks(members, len(alphas)):
                collector.add(support.patients[batch], values[support.patient_kinds[batch] - first])
        return mortality / len(support.patients)

    def _at_own_tilts(
        self, alphas: Floats, smooth_within: float, progress: Progress
    ) -> Iterator[tuple[Block, Floats, Floats]]:
        """By interpolation in α, and then exactly for the blocks in which that was not precise."""
        left = list(self.support.blocks)
        for tilts in (Tilts.spanning(alphas, smooth_within), Tilts.one_for_each_time(alphas)):
            if tilts and left:
                wanted, left = left, []
                for block, totals, values in self._sweep(tilts, wanted, progress):
                    if np.abs(values[:, 1:]).max(initial=0) > LARGEST_LAST_TERM:
                        left.append(block)
                    else:
                        yield block, np.sum(tilts.blends[0] * totals[0], axis=0), values[:, 0]
                progress = part_of(progress, 1 - len(left) / len(wanted), 1)

    def _sweep(
        self, tilts: Tilts, wanted: Sequence[Block], progress: Progress
    ) -> Iterator[tuple[Block, Floats, Floats]]:
        layout = self.support.layout
        threaded = len(layout.kinds) * layout.sizes.max() * len(tilts.alphas) > WORK_FOR_THREADS
        spread = map_in_threads if threaded else map
        done, all_runs = 0, _by_large_stratum(self.support.blocks)
        for stratum, run in _by_large_stratum(wanted).items():
            pooled = None
            if stratum is not None:
                parts = spread(lambda part: self._run(part, tilts, kernel.POOL), all_runs[stratum])
                pooled = reduce(np.add, (law for law, _, _ in parts))
            task = kernel.WHOLE if pooled is None else kernel.PERTURB
            work = partial(self._run, tilts=tilts, task=task, pooled=pooled)
            for block, (_, totals, values) in zip(run, spread(work, run), strict=True):
                done += 1
                progress(done / len(wanted), "")
                yield block, totals, values

    def _run(
        self, block: Block, tilts: Tilts, task: int, pooled: Floats | None = None
    ) -> kernel.Output:
        layout, grid, alphas = self.support.layout, block.grid, tilts.alphas
        steps, times = grid.lookup.shape[2], len(grid.ends)
        kinds = layout.cells[block.last - 1, kernel.KIND_END]
        kinds -= layout.cells[block.first, kernel.KIND_START]
        law = (len(alphas), 2, steps)
        kept = min(KEPT_LAWS, BLOCK_CELLS // max(prod(law), 1))
        job = kernel.Job(
            block.first, block.last, task, self.is_cox, alphas, tilts.own_time, tilts.blends
        )
        scratch = kernel.Scratch(
            normal=kernel.NORMAL_TAIL,
            work=np.zeros((kernel.SCRATCH_ROWS, max(layout.tables.shape[2], steps + 1, times))),
            curves=np.zeros((len(alphas) + 1, times)),
            laws=np.empty((kept + 1, *law)),
        )
        output = kernel.Output(
            pooled=np.zeros(law) if pooled is None else pooled,
            totals=np.zeros((2, len(alphas), times)),
            values=np.zeros((kinds, len(tilts.blends), times)),
        )
        kernel.evaluate(layout, grid, job, scratch, output)
        return output


def _by_large_stratum(all_blocks: Sequence[Block]) -> dict[int | None, list[Block]]:
    """The blocks of whole strata together, then those of each large stratum."""
    runs: dict[int | None, list[Block]] = {}
    for block in all_blocks:
        runs.setdefault(block.large_stratum, []).append(block)
    return runs
