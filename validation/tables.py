"""Markdown tables of percentages."""

from collections.abc import Iterable, Sequence

import numpy as np


def markdown(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)


def points(share: float, digits: int = 1) -> str:
    if np.isnan(share):
        return "n/a"
    return f"{round(100 * share, digits) + 0.0:.{digits}f}".replace("-", "−")


def flagged(text: str, missed: bool) -> str:
    return f"**{text}**" if missed else text


def verdict(misses: Sequence[str], target: str) -> str:
    if not misses:
        return f"Target: {target}. Every cell meets it."
    return f"Target: {target}. Missed, and in bold above:\n\n" + "\n".join(f"- {m}" for m in misses)
