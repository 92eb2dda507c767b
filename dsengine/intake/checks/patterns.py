"""What an unused column says by whom it is filled for, whatever its name and its words."""

from collections.abc import Iterator

import numpy as np

from dsengine.core.arrays import Flags, Floats
from dsengine.intake.checks.claims import (
    MAX_MARKS,
    MIN_MARKS,
    NEARLY_ALL,
    Claim,
    goes_with_leaving,
    marked_rows,
)
from dsengine.intake.patients.follow_up import FollowUp
from dsengine.intake.roles.codes import MAX_GUESSED_CODES
from dsengine.intake.values.column import Column

SPARSE = 0.6
MIN_DATES = 3
BY_CHANCE = 1e-3
LATELY = 0.25  # of a mark's share among the lost. Some died or left too lately to be lost


def by_pattern_of_dates(days: Floats, patients: FollowUp) -> Iterator[Claim]:
    """Dates that follow the last visit, for some patients only."""
    rows, compared = np.isfinite(days), np.isfinite(days - patients.last_visit)
    if (
        compared.sum() < MIN_DATES
        or np.mean(days[compared] >= patients.last_visit[compared]) < NEARLY_ALL
    ):
        return

    def share(among: Flags) -> float:
        return float(rows[among].mean()) if among.any() else 0.0

    later, deaths = days > patients.last_visit, ("death_date", "tracing_death_date")
    known = patients.dead & ~patients.lost
    undated = later & known & ~(patients.death.width < np.inf)
    of_outcome = Claim(
        undated & (undated.sum() > known.sum() / 2), "death-date-maybe", ("outcome_date",)
    )
    if share(patients.unsought) > SPARSE or share(patients.in_care) > SPARSE:
        yield of_outcome  # or else it is an appointment, or the day on which the status was set
        return
    if share(patients.bare) < NEARLY_ALL:
        yield Claim(rows & patients.bare, "death-maybe", (*deaths, "last_alive"), likely=False)
    if share(patients.undated_alive) > 0.5:
        roles = ("last_alive", "outcome_date", "interview")
        yield Claim(
            later & patients.undated_alive,
            "alive-date",
            roles[::-1] if share(patients.not_found) > 0.5 else roles,
        )
    loose = max(share(patients.loosely_dated), share(patients.loosely_dated & patients.lost))
    if loose > 0.5 and np.mean(patients.dead[rows]) > NEARLY_ALL:
        yield Claim(rows & patients.loosely_dated, "death-date-maybe", deaths)
    if undated.sum() >= MIN_MARKS:
        yield of_outcome
    gone = (
        rows
        & ~(days > patients.clock.closing)
        & (patients.unsought | (patients.in_care & (later | patients.absent)))
    )
    if gone.sum() >= MIN_DATES and goes_with_leaving(rows, patients):
        yield Claim(gone, "death-or-transfer", ("transfer_date", *deaths), likely=False)


def by_pattern(column: Column, patients: FollowUp) -> Iterator[Claim]:
    """Marks that only some of those who left have."""
    marked, gone = marked_rows(column, patients), ~patients.in_care | patients.absent
    count = int(marked.sum())
    if count < MIN_MARKS or not gone[marked].all() or gone.mean() ** count > BY_CHANCE:
        return
    if patients.in_care[marked].mean() > NEARLY_ALL:
        yield Claim(marked & patients.in_care, "transfer-of-absent", ("transferred",), likely=False)
    elif column.levels > MAX_MARKS:
        return
    elif patients.bare.any() and patients.sought[marked].all():
        if len(np.unique(column.index[patients.bare])) > 1:
            yield Claim(
                patients.bare, "outcome", ("tracing_outcome", "tracing_vital"), likely=False
            )
    elif not patients.sought.any():
        some = (
            MIN_MARKS <= np.sum(marked & patients.unsought) < NEARLY_ALL * patients.unsought.sum()
        )
        yield Claim(
            marked & patients.unsought & some,
            "search-or-transfer",
            ("traced", "tracing_outcome", "transferred"),
            likely=False,
        )


def by_empty_searches(column: Column, patients: FollowUp) -> Iterator[Claim]:
    """A value of just those who count as found alive on the very day on which they were lost."""
    empty = patients.traced & (patients.event == 0) & (patients.time == patients.dropout_time)
    if MIN_MARKS <= empty.sum() < patients.traced.sum() / 2 and column.levels <= MAX_MARKS:
        values = column.index
        if not np.isin(values[patients.traced & ~empty], values[empty]).any():
            yield Claim(empty, "failed-search", ("tracing_outcome",))


def by_unsought_values(column: Column, patients: FollowUp) -> Iterator[Claim]:
    """A value that tracing always passed over, and that few have who were seen lately."""
    if not patients.sought.any():
        return
    groups = [marked_rows(column, patients)]
    if column.levels <= MAX_GUESSED_CODES:
        groups += column.groups()
    passed_over = patients.unsought.sum() / (patients.unsought | patients.sought).sum()
    staying = patients.in_care & ~patients.absent
    for rows in groups:
        count = np.sum(rows & patients.unsought)
        share = count / max(patients.unsought.sum(), 1)
        is_some = share < NEARLY_ALL and not (rows & patients.sought).any()
        is_of_leavers = np.sum(rows & staying) <= LATELY * share * staying.sum()
        if is_some and is_of_leavers and passed_over**count * len(groups) < BY_CHANCE:
            roles = ("transferred", "event")
            yield Claim(rows & patients.unsought, "end-of-unsought", roles, likely=False)


def by_dates_of_the_dead(days: Floats, patients: FollowUp) -> Iterator[Claim]:
    """Whatever its name says, it is the only date that these deaths have."""
    rows = np.isfinite(days) & ~(days < patients.last_visit)
    undated = patients.undated & patients.sought
    if (
        np.sum(rows & undated) >= max(MIN_DATES, undated.sum() / 2)
        and patients.dead[np.isfinite(days)].mean() > NEARLY_ALL
    ):
        roles = ("tracing_death_date", "interview")
        yield Claim(rows & undated, "only-date", roles, likely=False)


def by_values_of_the_lost(column: Column, patients: FollowUp) -> Iterator[Claim]:
    """A value that the lost have, and of those in care only some who are long absent or sought."""
    if column.levels > MAX_MARKS or patients.lost.sum() < MIN_MARKS:
        return
    away = patients.in_care & (patients.absent | patients.said.sought)
    staying = patients.in_care & ~away
    for rows in column.groups():
        gone = rows & away
        if (
            gone.sum() >= MIN_MARKS
            and rows[patients.lost].mean() > NEARLY_ALL
            and np.sum(rows & staying) < (1 - NEARLY_ALL) * staying.sum()
        ):
            yield Claim(gone, "loss", ("status",))
