"""The closing window. Someone who died unreported just before closing is not yet "lost"."""

from dataclasses import replace
from typing import cast

import numpy as np

from dsengine.core.advice import hint, option
from dsengine.core.arrays import Floats
from dsengine.core.cohort import Cohort
from dsengine.core.errors import InputError
from dsengine.core.follow_up import end_early
from dsengine.core.notes import Count, Note, caution, remark
from dsengine.core.plurals import counted
from dsengine.core.times import later
from dsengine.core.units import DAYS_IN, Unit
from dsengine.intake.design.evidence import Evidence
from dsengine.intake.findings import setting_answer
from dsengine.intake.patients.cells import Cells
from dsengine.intake.patients.loss import absence_answer
from dsengine.intake.patients.outcomes import Outcomes

IN_CARE_QUANTILE = 0.99  # the 95th centile of the days since a visit leaves a bias
NEARLY_ALL = 0.999
SHORTEST_WINDOW = 28  # days. A shorter absence among the lost shows no rule
STALE = 365  # days
USUAL_ABSENCE = 180  # days; offered where the statuses are stale
MIN_PATIENTS_TO_JUDGE = 30
STRAY_SHARE = 0.02  # of the lost
MIN_JUST_BEYOND = 10  # lost for under twice the shortest absence, for a gap to be no accident


def closing_times(cells: Cells, outcomes: Outcomes, unit: Unit) -> Floats | None:
    """Each patient's time to closing. Without a closing date, the latest visit stands in."""
    if outcomes.potential is not None or np.isnan(visits := cells["last_visit"]).all():
        return outcomes.potential
    # A quantile, so that one mistyped year does not move it.
    latest = np.nanquantile(visits, 0.999, method="lower")
    return (latest - cells["enrolment"]) / DAYS_IN[unit]


def choose_window(
    cells: Cells, outcomes: Outcomes, closing: Floats | None, unit: Unit, evidence: Evidence
) -> int:
    """In days: as stated, or else as a file of dates suggests."""
    findings, stated = cells.findings, cells.findings.mapping.closing_window
    if closing is None:
        if stated:
            findings.fault(
                "A closing window needs the closing date, or each patient's potential follow-up. "
                "Give that, or use no window" + hint(option("closing_window", 0)) + "."
            )
        return 0
    absences = ((closing - outcomes.dropout_time) * DAYS_IN[unit])[outcomes.lost].round(6)
    absences = absences[absences >= 0]
    if "enrolment" not in cells.roles:
        if stated is None:
            _doubt_durations(cells, outcomes, absences, unit)
        return stated or 0

    days, basis, patients = _suggest(cells, outcomes, closing, unit, absences, evidence)
    if days <= STALE or findings.mapping.lost_after is not None:
        evidence.window, evidence.window_basis = days, basis
    elif stated is None and patients >= MIN_PATIENTS_TO_JUDGE:
        _ask_about_stale(cells, basis)
    return evidence.window if stated is None else stated


def _suggest(
    cells: Cells,
    outcomes: Outcomes,
    closing: Floats,
    unit: Unit,
    absences: Floats,
    evidence: Evidence,
) -> tuple[int, str, int]:
    """The window, the reason for it, and the number of patients on whom it rests."""
    if (rule := cells.findings.mapping.lost_after) is not None:
        return rule, f"Nobody counts as lost until {counted(rule, 'day')} without a visit.", 0
    in_care = ~outcomes.lost & (outcomes.event == 0) & (cells["status"] != "transferred")
    in_care &= ~cells.unread
    since_visit = (cells["enrolment"] + closing * DAYS_IN[unit] - cells["last_visit"])[in_care]
    since_visit = since_visit[~np.isnan(since_visit)].round()
    if len(since_visit) > in_care.sum() / 2:
        days = int(np.quantile(since_visit, IN_CARE_QUANTILE, method="inverted_cdf"))
        evidence.longest_absence = int(np.quantile(since_visit, NEARLY_ALL, method="inverted_cdf"))
        if days > 0:
            basis = (
                f"Patients count as in care for up to {counted(days, 'day')} after their last "
                f"visit ({IN_CARE_QUANTILE:.0%} of them)."
            )
            return days, basis, len(since_visit)
    if outcomes.potential is None or not (days := _shortest_absence(absences)):
        return 0, "", 0
    return days, f"Patients count as lost only after {days:,} days away.", len(absences)


