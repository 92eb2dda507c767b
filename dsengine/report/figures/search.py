"""The search for the lost as a row of steps. One search at closing needs no such diagram."""

import html
from typing import NamedTuple

import numpy as np

from dsengine.core.arrays import Flags
from dsengine.core.cohort import Cohort
from dsengine.core.plurals import counted, in_words
from dsengine.core.restriction import SIZEABLE_UNSEEN, found_early_share
from dsengine.report.figures.diagram import STYLE

ROW_STYLE = """<style>
.search{display:flex;flex-wrap:wrap;align-items:center;gap:6px 10px;font-size:.9rem}
.design.search .box{max-width:15em;overflow-wrap:anywhere}
.design.search .box b{font-size:1rem}
</style>"""


class Step(NamedTuple):
    title: str
    detail: str
    kind: str = ""


def search_steps(cohort: Cohort) -> list[Step]:
    """Empty for a plain study. The texts may hold the user's own."""
    search, early = cohort.design.search, found_early_share(cohort)
    stages, moved = search.stages, search.transferred
    is_plain = not (stages or search.sampled_on or search.waves) and moved is None
    if not cohort.sought.any() or (is_plain and early < SIZEABLE_UNSEEN):
        return []
    transfers = 0 if moved is None else int(np.sum(moved & cohort.lost))
    start = Step(
        f"{cohort.counts.lost - transfers:,} lost",
        f"and {counted(transfers, 'transfer')}, sampled apart" if transfers else "",
    )

    def found(title: str, who: Flags) -> Step:
        dead = int(np.sum(who & (cohort.died | cohort.undated)))
        others = f"{who.sum() - dead:,} alive"
        if stages and title in stages.registers and not stages.completeness:
            others = f"{who.sum() - dead:,} died after follow-up ends"
        return Step(title, f"{dead:,} dead, {others}", "outcome")

    steps, on_all = [found("Search", cohort.traced)], 0
    if stages:
        steps = [
            found(name, cohort.traced & (stages.resolved_by == at))
            for at, name in enumerate(stages.names)
        ]
        on_all = stages.first_sampled
    if (sample := int(np.sum(cohort.sought & cohort.pool))) < cohort.pool.sum():
        when = f", by {search.sampled_on}" * bool(search.sampled_on)
        when += f", in waves from {in_words(search.waves)}" if search.waves else ""
        among = f"{'the other ' * bool(on_all)}{cohort.pool.sum():,}"
        steps.insert(on_all, Step(f"Sample of {sample:,}", f"chosen from {among}{when}"))
    if missed := cohort.counts.not_found:
        steps.append(Step(f"{missed:,} not found", "like those found last", "unknown"))
    if early >= SIZEABLE_UNSEEN:
        steps.append(Step("After the search", f"{early:.0%} of their time is unseen", "unknown"))
    return [start, *steps]


def search_diagram(steps: list[Step]) -> str:
    boxes = (
        f'<div class="box {step.kind}"><b>{html.escape(step.title)}</b> '
        f"{html.escape(step.detail)}</div>"
        for step in steps
    )
    return (
        f'{STYLE}{ROW_STYLE}<div class="design search" role="group" aria-label="The search">'
        f"{'<span aria-hidden=true>→</span>'.join(boxes)}</div>"
    )
