"""Patients who started before the study opened. Those who died before it are not in the file."""

from dataclasses import dataclass, replace
from typing import cast

import numpy as np
from scipy.special import xlogy

from dsengine.core.advice import Advice, column_option, hint, option
from dsengine.core.arrays import Flags, Floats
from dsengine.core.cohort import Cohort
from dsengine.core.design import EarlierPatients
from dsengine.core.errors import InputError
from dsengine.core.follow_up import count_from
from dsengine.core.notes import Count, Note, caution
from dsengine.core.plurals import counted
from dsengine.core.times import later, snapped
from dsengine.core.units import DAYS_IN, Unit
from dsengine.intake.design.evidence import Evidence
from dsengine.intake.findings import Answer
from dsengine.intake.patients.cells import Cells
from dsengine.intake.patients.from_durations import unit_scale
from dsengine.intake.patients.outcomes import Outcomes
from dsengine.intake.values.date_text import iso_date, typed_date

LONG_BEFORE = 180  # days
MIN_EARLY, MIN_EARLY_SHARE = 20, 0.05
MIN_MISSING_EXITS = 15
# Deaths and losses before the opening, as a share of those expected. Some dates are mistyped, and
# some sites give their whole history. Durations may lack a common closing date, so need more proof.
STRAY_SHARE, STRAY_SHARE_IN_DURATIONS = 0.2, 0.02
FEW_AT_RISK, FIRST_DAYS, MIN_PATIENTS_TO_JUDGE = 10, 90, 100
CHOICES: dict[EarlierPatients, str] = {
    "new-only": "use only the patients who started after it opened",
    "late-entry": "keep everyone, at risk from when they entered the study",
    "since-entry": "keep everyone, and count time from entry into the study",
    "keep": "the file holds everyone who ever started, so nothing is missing",
}


@dataclass(frozen=True, eq=False)
class Opening:
    handling: EarlierPatients = "keep"
    entry: Floats | None = None  # for each row; 0 for a new patient
    left_out: Flags | bool = False
    by_date_alone: bool = False  # everyone enters on the opening date, though seen only later


def choose_opening(cells: Cells, outcomes: Outcomes, unit: Unit, evidence: Evidence) -> Opening:
    findings, mapping = cells.findings, cells.findings.mapping
    dated = "enrolment" in cells.roles
    recorded = np.where(outcomes.lost, outcomes.dropout_time, outcomes.time)
    left, days = outcomes.lost | (outcomes.event == 1), recorded * DAYS_IN[unit]
    handling, has_entry = mapping.earlier_patients, "entry" in cells.roles
    if dated:
        opened = _sign_of_opening(cells["enrolment"], days, left, STRAY_SHARE)
        evidence.opened = None if opened is None else iso_date(opened)
    elif outcomes.potential is not None and not (handling or has_entry):
        _doubt_durations(cells, -outcomes.potential * DAYS_IN[unit], days, left)
    if handling == "keep":
        return Opening()
    if not (has_entry or mapping.observed_from):
        if handling:
            findings.fault(
                "To tell who started before the study opened, give the date on which it opened"
                + hint(option("observed_from", placeholder="DATE"))
                + ", or the column of each patient's entry"
                + hint(column_option("", "entry", "NAME"))
                + "."
            )
        elif evidence.opened:
            _doubt(cells, evidence.opened)
        return Opening()

    if evidence.opened and mapping.observed_from:
        _doubt_date(cells, evidence.opened, mapping.observed_from)
    entry = cells["entry"] - cells["enrolment"] if dated else cells["entry"]
    entry *= 1 / DAYS_IN[unit] if dated else unit_scale(cells, "entry", unit) if has_entry else 1
    early = entry > 0
    if mapping.observed_from:
        waited = (typed_date(mapping.observed_from) - cells["enrolment"]) / DAYS_IN[unit]
        early, entry = waited > 0, np.where(np.isnan(entry), waited, entry)
    entry = np.nan_to_num(entry).clip(0)
    if handling is None and not (early.any() or entry.any()):
        return Opening()
    if handling is None and has_entry and not _is_stated(cells, "entry"):
        if not mapping.observed_from:
            text = (
                f'Column "{cells.name("entry")}" shows that {counted(int(early.sum()), "patient")} '
                "entered the study some time after they started. How should they be counted?"
            )
            findings.ask_setting(text, "earlier_patients", CHOICES)
        handling = "new-only"
    handling = handling or ("late-entry" if has_entry else "new-only")
    if handling == "new-only":
        return Opening(handling, left_out=early)
    gone = later(entry, recorded)
    cells.refuse(
        cells.name("entry"),
        "entry:after-end",
        gone & ~np.isnan(cells["entry"]) & ~cells.unread,
        "an entry into the study after the last visit or the death",
        "Correct one of the two.",
    )
    return Opening(handling, entry, gone, by_date_alone=not has_entry)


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
    possible = (before < np.minimum(expected, after)) & (exits < exits[-1] - FIRST_DAYS)
    if not possible.any():
        return None
    best = int(np.argmax(np.where(possible, likelihood, -np.inf)))
    early = np.sum(start < exits[best] - LONG_BEFORE)
    if early < max(MIN_EARLY, MIN_EARLY_SHARE * len(start)):
        return None
    missing = expected[best] - before[best]
    sudden = missing >= MIN_MISSING_EXITS and before[best] < stray_share * expected[best]
    return float(exits[best]) if sudden else None