def _shortest_absence(absences: Floats) -> int:
    """0 if it shows no rule. A few stray dates are passed over, if the rest begin abruptly."""
    ordered = np.sort(absences)
    for strays, days in enumerate(ordered[: 1 + int(STRAY_SHARE * len(ordered))]):
        abrupt = np.searchsorted(ordered, 2 * days) - strays >= MIN_JUST_BEYOND * (strays + 1)
        if days >= SHORTEST_WINDOW and (abrupt or not strays):
            return int(days)
    return 0


def _ask_about_stale(cells: Cells, basis: str) -> None:
    mapping = cells.findings.mapping
    ended = f"end follow-up {USUAL_ABSENCE} days before closing, and keep the statuses"
    right = "the statuses are right, and the clinics hear of every death"
    answers = [
        setting_answer(ended, "closing_window", USUAL_ABSENCE),
        setting_answer(right, "closing_window", 0),
    ]
    if (mapping.closing_date or "closing" in cells.roles) and not mapping.lost_if_dated:
        answers.insert(0, absence_answer(USUAL_ABSENCE))
    cells.findings.ask(
        f"{basis} That is over a year, so the statuses or the closing date may be out of date, "
        "and some who count as in care may have died. What should be done?",
        answers,
    )


def _doubt_durations(cells: Cells, outcomes: Outcomes, absences: Floats, unit: Unit) -> None:
    """Durations may have been prepared with care, so they get no window unasked."""
    shortest = _shortest_absence(absences)
    if not shortest or np.sum(absences < 2 * shortest) < MIN_JUST_BEYOND:
        return
    assert outcomes.potential is not None
    alive = ~outcomes.lost & (outcomes.event == 0)
    spare = (outcomes.potential - outcomes.time)[alive] * DAYS_IN[unit]
    if (spare < shortest / 2).any():  # or else their follow-up has already been ended early
        text = (
            "Nobody was lost in the last {days:,} days before closing. Those who died unreported "
            "in that time count as alive, so mortality is probably too low. End follow-up that "
            "long before closing{how}."
        )
        how = hint(option("closing_window", shortest))
        cells.findings.add(caution("window-suggested", text, days=shortest, how=how))


def apply_window(cohort: Cohort, end: Floats, days: int, evidence: Evidence) -> tuple[Cohort, Note]:
    """`end` is where each patient's follow-up now ends."""
    entry = cohort.design.entry
    late = end.round(9) < 0
    if entry is not None:
        late |= (entry > 0) & ~later(end, entry)
    if late.all():
        raise InputError(
            f"A closing window of {counted(days, 'day')} leaves no patient: all started within it. "
            "Use a shorter one, or none" + hint(option("closing_window", 0)) + "."
        )
    before = cohort.take(np.flatnonzero(~late))
    after = end_early(before, end[~late].clip(0))
    in_unit = DAYS_IN[cast(Unit, cohort.unit)]
    beyond = min(max(evidence.longest_absence - days, 0), days)  # a stale status could be any age
    design = replace(after.design, window=days / in_unit, late_losses=beyond / in_unit)
    dated_deaths = [int((each.died & ~each.undated).sum()) for each in (cohort, after)]
    deaths, returned = dated_deaths[0] - dated_deaths[1], before.counts.lost - after.counts.lost
    started = int(late.sum())
    details = {
        evidence.window_basis: days == evidence.window,
        f"It leaves out {counted(started, 'patient')} who started in that time.": started,
        f"{counted(deaths, 'death')} in that time no longer count{'s' * (deaths == 1)}.": deaths,
        f"A visit in it puts {returned:,} of the lost back in view.": returned,
    }
    note = remark(
        "closing-window",
        "Follow-up ends {days} before {closing}, because a patient who died unreported in that "
        "time is not yet known to be lost.{details}",
        days=Count(days, "day"),
        closing="the closing date" if cohort.potential is not None else "the latest visit",
        details="".join(f" {sentence}" for sentence, applies in details.items() if applies),
    )
    return replace(after, design=design), note
