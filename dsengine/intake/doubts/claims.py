"""What a column without a role says about patients, where that differs from how they were read."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from dsengine.core.arrays import Flags, Floats
from dsengine.intake.patients.cells import Cells
from dsengine.intake.patients.date_cells import SAME_TRIP
from dsengine.intake.patients.outcomes import Outcomes
from dsengine.intake.roles.catalogue import ALIVE_IDEAS
from dsengine.intake.roles.codes import MAX_GUESSED_CODES, ideas_in, is_flag, rows_saying
from dsengine.intake.roles.fitting import holds_dates
from dsengine.intake.roles.headers import ASIDE_TOKENS, header_tokens
from dsengine.intake.roles.vocabulary import DEATH_WORDS, mentions_death
from dsengine.intake.values.column import Column, once_for_each
from dsengine.intake.values.numbers import number_share

NEARLY_ALL, SPARSE = 0.9, 0.6
MIN_DATES, MIN_MARKS, MAX_MARKS = 3, 5, 10
BY_CHANCE = 1e-3
LONG_AWAY, LONGEST_STUDY = 180, 25 * 365  # days
NOT_MARKS = ("no", "none", "unknown", "not-sought", *ALIVE_IDEAS)


@dataclass(frozen=True, eq=False)
class Claim:
    rows: Flags  # in which it differs
    says: str  # what it says of them, and how they were read
    roles: tuple[str, ...]  # in which it would count, the likeliest first


@dataclass(frozen=True, eq=False)
class Patients:
    """How each patient was read, with every death that the file has."""

    lost: Flags
    sought: Flags
    not_found: Flags
    dead: Flags
    transferred: Flags
    bare: Flags
    loosely_dated: Flags
    undated: Flags
    drawn: Flags
    undated_alive: Flags
    enrolment: Floats
    visit: Floats
    closing: Floats

    @classmethod
    def of(cls, cells: Cells, outcomes: Outcomes, closing: Floats) -> "Patients":
        story, nobody = outcomes.story, np.zeros(len(outcomes.lost), dtype=bool)
        return cls(
            outcomes.lost,
            outcomes.sought,
            outcomes.not_found,
            story.dead,
            story.transferred,
            story.bare,
            nobody | story.loosely_dated,
            story.dead & np.isnan(story.end),
            nobody | story.drawn,
            nobody | story.undated_alive,
            cells["enrolment"],
            cells["last_visit"],
            closing,
        )

    @property
    def in_care(self) -> Flags:
        return ~self.lost & ~self.dead & ~self.transferred

    @property
    def unsought(self) -> Flags:
        return self.lost & ~self.sought & ~self.dead

    @property
    def absent(self) -> Flags:
        """Not seen for a long time, whatever the status says."""
        return self.visit < np.fmax.reduce(self.visit) - LONG_AWAY

    def goes_with_leaving(self, marked: Flags) -> bool:
        """A mark such as "lost appetite" is as common among those who keep coming."""
        staying = self.in_care & ~self.absent
        return bool(
            not staying.any()
            or staying.all()
            or marked[staying].mean() < marked[~staying].mean() / 2
        )


def claims_of(
    column: Column, days: Floats, patients: Patients, is_covariate: bool
) -> Iterator[Claim]:
    """The strongest first. `days` are the column's dates, for each patient."""
    tokens = header_tokens(column.name)
    if "other_person" in tokens or tokens >= {"birth", "outcome"} or not column.levels:
        return
    # Numbers are dates if the file's dates are numbers too, and these lie among them.
    near = np.abs(days - patients.enrolment) < LONGEST_STUDY
    dated = holds_dates(column) or near.sum() > NEARLY_ALL * column.filled.sum()
    if not dated:
        yield from _by_words(column, tokens, patients)
    if tokens & ASIDE_TOKENS or tokens & {"next", "appointment"}:
        return
    if dated:
        yield from _by_name_of_dates(column, days, tokens, patients)
        if not tokens & {"reported", "transfer", "cd4"}:
            yield from _by_pattern_of_dates(days, patients)
    else:
        yield from _by_name(column, tokens, patients)
        if not is_covariate and "died" not in tokens:
            yield from _by_pattern(column, patients)
            yield from _by_unsought_values(column, patients)


def _died(rows: Flags, patients: Patients, roles: tuple[str, ...]) -> Claim:
    return Claim(rows & ~patients.dead, "died, who are not counted as dead", roles)


def _transferred(rows: Flags, patients: Patients, role: str) -> Claim:
    rows = rows & (patients.unsought | patients.in_care)
    return Claim(rows, "were transferred out, who are counted as lost or in care", (role,))


def _lost(rows: Flags, patients: Patients, *roles: str) -> Claim:
    return Claim(rows & patients.in_care, "were lost, who are counted as in care", roles)