def _doubt_durations(cells: Cells, start: Floats, days: Floats, left: Flags) -> None:
    """`start` counts back from the closing date."""
    if (opened := _sign_of_opening(start, days, left, STRAY_SHARE_IN_DURATIONS)) is not None:
        text = (
            "Many patients started more than {days:,.0f} days before closing, but hardly anyone "
            "died or was lost that early. If the file holds only those still in care when the "
            "study opened, mortality is far too low. Give each patient's time of entry{how}."
        )
        how = hint(column_option("", "entry", "NAME"))
        cells.findings.add(caution("opening-suspected", text, days=-opened, how=how))


def _doubt_date(cells: Cells, noticed: str, stated: str) -> None:
    if typed_date(noticed) - typed_date(stated) > LONG_BEFORE:
        text = (
            "The study is said to have opened on {stated}, but hardly anyone died or was lost "
            "before {noticed}. If the file's records begin only then, give that date, or mortality "
            "is far too low."
        )
        cells.findings.add(caution("opening-too-early", text, stated=stated, noticed=noticed))


def _is_stated(cells: Cells, role: str) -> bool:
    return any(item.role == role for item in cells.findings.file.columns)


def _doubt(cells: Cells, opened: str) -> None:
    """A program or a saved analysis that names its columns is warned, and still runs."""
    early = int(np.sum(cells["enrolment"] < typed_date(opened)))
    text = (
        "{patients} started before {opened}, but hardly anyone died or was lost before then. The "
        "file seems to hold only those who were still in care when the study opened. Counted from "
        "enrolment, their mortality is far too low."
    )
    fields = {"patients": Count(early, "patient"), "opened": opened}
    date = option("observed_from", opened)
    if _is_stated(cells, "enrolment"):
        text += " Give the date on which it opened{how}."
        cells.findings.add(
            Note("opening-suspected", text, fields | {"how": hint(date)}, warning=True)
        )
        return
    answers = []
    for choice, label in CHOICES.items():
        since, how = None if choice == "keep" else opened, option("earlier_patients", choice)
        mapping = replace(cells.findings.mapping, observed_from=since, earlier_patients=choice)
        answers.append(Answer(label, date + Advice(", ", " ") + how if since else how, mapping))
    cells.findings.ask(text.format_map(fields) + " What should be done?", answers)


def apply_opening(
    cohort: Cohort, opening: Opening, kept: Flags, opened: str | None
) -> tuple[Cohort, Note]:
    """`kept` marks the rows of the file that are in the cohort."""
    left_out = np.broadcast_to(opening.left_out, kept.shape)[kept]
    if left_out.all():
        raise InputError(
            "Every patient started before the study opened, so there is no new patient. Check the "
            "date, or count time from entry into the study"
            + hint(option("earlier_patients", "since-entry"))
            + "."
        )
    cohort = cohort.take(np.flatnonzero(~left_out))
    cohort = replace(cohort, design=replace(cohort.design, earlier_patients=opening.handling))
    fields = {
        "left_out": Count(int(left_out.sum()), "patient"),
        "when": f" on {opened}" * bool(opened),
    }
    if opening.entry is None:
        text = (
            "Only new patients are used. That leaves out {left_out} who started before the study "
            "opened{when}."
        )
        return cohort, Note("new-patients-only", text, fields)

    entry = opening.entry[kept][~left_out]
    fields["entrants"] = Count(int(np.count_nonzero(entry)), "patient")
    gone = " Follow-up had already ended for {left_out}, who are left out." * bool(left_out.any())
    if opening.handling == "since-entry":
        text = (
            "Time counts from entry into the study{when} for {entrants} who had started earlier. "
            "The results are the mortality of everyone in care, and not of new patients. Wherever "
            "they say enrolment, read entry into the study."
        )
        return count_from(cohort, entry), Note("since-entry", text + gone, fields)
    early = int(np.sum(entry * DAYS_IN[cast(Unit, cohort.unit)] <= FIRST_DAYS))
    if early < FEW_AT_RISK and len(cohort) >= MIN_PATIENTS_TO_JUDGE:
        raise InputError(
            f"Only {counted(early, 'patient')} entered the study within {FIRST_DAYS} days of "
            "starting, so late entry would miss the early deaths. Count time from entry into the "
            "study instead" + hint(option("earlier_patients", "since-entry")) + "."
        )
    # A death on the day of entry still counts.
    entry = snapped(entry, cohort.time[cohort.known])
    entry = np.where(cohort.died & (entry == cohort.time), entry * (1 - 1e-6), entry)
    text = (
        "Late entry: {entrants} who started earlier are at risk only from entry into the "
        "study{when}. They were all in care on entry, so they are healthier than those who "
        "started with them, and mortality may be too low. Compare with new patients only."
    )
    if opening.by_date_alone:
        text += " A column of each one's first visit after that date would be more exact."
    cohort = replace(cohort, design=replace(cohort.design, entry=entry))
    return cohort, Note("late-entry", text + gone, fields, warning=True)
