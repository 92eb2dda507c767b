"""From a file's columns to who was lost, who was traced, and what became of each patient."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from dsengine.core.arrays import Flags, Floats
from dsengine.core.notes import Count, Rows
from dsengine.core.times import later
from dsengine.core.undated import UndatedDeaths
from dsengine.intake.patients.cells import Cells
from dsengine.intake.patients.date_cells import SAME_TRIP, Dates
from dsengine.intake.patients.tracing import FOUND, Joined, tracing_states
from dsengine.intake.roles.codes import is_flag
from dsengine.intake.roles.headers import header_tokens


@dataclass(frozen=True, eq=False, kw_only=True)
class Story:
    """What the file says of each patient, before anything is cut short or set aside."""

    dead: Flags
    transferred: Flags
    bare: Flags  # marked as traced, with nothing that says alive or dead
    from_second: Flags
    end: Floats  # a day or a time; NaN for a death that has no exact date
    loosely_dated: Flags | bool = False  # dead, and no column of dates of death has an entry
    drawn: Flags | bool = False  # died in view on an unknown date, which was drawn
    undated_alive: Flags | bool = False  # found alive, on no stated date
    death: Dates | None = None
    told: Floats | None = None  # the day on which tracing heard


@dataclass(eq=False)
class Outcomes:
    """Follow-up, not yet checked. Its `columns` are arguments of `build_cohort`."""

    lost: Flags
    traced: Flags
    not_found: Flags
    time: Floats
    event: Floats
    dropout_time: Floats
    potential: Floats | None
    probability: Floats | None
    story: Story
    undated: UndatedDeaths | None = None  # their `time` is for now the latest that it can be

    @property
    def sought(self) -> Flags:
        return self.traced | self.not_found

    def columns(self) -> dict[str, Any]:
        return {
            name: value for name, value in vars(self).items() if name not in ("story", "undated")
        }


@dataclass(frozen=True, eq=False)
class Reports:
    """What the coded columns of both files say about each patient."""

    status: np.ndarray
    states: np.ndarray  # what tracing found: a key of CONCLUSIVENESS
    event: np.ndarray
    transferred: Flags
    from_second: Flags  # the outcome is the second file's
    probability: Floats | None

    @cached_property
    def traced(self) -> Flags:
        return np.isin(self.states, FOUND)

    @cached_property
    def not_found(self) -> Flags:
        return np.isin(self.states, ("not-found", "pending"))

    @property
    def sought(self) -> Flags:
        return self.traced | self.not_found

    @cached_property
    def dead(self) -> Flags:
        """Some column says so."""
        return (self.status == "died") | (self.event == "died") | (self.states == "died")

    @cached_property
    def alive(self) -> Flags:
        # "In care" means alive only in a column that also has a value for the dead.
        in_care = (self.status == "in-view") & (self.status == "died").any()
        said = np.isin(self.event, ("alive", "transferred")) | (self.states == "alive")
        return said | in_care | ((self.status == "transferred") & ~(self.sought & self.dead))

    def not_finding(self, rows: Flags) -> Self:
        return replace(
            self,
            states=np.where(rows, "not-found", self.states),
            from_second=self.from_second & ~rows,
        )


def read_reports(cells: Cells, joined: Joined | None) -> Reports:
    states, status, event = tracing_states(cells), cells["status"], cells["event"]
    from_second = np.zeros(len(states), dtype=bool)
    probability = cells["probability"] if "probability" in cells.roles else None
    if joined:
        kept, offered = np.isin(states, FOUND), np.isin(joined.states, FOUND)
        own = np.where(states == "found", np.where(event == "died", "died", "alive"), states)
        own[cells.dates("death_date").given] = "died"
        if (differs := kept & offered & (joined.states != own) & (joined.states != "found")).any():
            cells.findings.note(
                "files-disagree",
                "The tracing file gives another outcome than the main file, whose own was kept, "
                "in {rows}.",
                rows=Rows(cells.table.rows[differs].tolist()),
            )
        from_second = ~kept & offered
        news = ~kept & (offered | ((joined.states != "not-sought") & (states != "not-found")))
        states = np.where(news, joined.states, states)
        event[from_second & (event == "alive")] = ""  # the clinic's last word, before tracing
        if "probability" in joined.cells.roles:
            given = ~np.isnan(joined.probability)
            probability = np.where(given, joined.probability, cells["probability"])
    if pending := int((states == "pending").sum()):
        cells.findings.note(
            "blank-outcome",
            "{patients} selected for tracing, with a blank outcome, counted as sought but not "
            "found.",
            patients=Count(pending, "patient"),
        )
    for value in cells.values.get("status", ()):
        if value.full_meaning == "stopped":
            cells.findings.note(
                "stopped",
                '{patients} marked "{value}" counted as alive when they left, and not as lost.',
                patients=Count(int(value.rows.sum()), "patient"),
                value=value.text,
            )
    return Reports(status, states, event, _transferred(cells), from_second, probability)


def _transferred(cells: Cells) -> Flags:
    """Whoever came back after a transfer is followed as before."""
    dates = cells.dates("transfer_date")
    marked = (cells["transferred"] == "transferred") | dates.given
    marked &= ~(cells["last_visit"] > dates.last + SAME_TRIP)
    return marked | (cells["status"] == "transferred") | (cells["event"] == "transferred")


def without_the_transferred(cells: Cells, reports: Reports, lost: Flags) -> Flags:
    """Who was lost. A transfer that only tracing found does not undo the loss."""
    if (gone := lost & reports.transferred & ~reports.sought).any():
        cells.findings.note(
            "transferred-not-lost",
            '{patients} transferred out, by "{column}", did not count as lost.',
            patients=Count(int(gone.sum()), "patient"),
            column=cells.name("transferred", "transfer_date", "event"),
        )
    return lost & ~gone


def without_the_clinics_word(reports: Reports, rows: Flags, lost: Flags) -> Reports:
    """A column in which untraced dropouts are alive says only that the clinic heard of no death."""
    untraced = lost & ~reports.traced
    if not (untraced.any() and (reports.event[untraced] == "alive").mean() > 0.5):
        return reports
    idle = rows & reports.traced & (reports.event == "alive")
    return replace(reports, event=np.where(idle, "", reports.event))


def with_the_sought(cells: Cells, reports: Reports, lost: Flags) -> Flags:
    """Who was lost. Clinics often overwrite "lost" with what tracing found."""
    overwritten = reports.sought & ~lost
    if not (cells.findings.mapping.traced_were_lost and overwritten.any()):
        return lost
    cells.findings.note(
        "sought-counted-as-lost",
        "{patients} sought by tracing counted as lost, whatever their status says.",
        patients=Count(int(overwritten.sum()), "patient"),
    )
    return lost | overwritten


def refuse_dead_and_alive(cells: Cells, both: Flags) -> None:
    roles = (
        "status",
        "tracing_outcome",
        "tracing_vital",
        "event",
        "tracing_death_date",
        "death_date",
    )
    names = list(dict.fromkeys(cells.name(role) for role in roles if role in cells.roles))
    cells.refuse(
        cells.name(*roles[::-1]),
        "event:conflict",
        both & ~cells.unread,
        "dead in one column and alive in another",
        f"Make these agree: {', '.join(names)}.",
    )


def clear_untraced(cells: Cells, outcomes: Outcomes, placeholder: Flags) -> None:
    """Nobody knows what became of an untraced dropout, whatever fills their outcome columns."""
    untraced = outcomes.lost & ~outcomes.traced
    filled = untraced & ~(np.isnan(outcomes.time) & np.isnan(outcomes.event))
    cleared = filled & placeholder & (outcomes.event != 1)
    if cleared.any():
        cells.findings.note(
            "placeholder-outcomes",
            'For {dropouts} the outcome columns only say "alive when last seen". Their outcome '
            "was read as unknown.",
            dropouts=Count(int(cleared.sum()), "untraced dropout"),
        )
    if cells.findings.mapping.ignore_untraced_outcomes and (ignored := filled & ~cleared).any():
        deaths = Count(int((outcomes.event[ignored] == 1).sum()), "death")
        cells.findings.note(
            "untraced-outcomes-ignored",
            "The outcomes of {dropouts} ({deaths}) were ignored, as tracing did not find them.",
            dropouts=Count(int(ignored.sum()), "untraced dropout"),
            deaths=deaths,
        )
        cleared = filled
    outcomes.time[cleared] = outcomes.event[cleared] = np.nan


def end_at_closing(cells: Cells, outcomes: Outcomes, evident: Flags) -> None:
    """Whoever outlived the closing date was alive on it. `evident` rows need no consent."""
    if outcomes.potential is None:
        return
    allowed = evident | cells.findings.mapping.censor_at_closing
    late = later(outcomes.time, outcomes.potential) & allowed & ~np.isnan(outcomes.event)
    late &= (~outcomes.lost | outcomes.traced) & np.isfinite(outcomes.time)
    for event, what in ((0, "seen alive"), (1, "who died")):
        if count := int((late & (outcomes.event == event)).sum()):
            cells.findings.note(
                "outcome-after-closing",
                "{patients} {what} after the closing date counted as alive on it, where follow-up "
                "ends.",
                patients=Count(count, "patient"),
                what=what,
            )
    outcomes.time[late], outcomes.event[late] = outcomes.potential[late], 0


def alive_until_closing(cells: Cells, time: Floats, closing: Floats, chosen: Flags) -> None:
    """For those known to be alive, without saying until when."""
    chosen = chosen & np.isnan(time) & ~np.isnan(closing)
    time[chosen] = closing[chosen]
    if chosen.any():
        cells.findings.note(
            "alive-without-date",
            "{patients} recorded as alive, with no date, counted as alive on the closing date.",
            patients=Count(int(chosen.sum()), "patient"),
        )


def note_idle_tracing(cells: Cells, outcomes: Outcomes) -> None:
    idle = outcomes.traced & (outcomes.event == 0) & (outcomes.time == outcomes.dropout_time)
    if outcomes.potential is not None:
        idle &= later(outcomes.potential, outcomes.time)
    if idle.any():
        cells.findings.note(
            "tracing-adds-nothing",
            "For {patients}, follow-up ends alive on the day of dropout. If they were not found, "
            "mark them so.",
            patients=Count(int(idle.sum()), "traced patient"),
        )


def without_the_unheard_of(cells: Cells, reports: Reports, bare: Flags) -> Reports:
    """`bare` are marked as traced, with no outcome. The user may say that they were not found."""
    if cells.findings.mapping.traced_without_outcome != "not-found" or not bare.any():
        return reports
    cells.findings.note(
        "bare-not-found",
        "{patients} marked as traced, with no outcome, counted as sought but not found.",
        patients=Count(int(bare.sum()), "patient"),
    )
    return reports.not_finding(bare)


def only_not_dead(cells: Cells, joined: Joined | None, reports: Reports) -> Flags:
    """Whose only outcome is "died: no", in a study that shows nobody as not found."""
    rows = np.zeros(len(reports.states), dtype=bool)
    own = joined.cells if joined and reports.from_second.any() else cells
    columns = [own.roles[key] for key in ("tracing_outcome", "tracing_vital") if key in own.roles]
    flags = all(is_flag(each) and "died" in header_tokens(each.name) for each in columns)
    marked = "traced" in own.roles and "sampled" not in header_tokens(own.name("traced"))
    if columns and flags and not (marked or reports.not_found.any()):
        rows = reports.states == "alive"
    return rows
