"""Table 1, as a journal would print it."""

import math

import numpy as np
import pandas as pd

from dsengine.core.disclosure import OPEN, Disclosure
from dsengine.core.missing import MISSING
from dsengine.report.text import NO_VALUE, number, percent, with_interval
from dsengine.study.answers.characteristics import PATIENTS, QUARTILES, WEIGHTED

HEADINGS = {
    "everyone": "Everyone",
    "lost": "Lost",
    "sought": "Sought",
    "found": "Found",
    WEIGHTED: "Found, weighted",
}


ROUGH_TOTAL = 100  # under this, a percentage from rounded counts would mislead


def characteristics_table(values: pd.DataFrame, disclosure: Disclosure = OPEN) -> pd.DataFrame:
    # Weighted shares cannot be worked out from rounded counts.
    sets = [name for name in HEADINGS if name in values and not (disclosure and name == WEIGHTED)]
    sizes = values.iloc[0][sets]
    rows = [[PATIENTS, *map(disclosure.count, sizes)]]
    for name, own in values.iloc[1:].groupby("characteristic", sort=False):
        gaps = own.loc[(own["level"] == MISSING) & (own["statistic"] == "count"), sets].sum()
        for level, block in own.groupby("level", sort=False):
            figures = block.set_index("statistic")
            if "median" in figures.index:
                rows.append(
                    [
                        f"{name}, median (IQR)",
                        *(
                            _median(figures[who], sizes[who] - gaps[who], disclosure)
                            for who in sets
                        ),
                    ]
                )
            elif level == MISSING or not disclosure.hides(figures["everyone"]["count"]):
                # A rarer category's very name may be a patient's value.
                rows.append(
                    [
                        f"{name}: {level}",
                        *(
                            _count(figures[who], sizes[who], disclosure, who == WEIGHTED)
                            for who in sets
                        ),
                    ]
                )
    return pd.DataFrame(rows, columns=["Characteristic", *(HEADINGS[who] for who in sets)])


def _median(figures: pd.Series, size: float, disclosure: Disclosure) -> str:
    if disclosure.hides(size) or np.isnan(figures["median"]):
        return NO_VALUE
    spread = figures["upper_quartile"] - figures["lower_quartile"]
    digits = max(0, 1 - math.floor(math.log10(spread))) if spread > 0 else 3
    return with_interval(*(number(round(figures[name], digits)) for name in QUARTILES))


def _count(figures: pd.Series, size: float, disclosure: Disclosure, share_only: bool) -> str:
    count, share = figures["count"], figures["share"]
    if share_only:
        return percent(share, 0)
    if disclosure:
        rough = size < ROUGH_TOTAL or disclosure.is_range(count)
        share = math.nan if rough else disclosure.rounded(count) / disclosure.rounded(size)
    return disclosure.count(count) + (f" ({percent(share, 0)})" if math.isfinite(share) else "")
