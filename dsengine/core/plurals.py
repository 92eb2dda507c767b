"""Counts and lists in words, for messages and for reports."""

from collections.abc import Sequence


def counted(count: int, noun: str) -> str:
    """As "1 patient" or "1,773 patients"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def in_words(words: Sequence[str]) -> str:
    """As "a, b and c"."""
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))
