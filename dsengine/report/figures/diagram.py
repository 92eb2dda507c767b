"""The study design as a tree of counts, in HTML that takes the colour of the text around it."""

from dsengine.core.cohort import Counts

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


def design_diagram(counts: Counts) -> str:
    in_view = _node(
        "Stayed in view",
        counts.in_view,
        _node("Died", counts.in_view_died, kind="outcome"),
        _node("Alive", counts.in_view_alive, kind="outcome"),
    )
    traced = _node(
        "Traced",
        counts.traced,
        _node("Died", counts.traced_died, kind="outcome"),
        _node("Alive", counts.traced_alive, kind="outcome"),
    )
    lost = _node(
        "Lost to follow-up",
        counts.lost,
        traced,
        _node("Sought, not found", counts.not_found, kind="unknown"),
        _node("Not sought", counts.not_sought, kind="unknown"),
    )
    return (
        f'{STYLE}<div class="design" role="group" aria-label="Study design">'
        f"<ul>{_node('Enrolled', counts.enrolled, in_view, lost)}</ul>"
        "<p>Shaded: the outcome is known. Dashed: it is unknown, and the traced stand for them.</p>"
        "</div>"
    )


def _node(label: str, count: int, *branches: str, kind: str = "") -> str:
    below = f"<ul>{''.join(branches)}</ul>" if branches else ""
    return f'<li><div class="box {kind}"><b>{count:,}</b> {label}</div>{below}</li>'
