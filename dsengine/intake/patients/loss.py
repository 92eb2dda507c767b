"""Who was lost, in a file of dates: as a column says, or by a rule about visits."""

import numpy as np

from dsengine.core.arrays import Flags, Floats
from dsengine.core.notes import Count, Rows
from dsengine.core.plurals import counted
from dsengine.intake.findings import Answer, setting_answer
from dsengine.intake.patients.cells import Cells
from dsengine.intake.patients.outcomes import Reports

USUAL_ABSENCES = (90, 180)  # days


def absence_answer(days: int) -> Answer:
    label = f"count anyone with no visit for {days} days as lost"
    return setting_answer(label, "lost_after", days, late_after=None, lost_if_dated=False)


def who_was_lost(cells: Cells, reports: Reports, dead: Flags, closing: Floats) -> Flags:
    mapping, name = cells.findings.mapping, cells.name("last_visit")
    stayed = np.isin(reports.status, ("died", "transferred"))
    if mapping.lost_if_dated:
        cells.findings.note(
            "lost-if-dated", 'Lost means that "{column}" is filled in.', column=name
        )
        return ~np.isnan(cells["last_visit"]) & ~stayed
    if not mapping.lost_by_visits:
        return reports.status == "lost"
    accounted_for = (dead | stayed) & ~reports.sought
    gone = reports.transferred & ~reports.sought
    undated = np.isnan(cells["last_visit"]) & ~accounted_for & ~gone & ~cells.unread
    remedy = "Enter it: the enrolment date, for a patient who never came back."
    cells.refuse(name, "last_visit:blank", undated, "no last visit", remedy)
    cells.unread |= undated
    if mapping.lost_after is not None:
        days, since = mapping.lost_after, cells["last_visit"]
        rule = f"no visit for more than {counted(days, 'day')} before the closing date"
    else:
        days, since = mapping.late_after or 0, _due_back(cells, ~accounted_for & ~gone)
        rule = f"more than {counted(days, 'day')} late for the next appointment on the closing date"
    cells.findings.note(
        "lost-by-absence",
        "Lost means {rule}. A death that tracing did not find counts as known to the clinic.",
        rule=rule,
    )
    return (closing - since > days) & ~accounted_for


def _due_back(cells: Cells, expected: Flags) -> Floats:
    """The next appointment. One that is blank or already past takes the usual gap."""
    visit, due, name = (
        cells["last_visit"],
        cells["next_appointment"],
        cells.name("next_appointment"),
    )
    booked = due >= visit
    unbooked = expected & ~booked & ~cells.unread
    if not unbooked.any():
        return due
    if not booked.any():
        cells.findings.fault(
            f'Column "{name}" has no date on or after a last visit, so it cannot be the next '
            "appointment. Choose another column."
        )
        return due
    gap = round(float(np.median((due - visit)[booked])))
    cells.findings.note(
        "appointments-filled",
        '"{column}" is blank or before the last visit in {rows}. They were taken to be due {gap} '
        "after that visit, as is usual in this file.",
        column=name,
        rows=Rows(cells.table.rows[unbooked].tolist()),
        gap=Count(gap, "day"),
    )
    return np.where(booked, due, visit + gap)
