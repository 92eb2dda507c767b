"""Weights for tracing that was sampled within groups, such as a fixed number at each site."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from dsengine.core.arrays import Flags, Floats, Ints, sum_by
from dsengine.core.design import Grouping
from dsengine.core.notes import Note

NOTABLE_SHARE = 0.05  # of the dropouts, in groups where nobody was traced
UNTRACED_GROUPS = "untraced-groups"  # the kind of the note on them


@dataclass(frozen=True)
class TracingGroups:
    """But for `found`, the arrays have an entry for each candidate for tracing."""

    candidates: Flags  # among all patients
    codes: Ints
    mass: Floats  # how many dropouts of the programme each is
    chance: Floats  # of being traced; 0 in a group where nobody was
    weights: Floats  # 1/chance for the traced. In each group they add up to its mass
    found: Ints  # for each group, how many were traced

    @classmethod
    def calibrated(
        cls, grouping: Grouping, candidates: Flags, traced: Flags, mass: Floats, odds: Floats
    ) -> Self:
        """`odds` are against being traced, and need be right only up to a factor in each group."""
        codes, size = grouping.codes[candidates], len(grouping.names)
        untraced, carried = sum_by(codes, np.c_[mass * ~traced, mass * traced * odds], size).T
        found = np.bincount(codes[traced], minlength=size)
        scale = untraced / np.where(found > 0, carried, np.inf)
        stands_for = 1 + odds * scale[codes]
        return cls(
            candidates, codes, mass, (found[codes] > 0) / stands_for, traced * stands_for, found
        )

    @property
    def reach(self) -> float:
        """The factor by which the groups with tracing stand for those without."""
        covered = self.chance > 0
        return 1.0 if covered.all() else float(self.mass.sum() / self.mass[covered].sum())

    def notes(self, groups: str, under_rule: bool) -> tuple[Note, ...]:
        """`under_rule` says that a selection rule has set some of the traced aside."""
        if self.reach == 1:
            return ()
        share, present = 1 - 1 / self.reach, len(np.unique(self.codes))
        covered = int(np.count_nonzero(self.found))
        text = (
            "{nobody} in {untraced:,} of the {present:,} {groups}, which hold "
            "{share:.0%} of the lost. The others stand for them, and "
        )
        if covered > 1:
            text += (
                "the interval allows for differences between them. If those with tracing are "
                "unusual, the estimate is biased: report which they are."
            )
        else:
            text += "one alone cannot show how much they differ, so the interval is too narrow."
        fields = {
            "nobody": "No traced patient remains" if under_rule else "Nobody was traced",
            "untraced": present - covered,
            "present": present,
            "groups": groups,
            "share": share,
        }
        return (Note(UNTRACED_GROUPS, text, fields, warning=share >= NOTABLE_SHARE),)
