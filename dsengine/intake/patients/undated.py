"""Deaths that tracing found without a date are kept, with the limits between which they lie."""

import numpy as np

from dsengine.core.arrays import Flags, Floats
from dsengine.core.undated import DeathLaw, UndatedDeaths
from dsengine.intake.patients.cells import Cells
from dsengine.intake.patients.outcomes import Outcomes

# The problems that such a death is where it is not kept: in a file of dates, and of durations.
UNDATED_KINDS = ("death_date:blank", "time:traced-blank")


def keeps_undated(cells: Cells) -> bool:
    """Naming these problems for exclusion still excludes them."""
    mapping = cells.findings.mapping
    return mapping.undated_deaths == "impute" and not set(UNDATED_KINDS) & set(mapping.exclude)


def undated_deaths(outcomes: Outcomes) -> Flags:
    dead = outcomes.lost & outcomes.traced & (outcomes.event == 1)
    return dead & np.isnan(outcomes.time) & ~np.isnan(outcomes.dropout_time)


def bound_undated(
    cells: Cells, outcomes: Outcomes, alive_at: Floats | float, told_at: Floats | float, end: Floats
) -> None:
    """`alive_at` and `told_at` are NaN where unknown. `end` is where the file's follow-up ends.

    Call it before outcomes are cut at the closing date: later ones also show how dropouts die.
    """
    undated, dropout = undated_deaths(outcomes), outcomes.dropout_time
    if not undated.any() or not keeps_undated(cells):
        return
    since = outcomes.time - dropout
    dated = outcomes.traced & (since >= 0) & np.isfinite(since) & ~np.isnan(outcomes.event)
    law = DeathLaw.of(since[dated], outcomes.event[dated] == 1, int(undated.sum()))
    # A date last known alive that leaves no time to die is that of the contact.
    after = np.where(undated, np.fmax(dropout, np.where(alive_at < end, alive_at, np.nan)), np.nan)
    by = np.maximum(after, np.where(told_at > after, told_at, end))
    outcomes.undated = UndatedDeaths(
        after, by, np.where(undated, np.fmax(end, dropout), np.nan), law
    )
    outcomes.time[undated] = np.fmin(by, outcomes.undated.follow_up)[undated]
