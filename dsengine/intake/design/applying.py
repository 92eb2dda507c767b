"""From the cohort as the file has it to the cohort that is analysed, with its design."""

from dataclasses import dataclass, replace

import numpy as np

from dsengine.core.advice import hint, option
from dsengine.core.arrays import Floats
from dsengine.core.cohort import Cohort
from dsengine.core.design import NEW_DEFAULTS
from dsengine.core.notes import Count, Note
from dsengine.core.plurals import counted
from dsengine.core.times import iso_date, later
from dsengine.core.units import DAYS_IN, Unit
from dsengine.intake.design.evidence import Evidence
from dsengine.intake.design.opening import Opening, apply_opening, choose_opening
from dsengine.intake.design.sites import check_sites, note_sites
from dsengine.intake.design.tracing_sample import apply_tracing_sample
from dsengine.intake.design.window import apply_window, choose_window, closing_times
from dsengine.intake.patients.cells import Cells
from dsengine.intake.patients.outcomes import Outcomes
from dsengine.intake.patients.undated import undated_deaths
from dsengine.intake.values.date_text import typed_date


@dataclass(frozen=True, eq=False)
class Period:
    """Where follow-up starts and ends. The arrays have an entry for each row of the file."""

    opening: Opening
    window: int  # days
    end: Floats | None  # with a window


def choose_period(cells: Cells, outcomes: Outcomes, unit: Unit, evidence: Evidence) -> Period:
    """It may ask, so it comes before the rows are checked."""
    check_sites(cells)
    opening = choose_opening(cells, outcomes, unit, evidence)
    closing = closing_times(cells, outcomes, unit)
    window = choose_window(cells, outcomes, closing, unit, evidence)
    end = closing - window / DAYS_IN[unit] if window and closing is not None else None
    evidence.undated = int(undated_deaths(outcomes).sum())
    if outcomes.probability is not None:
        # A plan gives no chance to dropouts outside the period, and none is needed.
        outside = opening.left_out | (end is not None and ~later(end, outcomes.dropout_time))
        outcomes.probability[outside & np.isnan(outcomes.probability)] = 1.0
        mapping = cells.findings.mapping
        if mapping.eligible or mapping.eligible_within is not None:  # nor do the ineligible
            none = np.isnan(outcomes.probability) | (outcomes.probability == 0)
            none &= outcomes.lost & ~outcomes.sought
            evidence.without_chance, outcomes.probability[none] = cells.table.rows[none].tolist(), 1
    return Period(opening, window, end)


def apply_design(
    cells: Cells, cohort: Cohort, period: Period, dropout_name: str, evidence: Evidence
) -> Cohort:
    """`dropout_name` is the covariate that holds the dropout time."""
    findings, rows, end = cells.findings, cells.table.rows, period.end
    if period.opening.handling != "keep":
        opened = findings.mapping.observed_from
        kept = np.isin(rows, cohort.rows)
        cohort, note = apply_opening(
            cohort, period.opening, kept, opened and iso_date(typed_date(opened))
        )
        findings.add(note)
        if end is not None and period.opening.handling == "since-entry":
            end = end - np.asarray(period.opening.entry)
    if end is not None:
        cohort, note = apply_window(
            cohort, end[np.isin(rows, cohort.rows)], period.window, evidence
        )
        findings.add(note)
    elif evidence.window and not findings.mapping.from_version_1:
        text = "No closing window is used, so unreported deaths in the last {days} count as alive."
        findings.note("no-closing-window", text, days=Count(evidence.window, "day"))
    elif findings.mapping.closing_window is None and "enrolment" in cells.roles:
        findings.note(
            "no-closing-window",
            "The file shows no time that must pass before a patient counts as lost, so there is no "
            "closing window. If your clinics wait before they say so, give that time{how}.",
            how=hint(option("closing_window", placeholder="DAYS")),
        )
    if dropout_name in cohort.covariates:
        cohort = replace(
            cohort, covariates=cohort.covariates.assign(**{dropout_name: cohort.dropout_time})
        )
    cohort = apply_tracing_sample(cells, cohort, evidence)
    note_sites(cells, cohort)
    if cohort.undated.any():
        findings.add(_undated_note(cohort))
        cohort = cohort.with_death_times(np.full(int(cohort.undated.sum()), 0.5))
    if findings.mapping.from_version_1:
        findings.add(_offer(cohort, evidence, findings.has_doubts))
    return cohort


def _undated_note(cohort: Cohort) -> Note:
    assert cohort.design.undated is not None
    assumed = cohort.design.undated.law.is_assumed
    text = "Tracing found {deaths} without a date. Each is kept, and its date is imputed, "
    if assumed:
        text += (
            "but too few deaths have a date to learn from. They are assumed to come mostly soon "
            "after the last visit, so early mortality is uncertain. Enter any dates that you can."
        )
    else:
        text += "going by how soon after the last visit the dated deaths came."
    return Note(
        "deaths-imputed",
        text,
        {"deaths": Count(int(cohort.undated.sum()), "death")},
        warning=assumed,
    )


def _offer(cohort: Cohort, evidence: Evidence, doubted: bool) -> Note:
    """It is a warning if the new defaults would move the estimate, and not only its interval."""
    design = cohort.design
    reasons = {
        f"end follow-up {counted(evidence.window, 'day')} before closing, as unreported deaths in "
        "that time count as alive": evidence.window and not design.window,
        "weight the traced within sites, as the share sought differs between them": (
            evidence.shares_differ and not design.within
        ),
        "mark later mortality as extrapolated, as only recent dropouts were sought": (
            evidence.eligible_within is not None and design.eligible_within is None
        ),
        "ask about the patients who seem to have started before the study opened": (
            evidence.opened and design.earlier_patients == "keep"
        ),
        f"keep the {counted(evidence.undated, 'traced death')} without a date, as leaving them out "
        "lowers mortality": evidence.undated,
    }
    reasons["read every column and sheet that speaks of death, loss, transfer or tracing"] = doubted
    interval = "use the gamma interval, which holds when few traced patients died"
    found = [reason for reason, applies in reasons.items() if applies]
    text = (
        "This analysis was saved by an earlier dsengine, and keeps its numbers. The new "
        "defaults{how} would {reasons}."
    )
    fields = {
        "reasons": "; and ".join([*found, interval]),
        "how": hint(option("new_defaults", True)),
    }
    return Note(NEW_DEFAULTS, text, fields, warning=bool(found))
