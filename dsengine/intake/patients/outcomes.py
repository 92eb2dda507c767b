"""From a file's columns to who was lost, who was traced, and what became of each patient."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from dsengine.core.arrays import Flags, Floats
from dsengine.core.notes import Count, Rows
from dsengine.core.times import later
from dsengine.core.undated import UndatedDeaths
from dsengine.intake.patients.cells import Cells
from dsengine.intake.patients.tracing import FOUND, Joined, tracing_states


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
    undated: UndatedDeaths | None = None  # their `time` is for now the latest that it can be

    def columns(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "undated"}


@dataclass(frozen=True, eq=False)
class Reports:
    """What the coded columns of both files say about each patient."""

    status: np.ndarray
    traced: Flags
    not_found: Flags
    dead: Flags  # some column says so
    alive: Flags
    from_second: Flags  # the outcome is the second file's
    probability: Floats | None


def read_reports(cells: Cells, joined: Joined | None) -> Reports:
    states, status, event = tracing_states(cells), cells["status"], cells["event"]
    from_second = np.zeros(len(states), dtype=bool)
    probability = cells["probability"] if "probability" in cells.roles else None
    if joined:
        kept, offered = np.isin(states, FOUND), np.isin(joined.states, FOUND)
        own = np.where(states == "found", np.where(event == "died", "died", "alive"), states)
        own[~np.isnan(cells["death_date"])] = "died"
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
    # "In care" means alive only in a column that also has a value for the dead.
    tells_deaths = (status == "died").any()
    left_alive = (status == "transferred") | ((status == "in-view") & tells_deaths)
    return Reports(
        status,
        traced=np.isin(states, FOUND),
        not_found=np.isin(states, ("not-found", "pending")),
        dead=(status == "died") | (event == "died") | (states == "died"),
        alive=left_alive | (event == "alive") | (states == "alive"),
        from_second=from_second,
        probability=probability,
    )


def with_the_sought(cells: Cells, reports: Reports, lost: Flags) -> Flags:
    """Who was lost. Clinics often overwrite "lost" with what tracing found."""
    overwritten = (reports.traced | reports.not_found) & ~lost
    if not (cells.findings.mapping.traced_were_lost and overwritten.any()):
        return lost
    cells.findings.note(
        "sought-counted-as-lost",
        "{patients} sought by tracing counted as lost, whatever their status says.",
        patients=Count(int(overwritten.sum()), "patient"),
    )
    return lost | overwritten


def refuse_dead_and_alive(cells: Cells, both: Flags) -> None:
    roles = ("status", "tracing_outcome", "event", "death_date")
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
                "{patients} {what} after the closing date counted as alive on it.",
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
