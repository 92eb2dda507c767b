"""What one limit saves and changes, in one sentence."""

import numpy as np

from dsengine.estimation.cautions import BELOW_KNOWN_DEATHS, SAYS_LITTLE
from dsengine.report.text import duration, percent, percent_interval, points, time_label
from dsengine.study.answers.moves import Move, PseudoCounts
from dsengine.study.study import Study


def move_sentence(study: Study, counts: PseudoCounts, move: Move | None) -> str:
    """Without `move`, only what is known before the estimate is."""
    said = _saves_and_moves(study, counts, move)
    if move is None or counts.gamma is None:
        return said
    doubts = {note.kind for note in move.limited.at([move.time]).notes}
    if SAYS_LITTLE in doubts:
        return f"{said} Only {counts.traced.sum():,} traced remain, so this says little."
    return said + " That is below the deaths already known." * (BELOW_KNOWN_DEATHS in doubts)


def _saves_and_moves(study: Study, counts: PseudoCounts, move: Move | None) -> str:
    unit, searches, saved = study.cohort.unit, counts.searches, int(counts.set_aside.sum())
    opening = f"With no limit, all {searches:,} searches count"
    if counts.gamma is not None:
        opening = (
            f"A limit of {duration(counts.gamma, unit)} saves {saved:,} of {searches:,} searches"
        )
    if move is None:
        return f"{opening}. Its estimate is being worked out…"
    whole, limited = (curve.at([move.time]) for curve in (move.whole, move.limited))
    subject = f"mortality at {time_label(move.time, unit)}"
    if limited.unavailable:
        return f"{opening}, but there is {'no' if whole.unavailable else 'then no'} estimate."
    before, after = whole.mortality[0], limited.mortality[0]
    beyond = " (extrapolated)" if limited.extrapolated[0] else ""
    if counts.gamma is None:
        value = percent_interval(before, whole.lower[0], whole.upper[0])
        return f"{opening}, and {subject}{beyond} is {value}. Drag the slider left to set a limit."
    if not saved or whole.unavailable:
        return f"{opening}, and {subject}{beyond} {'is' if saved else 'stays'} {percent(after)}."
    # Between the figures as they are shown, so that the reader's own subtraction agrees.
    gap = abs(round(100 * after, 1) - round(100 * before, 1)) / 100
    verdict = _verdict(move.p_value, study.analysis.settings.level)
    change = (
        f"moves {subject}{beyond} from {percent(before)} to {percent(after)} "
        f"({points(gap)} points{verdict})"
        if gap
        else f"leaves {subject}{beyond} at {percent(after)}"
    )
    widths = [float(each.upper[0] - each.lower[0]) for each in (whole, limited)]
    if not (widths[0] > 0 and np.isfinite(widths[1])):
        return f"{opening}, and {change}."
    return f"{opening}, {change}, and {_widening(widths[1] / widths[0])}."


def _verdict(p_value: float, level: float) -> str:
    if np.isnan(p_value):
        return ""
    return ", more than chance explains" if p_value < 1 - level else ", which could be chance"


def _widening(ratio: float) -> str:
    if ratio >= 2:
        return f"makes its interval {ratio:,.1f} times as wide"
    if not round(100 * (ratio - 1)):
        return "leaves its interval as wide"
    return f"makes its interval {abs(ratio - 1):.0%} {'wider' if ratio > 1 else 'narrower'}"
