"""Which column plays which role: as stated, or else by its name and its content together."""

import re

import numpy as np

from dsengine.core.advice import column_option, hint
from dsengine.intake.findings import Answer, Findings
from dsengine.intake.mapping import ColumnMapping, Layout
from dsengine.intake.roles.catalogue import NEUTRAL, ROLES, Role
from dsengine.intake.roles.codes import by_vocabulary
from dsengine.intake.roles.headers import header_words, named_roles, unit_in
from dsengine.intake.values.column import Column, once_for_each
from dsengine.intake.values.dates import written_share
from dsengine.intake.values.numbers import number_share, read_numbers
from dsengine.intake.values.table import Table
from dsengine.intake.values.words import fold, plain_words, quoted

MAX_GUESSED_CODES = 30
ALSO_COVARIATES = ("enrolment", "potential", "dropout_time", "site", "site_stratum")
PAPER_COLUMNS = ("robs", "s", "x", "delta", "l", "c")


def guess_layout(table: Table, findings: Findings) -> Layout:
    mapping = findings.mapping
    stated = {item.role for item in findings.file.columns if item.column}

    def has(role: str) -> bool:
        return bool(_candidates(ROLES[role], table))

    if "enrolment" in stated or mapping.closing_date or mapping.lost_after or mapping.late_after:
        return "dates"
    if "time" in stated:
        return "durations"
    durations = _candidates(ROLES["time"], table)
    # A column "death" of day counts is a date if there is also a column "enrolment".
    has_durations = any(_says_duration(column.name) for _, column in durations)
    if has_durations and has("dropout_time"):
        return "durations"
    dated = sum(written_share(column) > 0.5 for column in table.columns.values())
    return "dates" if has("enrolment") or (dated >= 2 and not has_durations) else "durations"


def assign_roles(table: Table, keys: tuple[str, ...], findings: Findings) -> dict[str, Column]:
    stated = {item.role: item.column for item in findings.file.columns}
    roles: dict[str, Column] = {}
    for key, name in stated.items():
        if name is None:
            continue
        if key not in keys:
            findings.fault(f'The role "{key}" does not belong here. Use {", ".join(keys)}.')
        elif column := table.find(name):
            roles[key] = column
        else:
            remedy = " Choose another" + hint(column_option(findings.prefix, key, "NAME")) + "."
            findings.fault(table.lacks(name, ROLES[key].label) + remedy)
    covariates = {fold(name) for name in findings.mapping.baseline} - {*PAPER_COLUMNS}
    offers = [
        (rank, position, key, column)
        for position, key in enumerate(keys)
        if key not in stated
        for rank, column in _candidates(ROLES[key], table, findings.second)
        if fold(column.name) not in covariates or key in ALSO_COVARIATES
        if _has_use(ROLES[key], column, findings.mapping, dates="enrolment" in keys)
    ]
    settled = set(stated)
    for rank, _, key, column in sorted(offers, key=lambda offer: offer[:2]):
        if key in settled or column in roles.values():
            continue
        settled.add(key)
        rivals = [
            offer[3]
            for offer in offers
            if (offer[0], offer[2]) == (rank, key) and offer[3] not in roles.values()
        ]
        # Such rivals are mostly two names for one thing, as a site's code and its name are.
        alike = key == "site" or (key == "id" and findings.mapping.tracing_file is None)
        if len(rivals) == 1 or alike:
            roles[key] = column
        else:
            _ask_which(ROLES[key], [rival.name for rival in rivals], findings)
    return {key: roles[key] for key in keys if key in roles}


def _has_use(role: Role, column: Column, mapping: ColumnMapping, dates: bool) -> bool:
    """A guess that the analysis has no use for could only block the file, or move its numbers."""
    if role.holds == "moment":
        return mapping.earlier_patients != "keep" and (written_share(column) > 0.5) == dates
    # An analysis from before imputation left interview dates unread, and keeps its numbers.
    if mapping.undated_deaths == "refuse" and header_words(column.name)[:1] == ("interview",):
        return False
    value = role.guessed_if is None or getattr(mapping, role.guessed_if)
    return value is not None and value is not False


def _ask_which(role: Role, names: list[str], findings: Findings) -> None:
    answers = [
        Answer(
            name,
            column_option(findings.prefix, role.key, name),
            findings.with_file(findings.file.with_column(role.key, name)),
            is_name=True,
        )
        for name in names
    ]
    findings.ask(f'Which of the columns {quoted(names)} is "{role.label}"?', answers)


def _candidates(role: Role, table: Table, second: bool = False) -> list[tuple[int, Column]]:
    found = []
    for column in table.columns.values():
        named = _named_roles(column)
        rank = named.get(role.key)
        if second and role.key == "tracing_outcome" and rank is None and "event" in named:
            rank = 2
        if rank is None:
            continue
        neutral = any(re.fullmatch(NEUTRAL, words) for words in header_words(column.name))
        if (rank == 0 and fold(column.name) in PAPER_COLUMNS) or (
            _suits(role, column) and (second or _words_suit(role, column, neutral))
        ):
            found.append((rank, column))
    return found


@once_for_each
def _named_roles(column: Column) -> dict[str, int]:
    return named_roles(column.name)


def _says_duration(name: str) -> bool:
    words = plain_words(name)
    return bool(unit_in(name) or re.search(r"time|duration|follow|^(x|t|l|c|fu)$", words))


def _suits(
    role: Role,
    column: Column,
) -> bool:
    words, levels = plain_words(column.name), int(column.present.sum())
    says_date = bool(re.search(r"date(?!d)|\b(dt|dod|doe|dox)\b| d$", words))
    says_time = bool(unit_in(column.name) or "time" in words)
    if role.holds in ("id", "label"):
        return levels > 0
    dated = written_share(column) > 0.5
    numeric = number_share(column) > 0.5
    values = read_numbers(column).values("point")
    small_codes = numeric and levels <= 10 and bool(np.isin(values, (0, 1, 2)).any())
    small_codes &= bool(np.all(values[np.isfinite(values)] % 1 == 0))
    if levels > 1 and not dated and (not numeric or np.isin(values[column.present], (0, 1)).all()):
        says_time = False  # "Lost (90 days)" is a flag
    if role.holds == "code":
        plain = levels <= MAX_GUESSED_CODES and (small_codes or not numeric)
        return plain and not (dated or says_date or says_time)
    if role.holds == "date":
        large = numeric and not says_time and np.nanmedian(values) > 1890
        return dated or says_date or bool(large)
    if role.holds == "moment":
        return dated or numeric
    if role.holds == "order":
        return dated or says_date or (numeric and "attempt" in words)
    if role.holds == "time":
        measured = says_time or (numeric and not small_codes)
        return measured and not (dated or says_date)
    return numeric or not levels


def _words_suit(role: Role, column: Column, neutral: bool) -> bool:
    """Under a header such as "Status", only the values tell which role is meant."""
    if role.holds != "code":
        return True
    texts = column.examples(column.present)

    def says(key: str, *meanings: str) -> bool:
        return any(by_vocabulary(key, text) in meanings for text in texts)

    if role.key == "traced":
        return not says("tracing_outcome", "died", "alive")
    if header_words(column.name)[:1] == ("result",):  # more often that of a test
        return says("tracing_outcome", "died", "alive", "not-found")
    if neutral and role.key == "status":
        return says("status", "lost") or (says("status", "in-view") and not says("event", "alive"))
    return True
