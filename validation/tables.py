"""Markdown tables of percentages."""

from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd


def markdown(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)


def points(share: float, digits: int = 1) -> str:
    if np.isnan(share):
        return "n/a"
    return f"{round(100 * share, digits) + 0.0:.{digits}f}".replace("-", "−")


def failures(table: pd.DataFrame) -> str:
    """A sentence on the cohorts that gave no estimate or no interval."""
    if not table["failed"].any():
        return "Every estimator gave an estimate and an interval in every cohort."
    return f"An estimator failed in at most {points(table['failed'].max())}% of the cohorts."
