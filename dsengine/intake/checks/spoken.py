"""What the name and the words of an unused column say about patients."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from dsengine.core.arrays import Flags, Floats
from dsengine.intake.cells.date_cells import SAME_TRIP
from dsengine.intake.checks.claims import (
    MAX_MARKS,
    MIN_MARKS,
    NEARLY_ALL,
    Claim,
    goes_with_leaving,
    marked_rows,
)
from dsengine.intake.patients.follow_up import FollowUp
from dsengine.intake.roles.catalogue import ALIVE_IDEAS
from dsengine.intake.roles.codes import MAX_GUESSED_CODES, ideas_in, is_flag, rows_saying
from dsengine.intake.roles.headers import ASIDE_TOKENS
from dsengine.intake.roles.vocabulary import DEATH_WORDS, mentions_death
from dsengine.intake.values.column import Column, once_for_each
from dsengine.intake.values.numbers import number_share


def _died(rows: Flags, patients: FollowUp, roles: tuple[str, ...]) -> Claim:
    return Claim(rows & ~patients.dead, "death", roles)


def _transferred(rows: Flags, patients: FollowUp, role: str) -> Claim:
    rows = rows & (patients.unsought | patients.in_care)
    return Claim(rows, "transfer", (role,))


def _lost(rows: Flags, patients: FollowUp, *roles: str) -> Claim:
    return Claim(rows & patients.in_care, "loss", roles)


def _traced(rows: Flags, *roles: str) -> Claim:
    return Claim(rows, "search", roles)


def _roles_of_deaths(column: Column, patients: FollowUp) -> tuple[str, ...]:
    if column.levels > MAX_GUESSED_CODES:
        return ()
    if patients.lost[column.filled].mean() > NEARLY_ALL:
        return "tracing_outcome", "tracing_vital"
    return ("status", "event") if "lost" in ideas_in(column) else ("event", "tracing_vital")


@once_for_each
def _mentions_death(column: Column) -> Flags:
    plain = pc.replace_substring_regex(
        pc.utf8_normalize(pa.array(column.folded), "NFKD"), r"\pM", ""
    )
    plain = pc.replace_substring(plain, "_", " ")
    found = (
        np.array(pc.match_substring_regex(plain, DEATH_WORDS.pattern), dtype=bool) & column.present
    )
    found[found] = [mentions_death(text) for text in column.text[found]]
    return column.spread(found, False)


def by_words(column: Column, tokens: frozenset[str], patients: FollowUp) -> Iterator[Claim]:
    if not tokens & {"name", "site"}:
        yield _died(_mentions_death(column), patients, _roles_of_deaths(column, patients))
    if tokens & ASIDE_TOKENS:
        return
    yield _lost(rows_saying(column, "lost"), patients, "status")
    if goes_with_leaving(moved := rows_saying(column, "transferred", "elsewhere"), patients):
        yield _transferred(moved, patients, "transferred")
    missed = rows_saying(column, "not-found")
    missed &= np.sum(missed & patients.in_care) <= (1 - NEARLY_ALL) * missed.sum()
    # Where some are counted as not found, this may be a first attempt that failed.
    doubtful = patients.bare if patients.not_found.any() else patients.sought & ~patients.dead
    yield Claim(missed & doubtful, "failed-search", ("tracing_outcome",))
    only_lost = patients.lost[column.filled].mean() > NEARLY_ALL
    living = rows_saying(column, *ALIVE_IDEAS) & only_lost
    yield Claim(living & patients.bare, "life", ("tracing_vital",))
    found = rows_saying(column, "found", "alive", "elsewhere", "out-of-care") & only_lost
    if not found[patients.not_found].all():  # or else it is only the clinic's last word
        roles = ("tracing_vital", "tracing_outcome")
        yield Claim(found & patients.not_found, "contact", roles)
    yield from _traced_if_some(rows_saying(column, "sought"), patients, "traced")
    if (
        marked := (missed | found) & patients.unsought
    ).sum() < NEARLY_ALL * patients.unsought.sum():
        yield _traced(marked, "tracing_outcome", "tracing_vital")


def by_name(column: Column, tokens: frozenset[str], patients: FollowUp) -> Iterator[Claim]:
    marked, deaths = marked_rows(column, patients), _roles_of_deaths(column, patients)
    if tokens & {"died", "vital"} and column.levels in (2, 3) and number_share(column) == 1:
        # Whichever code means death, it has only the dead.
        codes = column.groups()
        if not ("died" in tokens and is_flag(column)):
            likeliest = max(codes, key=lambda rows: patients.dead[rows].mean())
            marked = likeliest if patients.dead[likeliest].any() else column.filled
        yield _died(marked, patients, deaths)
    elif "alive" in tokens:
        counted_alive = patients.in_care | (patients.sought & patients.undated_alive)
        denied = rows_saying(column, "no")
        yield _died(denied & counted_alive & goes_with_leaving(denied, patients), patients, deaths)
    elif "died" in tokens:
        yield _died(marked, patients, deaths if is_flag(column) or column.levels == 2 else ())
        if number_share(column) > NEARLY_ALL and column.levels > MIN_MARKS and "age" not in tokens:
            undated = column.filled & patients.undated
            yield Claim(undated, "death-time", ("tracing_time",))
    elif "transfer" in tokens and goes_with_leaving(marked, patients):
        yield _transferred(marked, patients, "transferred")
    elif "lost" in tokens and is_flag(column) and goes_with_leaving(marked, patients):
        yield _lost(marked, patients, "status")
    elif (
        tokens & {"tracing", "sampled", "found", "not_found", "interview"}
        and column.levels <= MAX_MARKS
    ):
        missed = rows_saying(column, "no") & ("found" in tokens)
        missed |= marked & ("not_found" in tokens)
        counted = missed & patients.bare
        yield Claim(counted, "failed-search", ("tracing_outcome",))
        yield from _traced_if_some(marked, patients, "traced", "tracing_outcome")


def _traced_if_some(marked: Flags, patients: FollowUp, *roles: str) -> Iterator[Claim]:
    """What nearly all of the lost have, or mostly those in care, is not a sample of the lost."""
    staying = marked & patients.in_care & ~patients.absent
    if (
        goes_with_leaving(marked, patients)
        and staying.sum() <= marked.sum() / 2
        and np.sum(marked & patients.unsought) < NEARLY_ALL * patients.unsought.sum()
    ):
        yield _traced(marked & ~patients.sought & ~patients.in_care, *roles)


def by_name_of_dates(
    column: Column, days: Floats, tokens: frozenset[str], patients: FollowUp
) -> Iterator[Claim]:
    # A date before the last visit was undone by that visit.
    rows = np.isfinite(days) & ~(days < patients.last_visit - SAME_TRIP)
    if "died" in tokens:
        rows = np.isfinite(days) if np.isfinite(days).any() else marked_rows(column, patients)
        roles = ("death_date", "tracing_death_date")
        yield _died(rows, patients, roles)
        if "reported" not in tokens:
            yield Claim(rows & patients.loosely_dated, "death-date", roles)
    elif "transfer" in tokens and goes_with_leaving(rows, patients):
        yield _transferred(rows, patients, "transfer_date")
    elif "lost" in tokens:
        yield _lost(
            rows & (days > patients.last_visit) & ~(days > patients.clock.closing), patients
        )
    elif tokens & {"tracing", "interview"} and rows.sum() > np.isfinite(days).sum() / 2:
        yield from _traced_if_some(rows, patients)