def _traced(rows: Flags, *roles: str) -> Claim:
    return Claim(rows, "were sought by tracing, who are not counted so", roles)


def _roles_of_deaths(column: Column, patients: Patients) -> tuple[str, ...]:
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


def _by_words(column: Column, tokens: frozenset[str], patients: Patients) -> Iterator[Claim]:
    if not tokens & {"name", "site"}:
        yield _died(_mentions_death(column), patients, _roles_of_deaths(column, patients))
    if tokens & ASIDE_TOKENS:
        return
    yield _lost(rows_saying(column, "lost"), patients, "status")
    if patients.goes_with_leaving(moved := rows_saying(column, "transferred", "elsewhere")):
        yield _transferred(moved, patients, "transferred")
    missed = rows_saying(column, "not-found")
    missed &= np.sum(missed & patients.in_care) <= (1 - NEARLY_ALL) * missed.sum()
    # Where some are counted as not found, this may be a first attempt that failed.
    doubtful = patients.bare if patients.not_found.any() else patients.sought & ~patients.dead
    yield Claim(missed & doubtful, "were not found, who are counted as found", ("tracing_outcome",))
    only_lost = patients.lost[column.filled].mean() > NEARLY_ALL
    living = rows_saying(column, *ALIVE_IDEAS) & only_lost
    yield Claim(
        living & patients.bare, "were found alive, of whom nothing else says so", ("tracing_vital",)
    )
    found = rows_saying(column, "found", "alive", "elsewhere", "out-of-care") & only_lost
    if not found[patients.not_found].all():  # or else it is only the clinic's last word
        says = "were found, who are counted as not found"
        yield Claim(found & patients.not_found, says, ("tracing_vital", "tracing_outcome"))
    yield from _traced_if_some(rows_saying(column, "sought"), patients, "traced")
    if (
        marked := (missed | found) & patients.unsought
    ).sum() < NEARLY_ALL * patients.unsought.sum():
        yield _traced(marked, "tracing_outcome", "tracing_vital")


def _marked(column: Column, patients: Patients) -> Flags:
    """The rows that say yes, or else those that have anything, unless most in care do too."""
    if is_flag(column):
        return rows_saying(column, "yes")
    rows = column.filled & ~rows_saying(column, *NOT_MARKS)
    return rows & (rows[patients.in_care].sum() <= patients.in_care.sum() / 2)


def _by_name(column: Column, tokens: frozenset[str], patients: Patients) -> Iterator[Claim]:
    marked, deaths = _marked(column, patients), _roles_of_deaths(column, patients)
    if tokens & {"died", "vital"} and column.levels in (2, 3) and number_share(column) == 1:
        # Whichever code means death, it has only the dead.
        codes = [column.index == at for at in np.flatnonzero(column.present)]
        if not ("died" in tokens and is_flag(column)):
            likeliest = max(codes, key=lambda rows: patients.dead[rows].mean())
            marked = likeliest if patients.dead[likeliest].any() else column.filled
        yield _died(marked, patients, deaths)
    elif "alive" in tokens:
        counted_alive = patients.in_care | (patients.sought & patients.undated_alive)
        denied = rows_saying(column, "no")
        yield _died(denied & counted_alive & patients.goes_with_leaving(denied), patients, deaths)
    elif "died" in tokens:
        yield _died(marked, patients, deaths if is_flag(column) else ())
        if number_share(column) > NEARLY_ALL and column.levels > MIN_MARKS and "age" not in tokens:
            undated = column.filled & patients.undated
            yield Claim(undated, "died at a time that is not used", ("tracing_time",))
    elif "transfer" in tokens and patients.goes_with_leaving(marked):
        yield _transferred(marked, patients, "transferred")
    elif "lost" in tokens and is_flag(column) and patients.goes_with_leaving(marked):
        yield _lost(marked, patients, "status")
    elif (
        tokens & {"tracing", "sampled", "found", "not_found", "interview"}
        and column.levels <= MAX_MARKS
    ):
        missed = rows_saying(column, "no") & ("found" in tokens)
        missed |= marked & ("not_found" in tokens)
        counted = missed & patients.bare
        yield Claim(counted, "were not found, who are counted as found", ("tracing_outcome",))
        yield from _traced_if_some(marked, patients, "traced", "tracing_outcome")


def _traced_if_some(marked: Flags, patients: Patients, *roles: str) -> Iterator[Claim]:
    """What nearly all of the lost have, or many in care, is not about a sample of the lost."""
    if (
        patients.goes_with_leaving(marked)
        and np.sum(marked & patients.unsought) < NEARLY_ALL * patients.unsought.sum()
    ):
        yield _traced(marked & ~patients.sought & ~patients.in_care, *roles)


