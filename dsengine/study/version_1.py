"""An analysis that was saved before designs were known keeps its numbers, until it asks not to."""

import math
from dataclasses import replace
from typing import Any

from dsengine.core.settings import Settings
from dsengine.intake.mapping import ColumnMapping
from dsengine.intake.patients.undated import UNDATED_KINDS
from dsengine.study.analysis import Analysis

# What each later choice must be, to change nothing.
AS_IN_VERSION_1: dict[str, Any] = {
    "closing_window": 0,
    "earlier_patients": "keep",
    "sampled_within": (),
    "eligible_within": math.inf,
    "eligible": (),
    "undated_deaths": "refuse",
    "guesses": "names",
    "from_version_1": True,
}


def upgraded(analysis: Analysis, states_interval: bool) -> Analysis:
    """From the analysis of a version 1 file, read with today's defaults."""
    settings = analysis.settings
    return replace(
        analysis,
        mapping=replace(analysis.mapping, **AS_IN_VERSION_1),
        settings=settings if states_interval else replace(settings, interval="loglog"),
    )


def with_new_defaults(analysis: Analysis) -> Analysis:
    """What the user has changed since the upgrade stays."""
    mapping, usual = analysis.mapping, ColumnMapping()
    if not mapping.from_version_1:
        return analysis
    freed = {
        name: getattr(usual, name)
        for name, old in AS_IN_VERSION_1.items()
        if getattr(mapping, name) == old
    }
    exclude = tuple(kind for kind in mapping.exclude if kind not in UNDATED_KINDS)
    return replace(
        analysis,
        mapping=replace(mapping, exclude=exclude, **freed),
        settings=replace(analysis.settings, interval=Settings.interval),
    )
