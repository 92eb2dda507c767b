"""What a file shows of its study's design, whatever the user then chooses."""

from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd


@dataclass(eq=False)
class Evidence:
    window: int = 0  # days
    window_basis: str = ""  # why, as a sentence
    opened: str | None = None  # the date before which nobody died or left, though many started
    shares: pd.DataFrame | None = None  # for each site: site, lost, sought and found
    shares_differ: bool = False  # between sites, beyond chance
    eligible_within: float | None = None  # in the cohort's unit
    eligible: tuple[str, ...] = ()  # conditions that all of the sought meet
    without_chance: Sequence[int] = ()  # rows whose selection probability is blank or 0
    unused_columns: tuple[str, ...] = ()  # on which the share sought differs beyond chance
    undated: int = 0  # traced deaths
    longest_absence: int = 0  # days since a visit, of nearly any patient in care