def _by_name_of_dates(
    column: Column, days: Floats, tokens: frozenset[str], patients: Patients
) -> Iterator[Claim]:
    # A date before the last visit was undone by that visit.
    rows = np.isfinite(days) & ~(days < patients.visit - SAME_TRIP)
    if "died" in tokens:
        rows = np.isfinite(days) if np.isfinite(days).any() else _marked(column, patients)
        roles = ("death_date", "tracing_death_date")
        yield _died(rows, patients, roles)
        if "reported" not in tokens:
            yield Claim(rows & patients.loosely_dated, "died on a date that is not used", roles)
    elif "transfer" in tokens and patients.goes_with_leaving(rows):
        yield _transferred(rows, patients, "transfer_date")
    elif "lost" in tokens:
        yield _lost(rows & (days > patients.visit) & ~(days > patients.closing), patients)
    elif tokens & {"tracing", "interview"} and rows.sum() > np.isfinite(days).sum() / 2:
        yield from _traced_if_some(rows, patients)


def _by_pattern_of_dates(days: Floats, patients: Patients) -> Iterator[Claim]:
    """Dates that follow the last visit, for some patients only."""
    rows, compared = np.isfinite(days), np.isfinite(days - patients.visit)
    if (
        compared.sum() < MIN_DATES
        or np.mean(days[compared] >= patients.visit[compared]) < NEARLY_ALL
    ):
        return

    def share(among: Flags) -> float:
        return float(rows[among].mean()) if among.any() else 0.0

    later, deaths = days > patients.visit, ("death_date", "tracing_death_date")
    if share(patients.unsought) > SPARSE or share(patients.in_care) > SPARSE:
        # It is an appointment, or the day on which the status was set.
        most = (later & patients.drawn).sum() > np.sum(patients.dead & ~patients.lost) / 2
        says = "may have died on a date that is not used"
        yield Claim(later & patients.drawn & most, says, ("outcome_date",))
        return
    if share(patients.bare) < NEARLY_ALL:
        yield Claim(
            rows & patients.bare, "may have died, who are counted as alive", (*deaths, "last_alive")
        )
    if share(patients.undated_alive) > 0.5:
        says = "were seen on a date that is not used"
        yield Claim(later & patients.undated_alive, says, ("last_alive", "interview"))
    loose = max(share(patients.loosely_dated), share(patients.loosely_dated & patients.lost))
    if loose > 0.5 and np.mean(patients.dead[rows]) > NEARLY_ALL:
        yield Claim(
            rows & patients.loosely_dated, "may have died on a date that is not used", deaths
        )
    gone = (
        rows
        & ~(days > patients.closing)
        & (patients.unsought | (patients.in_care & (later | patients.absent)))
    )
    if gone.sum() >= MIN_DATES and patients.goes_with_leaving(rows):
        says = "may have died or been transferred, who are counted as lost or in care"
        yield Claim(gone, says, ("transfer_date", *deaths))


def _by_pattern(column: Column, patients: Patients) -> Iterator[Claim]:
    """Marks that only some of those who left have."""
    marked, gone = _marked(column, patients), ~patients.in_care | patients.absent
    count = int(marked.sum())
    if count < MIN_MARKS or not gone[marked].all() or gone.mean() ** count > BY_CHANCE:
        return
    if patients.in_care[marked].mean() > NEARLY_ALL:
        yield Claim(
            marked & patients.in_care, "may have left, who are counted as in care", ("transferred",)
        )
    elif column.levels > MAX_MARKS:
        return
    elif patients.bare.any() and patients.sought[marked].all():
        if len(np.unique(column.index[patients.bare])) > 1:
            says = "have an outcome of tracing, who are all counted as alive"
            yield Claim(patients.bare, says, ("tracing_outcome", "tracing_vital"))
    elif not patients.sought.any():
        some = (
            MIN_MARKS <= np.sum(marked & patients.unsought) < NEARLY_ALL * patients.unsought.sum()
        )
        says = "may have been traced or transferred, who are counted as only lost"
        yield Claim(
            marked & patients.unsought & some, says, ("traced", "tracing_outcome", "transferred")
        )


def _by_unsought_values(column: Column, patients: Patients) -> Iterator[Claim]:
    """A value that no one still coming has, and that tracing always passed over."""
    if not patients.sought.any():
        return
    groups = [_marked(column, patients)]
    if column.levels <= MAX_GUESSED_CODES:
        groups += [column.index == at for at in np.flatnonzero(column.present)]
    passed_over = patients.unsought.sum() / (patients.unsought | patients.sought).sum()
    others = patients.sought | (patients.in_care & ~patients.absent)
    for rows in groups:
        count = np.sum(rows & patients.unsought)
        is_some = count < NEARLY_ALL * patients.unsought.sum() and not (rows & others).any()
        if is_some and passed_over**count * len(groups) < BY_CHANCE:
            says = "may have been transferred, as none like them was sought, but they count as lost"
            yield Claim(rows & patients.unsought, says, ("transferred",))
