"""How long work reports its progress, and is stopped."""

from collections.abc import Callable

# Called on the caller's thread with the share done and what is being done. To stop, raise.
Progress = Callable[[float, str], None]


def silent(share: float, doing: str) -> None:
    """The default: report to nobody."""


def part_of(progress: Progress, start: float, end: float) -> Progress:
    """The progress of one step that fills the stretch from `start` to `end` of the whole."""
    return lambda share, doing: progress(start + share * (end - start), doing)
