"""Counts in words, for the reader's messages and for reports."""


def counted(count: int, noun: str) -> str:
    """As "1 patient" or "1,773 patients"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
