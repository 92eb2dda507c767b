"""The study design as a tree of counts, in HTML that takes the colour of the text around it."""

import html
from collections.abc import Iterator
from dataclasses import dataclass

from dsengine.core.cohort import Counts
from dsengine.core.disclosure import OPEN, Disclosure

STYLE = """<style>
.design{overflow-x:auto;font-size:.9rem;line-height:1.25;break-inside:avoid;padding:2px}
.design ul{display:flex;justify-content:center;list-style:none;margin:0;padding:14px 0 0;
position:relative}
.design>ul{padding:0;min-width:min-content}
.design li{display:flex;flex-direction:column;align-items:center;margin:0;padding:14px 4px 0;
position:relative;font-size:inherit}
.design>ul>li{padding:0}
.design li ul::before,.design li li::before{content:"";position:absolute;top:0;left:50%;
height:14px;border-left:1px solid #888}
.design li li::after{content:"";position:absolute;top:0;left:0;right:0;border-top:1px solid #888}
.design li li:first-child::after{left:50%}
.design li li:last-child::after{right:50%}
.design .box{border:1px solid #888;border-radius:6px;padding:6px 10px;text-align:center;
min-width:4.5em}
.design .box b{display:block;font-size:1.1rem}
.design .unknown{border-style:dashed}
.design .outcome{background:rgba(36,119,194,.14)}
.design p{margin:8px 0 0;text-align:center;font-size:.85rem}
</style>"""


@dataclass(frozen=True)
class Box:
    """Its texts are our own, and never the user's."""

    label: str
    count: str
    branches: tuple["Box", ...] = ()
    kind: str = ""

    def outline(self, depth: int = 0) -> Iterator[tuple[int, "Box"]]:
        yield depth, self
        for branch in self.branches:
            yield from branch.outline(depth + 1)


def design_tree(counts: Counts, disclosure: Disclosure = OPEN) -> Box:
    def box(label: str, count: int, *branches: Box, kind: str = "") -> Box:
        return Box(label, disclosure.count(count), branches, kind)

    def outcomes(died: int, alive: int) -> tuple[Box, Box]:
        return box("Died", died, kind="outcome"), box("Alive", alive, kind="outcome")

    in_view = box(
        "Stayed in view", counts.in_view, *outcomes(counts.in_view_died, counts.in_view_alive)
    )
    lost = box(
        "Lost to follow-up",
        counts.lost,
        box("Traced", counts.traced, *outcomes(counts.traced_died, counts.traced_alive)),
        box("Sought, not found", counts.not_found, kind="unknown"),
        box("Not sought", counts.not_sought, kind="unknown"),
    )
    return box("Enrolled", counts.enrolled, in_view, lost)


def design_diagram(root: Box) -> str:
    return (
        f'{STYLE}<div class="design" role="group" aria-label="Study design">'
        f"<ul>{_node(root)}</ul>"
        "<p>Shaded: the outcome is known. Dashed: it is unknown, and the traced stand for them.</p>"
        "</div>"
    )


def _node(box: Box) -> str:
    below = f"<ul>{''.join(map(_node, box.branches))}</ul>" if box.branches else ""
    return (
        f'<li><div class="box {box.kind}"><b>{html.escape(box.count)}</b> '
        f"{box.label}</div>{below}</li>"
    )
