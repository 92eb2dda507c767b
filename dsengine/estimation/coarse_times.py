"""Times that were rounded to years, half years, quarters or months, and the bias that follows.

Kaplan-Meier takes them as exact. It then counts deaths in the wrong period, and takes those who
were followed for a part of a period as followed for all of it. A life table does neither.
"""

from dataclasses import dataclass
from typing import cast

import numpy as np

from dsengine.core.arrays import Floats, Ints
from dsengine.core.cohort import Cohort
from dsengine.core.notes import Note, caution
from dsengine.core.plurals import in_words
from dsengine.core.restriction import bars_many
from dsengine.core.settings import Settings
from dsengine.core.units import DAYS_IN, Unit, unit_for
from dsengine.estimation.models.selection import fit_selection

COARSE_TIMES = "coarse-times"  # the kind of the note
PERIODS = {1: "whole years", 2: "half years", 4: "quarters", 12: "whole months"}  # in a year
YEARS = (365.25, 360.0)  # in days. A quarter is often taken as 90
SLACK = 3.0  # days, as leap years and months differ in length
MIN_DEATHS, ON_GRID = 5, 0.9
LONGEST = 50_000  # days. Longer times are in some other unit than the one given
YEARS_SHOWN = (1, 2, 3, 5, 10)
MIN_FOLLOWED = 0.05  # the share of the cohort behind a figure that is shown
NOTABLE_ERROR = 0.005
NOTABLE_PERIOD = 0.0125  # a period's mean mortality. The error is a half to all of that


@dataclass(frozen=True)
class Grid:
    in_a_year: int
    step: float  # in the cohort's unit
    slack: float
    rounded: str  # the way that the life table assumes

    def period(self, times: Floats) -> Ints:
        """Counted from 0."""
        return np.floor((times + self.slack) / self.step).astype(int) - (self.rounded == "up")


def grid_of(cohort: Cohort) -> Grid | None:
    """The coarsest on which nearly all the deaths lie."""
    unit = DAYS_IN[cast(Unit, cohort.unit)]
    days = cohort.time[cohort.died & ~cohort.undated] * unit
    if len(days) < MIN_DEATHS or np.nanmax(cohort.time) * unit > LONGEST:
        return None
    for in_a_year, step in ((count, year / count) for count in PERIODS for year in YEARS):
        for start in (0.0, step / 2):
            off = np.abs((days - start + step / 2) % step - step / 2)
            # Middles of periods would otherwise pass for any one time at which all died.
            if np.mean(off <= SLACK) >= ON_GRID and (not start or np.ptp(days) > step / 2):
                from_zero = np.nanmin(cohort.time) * unit < step - SLACK
                rounded = "to the middle" if start else "down" if from_zero else "up"
                return Grid(in_a_year, step / unit, SLACK / unit, rounded)
    return None


def life_table(cohort: Cohort, weights: Floats, grid: Grid) -> tuple[Floats, Floats, Floats]:
    """By the end of each period: its mortality, Kaplan-Meier's, and the share followed beyond.

    A period has only those who could be followed through it. Any others who leave it alive count
    as half.
    """
    known = cohort.known
    period, died = grid.period(cohort.time[known]).clip(0), cohort.died[known]
    weights, size = (weights * cohort.weights)[known], period.max() + 2
    whole = np.ones(len(period), dtype=bool)
    if cohort.potential is not None:
        whole = grid.period(cohort.potential[known]) > period

    def total(share: np.ndarray) -> Floats:
        return np.bincount(period, weights * share, size).astype(float)

    def mortality(deaths: Floats, at_risk: Floats) -> Floats:
        return 1 - np.cumprod(1 - deaths / at_risk.clip(1e-300))

    ending = total(np.ones(len(period)))
    beyond = np.append(np.cumsum(ending[:0:-1])[::-1], 0.0)
    table = mortality(total(whole & died), beyond + total(whole * np.where(died, 1, 0.5)))
    plain = mortality(total(died), beyond + ending)
    # A time that was rounded down is read at the start of its period.
    plain = plain[1:] if grid.rounded == "down" else plain[:-1]
    return table[:-1], plain, beyond[:-1] / weights.sum()


def coarse_times(cohort: Cohort, settings: Settings) -> tuple[Note, ...]:
    """One warning for every corrected estimator, as they all take the times as exact."""
    if (grid := grid_of(cohort)) is None:
        return ()
    table, plain, followed = life_table(
        cohort, fit_selection(cohort, settings.selection).weights, grid
    )
    reached = int(np.sum(followed >= MIN_FOLLOWED))
    ends = [year * grid.in_a_year for year in YEARS_SHOWN if year * grid.in_a_year <= reached]
    if not (ends := ends or [reached] * bool(reached)):
        return ()
    errors = {end: plain[end - 1] - table[end - 1] for end in ends}
    in_a_period, notable = table[ends[0] - 1] / ends[0], max(map(abs, errors.values()))
    if grid.in_a_year > 2 and (in_a_period < NOTABLE_PERIOD or notable < NOTABLE_ERROR):
        return ()

    def when(end: int) -> str:
        years, rest = divmod(end, grid.in_a_year)
        count, unit = (end * 12 // grid.in_a_year, "months") if rest else (years, "years")
        return f"{count} {unit_for(count, unit)}"

    periods = PERIODS[grid.in_a_year]
    if cohort.design.dates:  # both ends of each time were rounded, so their errors partly cancel
        text = (
            "The dates seem to be known only in {periods}, so the estimate can be about "
            "{points:.1f} points too high or too low. Give exact dates if you can."
        )
        points = 100 * min(in_a_period / 4, notable)
        matters = grid.in_a_year <= 2 or in_a_period / 4 >= NOTABLE_PERIOD
        return (caution(COARSE_TIMES, text, periods=periods, points=points),) * matters
    worst = sorted({pick(errors, key=errors.__getitem__) for pick in (max, min)})
    off = [
        f"{100 * abs(errors[end]):.1f} points too {'high' if errors[end] > 0 else 'low'} at "
        + when(end)
        for end in worst
        if abs(errors[end]) >= min(NOTABLE_ERROR, notable)
    ]
    text = "Times are in {periods}. If they were rounded {rounded}, the estimate is about {off}. "
    # The weights alone cannot allow for late entry, or for dropouts who had no chance.
    if "late-entry" not in cohort.features and not bars_many(cohort):
        text += "A life table then gives {figures}. "
    if grid.rounded == "down":  # a file cannot show which it was
        text += "Rounding to the nearest also biases the estimate, but not by these figures. "
    return (
        caution(
            COARSE_TIMES,
            text + "Give dates or exact times if you can.",
            periods=periods,
            rounded=grid.rounded,
            off=in_words(off),
            figures=in_words([f"{table[end - 1]:.1%} at {when(end)}" for end in ends]),
        ),
    )
