"""Whether a column's content suits a role."""

import re

import numpy as np

from dsengine.intake.roles.catalogue import ROLES, Role
from dsengine.intake.roles.codes import MAX_GUESSED_CODES, by_vocabulary, ideas_in, is_flag
from dsengine.intake.roles.headers import header_tokens, header_words, named_roles, unit_in
from dsengine.intake.roles.vocabulary import SHORTHAND
from dsengine.intake.values.column import Column
from dsengine.intake.values.dates import partial_share, written_share
from dsengine.intake.values.numbers import number_share, read_numbers
from dsengine.intake.words import plain_words


def holds_dates(column: Column) -> bool:
    """Whole or partial, and written as such."""
    return written_share(column) > 0.5 or (
        number_share(column) < 0.9 and written_share(column) + partial_share(column) > 0.5
    )


def says_date(name: str) -> bool:
    words = plain_words(name)
    return bool(re.search(r"date(?!d)|\b(dt|dod|doe|dox|dob|fecha|data d[aeo])\b| d$", words))


def suits(role: Role, column: Column) -> bool:
    """By the kind of its values."""
    words, levels = plain_words(column.name), column.levels
    says_time = bool(column.unit or unit_in(column.name) or "time" in words)
    if role.holds in ("id", "label"):
        return levels > 0
    dated, named_date = written_share(column) > 0.5, says_date(column.name)
    numeric = number_share(column) > 0.5
    values = read_numbers(column).values("point")
    small_codes = numeric and levels <= 10 and bool(np.isin(values, (0, 1, 2)).any())
    small_codes &= bool(np.all(values[np.isfinite(values)] % 1 == 0))
    if levels > 1 and not dated and (not numeric or np.isin(values[column.present], (0, 1)).all()):
        says_time = False  # "Lost (90 days)" is a flag
    if role.holds == "code":
        plain = levels <= MAX_GUESSED_CODES and (small_codes or not numeric)
        return plain and not (holds_dates(column) or named_date or says_time)
    if role.holds == "date":
        is_year = "year" in header_tokens(column.name)
        large = numeric and (is_year or not says_time) and np.nanmedian(values) > 1890
        are_codes = numeric and not is_year and levels <= 10 and np.nanmin(values) <= 1890
        return holds_dates(column) or named_date or bool(large and not are_codes)
    if role.holds == "moment":
        return dated or numeric
    if role.holds == "order":
        return (
            dated
            or named_date
            or (numeric and "attempt" in header_tokens(column.name) | {*words.split()})
        )
    if role.holds == "time":
        measured = says_time or (numeric and not small_codes)
        return measured and not (dated or named_date)
    return numeric or not levels


def says(column: Column, role: str, *meanings: str) -> bool:
    """Whether some value would have one of these meanings in the role."""
    return any(by_vocabulary(role, text) in meanings for text in column.examples(column.present))


def words_suit(role: Role, column: Column) -> bool:
    """Under a header such as "Status", only the values tell which role is meant."""
    if role.holds != "code":
        return True
    tokens, ideas = header_tokens(column.name), set(ideas_in(column))
    if role.key == "traced":
        return not says(column, "tracing_outcome", "died", "alive")
    if role.key == "transferred":
        return is_flag(column) or "transferred" in ideas
    if header_words(column.name)[:1] == ("result",):  # more often that of a test
        return bool(ideas & {"died", "alive", "not-found"})
    neutral = any(re.fullmatch(SHORTHAND["NEUTRAL"], words) for words in header_words(column.name))
    neutral |= "status" not in named_roles(column.name) and not tokens & {"lost", "follow"}
    if role.key == "status" and neutral:
        left = says(column, "status", "lost", "transferred")
        return left or (says(column, "status", "in-view") and not ideas & {"alive", "censored"})
    return True


def could_be(key: str, column: Column) -> bool:
    """Whether it is worth offering for the role."""
    is_of_the_person = header_tokens(column.name) & {"birth", "sex", "age"}
    return bool(column.levels and not is_of_the_person and suits(ROLES[key], column))
