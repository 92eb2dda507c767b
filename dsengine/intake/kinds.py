"""The kinds of patient in a file, as a few lines that its owner can check."""

from dataclasses import dataclass

import numpy as np

from dsengine.core.arrays import Flags, Floats, Ints
from dsengine.intake.cells.cells import Cells
from dsengine.intake.cells.tracing import Joined
from dsengine.intake.patients.follow_up import FollowUp
from dsengine.intake.roles.catalogue import DEATH_DATES, TRACING_CODES
from dsengine.intake.roles.codes import BLANK, Value

END_ROLES = (
    *DEATH_DATES,
    "transfer_date",
    "last_visit",
    "dropout_time",
    "last_alive",
    "outcome_date",
    "tracing_time",
    "time",
    "interview",
    "attempt",
)


@dataclass(frozen=True, eq=False)
class Kind:
    counted_as: str
    positions: Ints  # in the table of patients
    codes: list[tuple[Cells, str, Value]]  # what the file says of them, with its role
    start: str
    end: str
    end_role: tuple[Cells, str] | None  # None is the closing date
    median_days: float

    @property
    def said(self) -> str:
        return "; ".join(
            dict.fromkeys(value.text for _, _, value in self.codes if value.text != BLANK)
        )


def kinds_of_patient(
    main: Cells, joined: Joined | None, follow_up: FollowUp, kept: Flags
) -> list[Kind]:
    lost, dead, clock = follow_up.lost, follow_up.dead, follow_up.clock
    classes = {
        "alive, in care": follow_up.in_care,
        "left alive": follow_up.transferred & ~dead,
        "died, known to the clinic": dead & ~lost,
        f"lost, not {'in the sample' if follow_up.staging.applied else 'sought'}": lost
        & ~follow_up.sought,
        "lost, sought but not found": lost & follow_up.not_found,
        "lost, found alive": lost & follow_up.traced & ~dead,
        "lost, found dead": lost & follow_up.traced & dead,
    }
    ends, kinds = np.where(lost & ~follow_up.traced, follow_up.exit, follow_up.end), []
    ends = np.where(~dead & (ends > clock.closing), clock.closing, ends)
    for counted_as, members in classes.items():
        if not (members := members & kept).any():
            continue
        codes = [
            (main, role, one)
            for role in ("status", "event", "transferred", *TRACING_CODES)
            for one in main.values.get(role, ())
            if (one.rows & members).any()
        ]
        if joined:
            theirs = joined.position[members & (joined.position >= 0)]
            codes += [
                (joined.cells, role, one)
                for role in TRACING_CODES
                for one in joined.cells.values.get(role, ())
                if one.rows[theirs].any()
            ]
        source = _source_of(ends, members, main, joined, clock.closing)
        days = (ends - clock.start)[members & ~np.isnan(ends)] * clock.days
        start = main.name("enrolment") if main.is_dated else "enrolment"
        end = source[0].name(source[1]) if source else "closing date"
        kinds.append(
            Kind(
                counted_as,
                np.flatnonzero(members),
                codes,
                start,
                end,
                source,
                np.median(days) if len(days) else np.nan,
            )
        )
    return kinds


def _source_of(
    ends: Floats, members: Flags, main: Cells, joined: Joined | None, closing: Floats
) -> tuple[Cells, str] | None:
    """The column in which most of their ends stand."""
    sources: dict[tuple[Cells, str] | None, Floats] = {None: closing}
    sources |= {(main, role): main[role] for role in END_ROLES if role in main.roles}
    if joined:
        sources |= {
            (joined.cells, role): joined[role] for role in END_ROLES if role in joined.cells.roles
        }
    hits = {
        key: np.isclose(values, ends, rtol=1e-9)[members].sum() for key, values in sources.items()
    }
    return max(hits, key=lambda key: (hits[key], bool(key) != bool(hits[None])))
