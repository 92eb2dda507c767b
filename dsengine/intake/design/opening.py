"""Patients who started before the study opened. Those who died before it are not in the file."""

from dataclasses import dataclass, replace
from typing import cast

import numpy as np

from dsengine.core.advice import column_option, hint, option
from dsengine.core.arrays import Flags, Floats
from dsengine.core.cohort import Cohort
from dsengine.core.design import EarlierPatients
from dsengine.core.errors import InputError
from dsengine.core.follow_up import count_from
from dsengine.core.notes import Count, Note
from dsengine.core.plurals import counted
from dsengine.core.times import later, snapped
from dsengine.core.units import DAYS_IN, Unit
from dsengine.intake.design.evidence import Evidence
from dsengine.intake.design.opening_signs import (
    CHOICES,
    doubt_date,
    doubt_durations,
    doubt_enrolment,
    noticed_opening,
)
from dsengine.intake.patients.cells import Cells
from dsengine.intake.patients.from_durations import unit_scale
from dsengine.intake.patients.outcomes import Outcomes
from dsengine.intake.values.date_text import typed_date

FEW_AT_RISK, FIRST_DAYS, MIN_PATIENTS_TO_JUDGE = 10, 90, 100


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
        evidence.opened = noticed_opening(cells["enrolment"], days, left)
    elif outcomes.potential is not None and not (handling or has_entry):
        doubt_durations(cells, -outcomes.potential * DAYS_IN[unit], days, left)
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
            doubt_enrolment(cells, evidence.opened)
        return Opening()

    if evidence.opened and mapping.observed_from:
        doubt_date(cells, evidence.opened, mapping.observed_from)
    entry = cells["entry"] - cells["enrolment"] if dated else cells["entry"]
    entry *= 1 / DAYS_IN[unit] if dated else unit_scale(cells, "entry", unit) if has_entry else 1
    early = entry > 0
    if mapping.observed_from:
        waited = (typed_date(mapping.observed_from) - cells["enrolment"]) / DAYS_IN[unit]
        early, entry = waited > 0, np.where(np.isnan(entry), waited, entry)
    entry = np.nan_to_num(entry).clip(0)
    if handling is None and not (early.any() or entry.any()):
        return Opening()
    if handling is None and has_entry and not cells.findings.file.states("entry"):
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
