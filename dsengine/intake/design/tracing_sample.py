"""How the lost were chosen for tracing: within which groups, and whether only recent ones."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.special import bdtr

from dsengine.core.advice import hint, option
from dsengine.core.arrays import Flags
from dsengine.core.cohort import Cohort
from dsengine.core.design import SHARE_DIFFERS, Grouping
from dsengine.core.errors import describe_rows
from dsengine.core.notes import Note, caution
from dsengine.core.restriction import lost_too_long, never_eligible
from dsengine.core.times import later
from dsengine.core.units import unit_for
from dsengine.intake.design.eligibility import apply_noticed, apply_stated
from dsengine.intake.design.evidence import Evidence
from dsengine.intake.design.shares import differs_between, unused_columns
from dsengine.intake.design.sites import grouping_of
from dsengine.intake.patients.cells import Cells
from dsengine.intake.roles.catalogue import ROLES
from dsengine.intake.words import fold, quoted

CHANCE_OF_LIMIT = 1e-4  # below this, that the sought are all recent is no accident
MIN_SHARE_BEYOND = 0.1  # of the lost
FAR_ABOVE = 1.5
STRAY_SHARE = 0.05  # of the sought, who may have been sought though lost for longer


def apply_tracing_sample(cells: Cells, cohort: Cohort, evidence: Evidence) -> Cohort:
    cohort = _apply_limit(cells, apply_stated(cells, cohort), evidence)
    eligible = cohort.lost & ~never_eligible(cohort)
    if rows := np.intersect1d(evidence.without_chance, cohort.rows[eligible]).tolist():
        cells.findings.fault(
            f"The selection probability is blank or 0 in {describe_rows(rows)}, though these "
            "dropouts could be sought. Enter it, or correct who was eligible."
        )
    within = _groups(cells, cohort, eligible, evidence)
    cohort = replace(cohort, design=replace(cohort.design, within=within))
    if within and cohort.sought.any():
        table = _counts(cohort, within)
        table = table[table["sought"] > 0]
        shares = table["sought"] / table["lost"]
        cells.findings.note(
            "sampled-within",
            "The traced stand for the lost within each of {count:,} {groups}, where {lowest:.0%} "
            "to {highest:.0%} of the lost were sought.",
            count=len(table),
            groups=cohort.design.tracing_groups,
            lowest=shares.min(),
            highest=shares.max(),
        )
    cohort, evidence.eligible = apply_noticed(cells, cohort)
    evidence.unused_columns = unused_columns(cells, cohort, cohort.lost & ~never_eligible(cohort))
    flagged = list(evidence.unused_columns)
    if cells.findings.mapping.from_version_1 and evidence.shares_differ and not within:
        flagged = []  # the offer of the new defaults says it
    if flagged:
        text = (
            "The share of the lost who were sought differs with {columns} beyond chance, and the "
            "analysis does not allow for that. If it guided whom to trace, the estimate may be "
            "biased: weight within its groups{within}, or make it a covariate. Do neither if "
            "tracing itself filled it in."
        )
        how = hint(option("sampled_within", placeholder="COLUMN"))
        cells.findings.add(caution(SHARE_DIFFERS, text, columns=quoted(flagged, 3), within=how))
    return cohort


def _groups(cells: Cells, cohort: Cohort, eligible: Flags, evidence: Evidence) -> Grouping | None:
    findings, sites, stated = (
        cells.findings,
        cohort.design.sites,
        cells.findings.mapping.sampled_within,
    )
    if sites and cohort.sought.any():
        evidence.shares = _counts(cohort, sites)
        evidence.shares_differ = cohort.probability is None and any(
            differs_between(sites, eligible, chosen) for chosen in (cohort.sought, cohort.traced)
        )
    groups = sites if stated is None and evidence.shares_differ else None
    if stated:
        columns = [cells.table.find(name) or cells.roles.get(fold(name)) for name in stated]
        for name, column in zip(stated, columns, strict=True):
            if column is None:
                findings.fault(cells.table.lacks(name, "within which tracing was sampled"))
            elif column in [
                cells.roles.get(role) for role in ROLES if not ROLES[role].can_be_covariate
            ]:
                findings.fault(
                    f'Tracing cannot have been sampled within "{column.name}", which names '
                    "patients or is part of their follow-up. Choose a column such as the site."
                )
        found = list(dict.fromkeys(filter(None, columns)))
        groups = (
            grouping_of(cells, found, np.isin(cells.table.rows, cohort.rows)) if found else None
        )
    return groups


def _counts(cohort: Cohort, groups: Grouping) -> pd.DataFrame:
    flags = {"lost": cohort.lost, "sought": cohort.sought, "found": cohort.traced}
    table = pd.DataFrame(
        {"site": groups.names}
        | {key: groups.total(each).astype(int) for key, each in flags.items()}
    )
    return table[table["lost"] > 0].reset_index(drop=True)


def _apply_limit(cells: Cells, cohort: Cohort, evidence: Evidence) -> Cohort:
    findings, stated = cells.findings, cells.findings.mapping.eligible_within
    if cohort.time_lost is not None and cohort.probability is None and cohort.sought.any():
        evidence.eligible_within = _longest_sought(cohort, 0.0)
        nearly = (
            None if evidence.eligible_within is not None else _longest_sought(cohort, STRAY_SHARE)
        )
        if nearly is not None and stated is None:
            text = (
                "Nearly all who were sought had been lost for at most {limit}, though "
                "many were lost for longer. If the study set such a limit, state it{how}. Later "
                "mortality is then marked as extrapolated."
            )
            how = hint(option("eligible_within", nearly))
            findings.add(caution("limit-suspected", text, limit=_length(nearly, cohort), how=how))
    limit = evidence.eligible_within if stated is None else stated
    if limit is None or math.isinf(limit):
        return cohort
    if cohort.potential is None:
        findings.fault(
            "A limit on how long the sought had been lost needs the closing date, or each "
            "patient's potential follow-up. Give that, or state no limit."
        )
        return cohort
    older, noticed = lost_too_long(cohort, limit), evidence.eligible_within
    if noticed is not None and limit > FAR_ABOVE * noticed:
        text = (
            "The limit on who was sought is given as {limit}, but nobody who had been lost for "
            "over {noticed} was sought. Check the limit and its unit."
        )
        lengths = {"limit": _length(limit, cohort), "noticed": _length(noticed, cohort)}
        findings.add(Note("limit-too-long", text, lengths, warning=True))
    text = (
        "Only patients lost for at most {limit} were sought{basis}. The other "
        "{older:,} of the {lost:,} lost had no chance, so their mortality is inferred from recent "
        "dropouts."
    )
    if aside := int(np.sum(older & cohort.traced)):
        text += (
            " Tracing did find {aside:,} of them, whose outcomes are set aside. Check the limit."
        )
    fields = {
        "limit": _length(limit, cohort),
        "basis": ", to judge by the file" * (stated is None),
        "older": int(older.sum()),
        "lost": cohort.counts.lost,
        "aside": aside,
    }
    findings.add(Note("eligible-within", text, fields, warning=aside > 0))
    return replace(cohort.withhold(older), design=replace(cohort.design, eligible_within=limit))


def _length(time: float, cohort: Cohort) -> str:
    return f"{time:,.6g} {unit_for(time, cohort.unit)}"


def _longest_sought(cohort: Cohort, stray_share: float) -> float | None:
    """How long the sought had been lost at most, if far too many others lie beyond that."""
    assert cohort.time_lost is not None
    sought = np.sort(cohort.time_lost[cohort.sought])
    strays = int(stray_share * len(sought))
    longest = float(sought[-1 - strays])
    eligible = cohort.lost & ~never_eligible(cohort)
    beyond = float(np.mean(later(cohort.time_lost[eligible], longest)))
    if (
        beyond < max(MIN_SHARE_BEYOND, 6 * stray_share)
        or bdtr(strays, len(sought), beyond) > CHANCE_OF_LIMIT
    ):
        return None
    # Rounded up to three digits, so that it reads well and still holds everyone sought.
    step = 10.0 ** (math.floor(math.log10(longest or 1)) - 2)
    return float(f"{math.ceil(longest / step - 1e-6) * step:.3g}")
