"""The sign that a file holds only those still in care when its study opened, and what is said."""

import numpy as np
from scipy.special import xlogy

from dsengine.core.advice import column_option, hint, option
from dsengine.core.arrays import Flags, Floats
from dsengine.core.design import EarlierPatients
from dsengine.core.notes import Count, Note, caution
from dsengine.core.times import iso_date
from dsengine.intake.findings import setting_answer
from dsengine.intake.patients.cells import Cells
from dsengine.intake.values.date_text import typed_date

LONG_BEFORE = 180  # days
MIN_EARLY, MIN_EARLY_SHARE = 20, 0.05
MIN_MISSING_EXITS = 15
# Deaths and losses before the opening, as a share of those expected. Some dates are mistyped, and
# some sites give their whole history. Durations may lack a common closing date, so need more proof.
STRAY_SHARE, STRAY_SHARE_IN_DURATIONS = 0.2, 0.02
SHORTEST_STUDY = 90  # days
CHOICES: dict[EarlierPatients, str] = {
    "new-only": "use only the patients who started after it opened",
    "late-entry": "keep everyone, at risk from when they entered the study",
    "since-entry": "keep everyone, and count time from entry into the study",
    "keep": "the file holds everyone who ever started, so nothing is missing",
}


def noticed_opening(start: Floats, days: Floats, left: Flags) -> str | None:
    """`days` is each patient's follow-up in the records, and `left` marks deaths and losses."""
    opened = _sign_of_opening(start, days, left, STRAY_SHARE)
    return None if opened is None else iso_date(opened)


def _sign_of_opening(start: Floats, days: Floats, left: Flags, stray_share: float) -> float | None:
    """The day on which deaths and losses suddenly begin, if many more should have come before."""
    usable = np.isfinite(start + days) & (days >= 0)
    start, end = start[usable], (start + days)[usable].round()
    exits = np.sort(end[left[usable]])
    if len(exits) < MIN_MISSING_EXITS:
        return None

    def days_since(moments: Floats) -> Floats:
        moments = np.sort(moments)
        passed = np.searchsorted(moments, exits)
        return passed * exits - np.append(0.0, np.cumsum(moments))[passed]

    # Each exit is a candidate. The likeliest change of rate is that of a Poisson process.
    time_before = (days_since(start) - days_since(end)).clip(1)
    time_after = ((end - start).sum() - time_before).clip(1)
    before = np.searchsorted(exits, exits)
    after = len(exits) - before
    expected = after * time_before / time_after
    likelihood = xlogy(before, before / time_before) + xlogy(after, after / time_after)
    possible = (before < np.minimum(expected, after)) & (exits < exits[-1] - SHORTEST_STUDY)
    if not possible.any():
        return None
    best = int(np.argmax(np.where(possible, likelihood, -np.inf)))
    early = np.sum(start < exits[best] - LONG_BEFORE)
    if early < max(MIN_EARLY, MIN_EARLY_SHARE * len(start)):
        return None
    missing = expected[best] - before[best]
    sudden = missing >= MIN_MISSING_EXITS and before[best] < stray_share * expected[best]
    return float(exits[best]) if sudden else None


def doubt_durations(cells: Cells, start: Floats, days: Floats, left: Flags) -> None:
    """`start` counts back from the closing date."""
    if (opened := _sign_of_opening(start, days, left, STRAY_SHARE_IN_DURATIONS)) is not None:
        text = (
            "Many patients started more than {days:,.0f} days before closing, but hardly anyone "
            "died or was lost that early. If the file holds only those still in care when the "
            "study opened, mortality is far too low. Give each patient's time of entry{how}."
        )
        how = hint(column_option("", "entry", "NAME"))
        cells.findings.add(caution("opening-suspected", text, days=-opened, how=how))


def doubt_date(cells: Cells, noticed: str, stated: str) -> None:
    if typed_date(noticed) - typed_date(stated) > LONG_BEFORE:
        text = (
            "The study is said to have opened on {stated}, but hardly anyone died or was lost "
            "before {noticed}. If the file's records begin only then, give that date, or mortality "
            "is far too low."
        )
        cells.findings.add(caution("opening-too-early", text, stated=stated, noticed=noticed))


def doubt_enrolment(cells: Cells, opened: str) -> None:
    """A program or a saved analysis that names its columns is warned, and still runs."""
    early = int(np.sum(cells["enrolment"] < typed_date(opened)))
    text = (
        "{patients} started before {opened}, but hardly anyone died or was lost before then. The "
        "file seems to hold only those who were still in care when the study opened. Counted from "
        "enrolment, their mortality is far too low."
    )
    fields = {"patients": Count(early, "patient"), "opened": opened}
    date = option("observed_from", opened)
    if cells.findings.file.states("enrolment"):
        text += " Give the date on which it opened{how}."
        cells.findings.add(
            Note("opening-suspected", text, fields | {"how": hint(date)}, warning=True)
        )
        return
    since = setting_answer("", "observed_from", opened)
    answers = []
    for choice, label in CHOICES.items():
        answer = setting_answer(label, "earlier_patients", choice)
        answers.append(answer if choice == "keep" else answer.along_with(since))
    cells.findings.ask(text.format_map(fields) + " What should be done?", answers)
