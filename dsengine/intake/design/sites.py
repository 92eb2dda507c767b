"""The sites, and whether they are themselves a sample."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from dsengine.core.advice import column_option, hint, option
from dsengine.core.arrays import Flags, Floats, distinct_values
from dsengine.core.cohort import Cohort
from dsengine.core.design import Design, Grouping
from dsengine.core.missing import MISSING
from dsengine.core.notes import Count, Note, caution
from dsengine.intake.patients.cells import Cells
from dsengine.intake.patients.covariates import labels_of
from dsengine.intake.roles.headers import named_roles
from dsengine.intake.values.column import Column
from dsengine.intake.words import fold, quoted


def grouping_of(cells: Cells, columns: Sequence[Column], kept: Flags) -> Grouping:
    """Of the rows that are `kept`. Blanks form a group of their own."""
    codes: np.ndarray = np.zeros(int(kept.sum()), dtype=np.int64)
    names = [""]
    for column in columns:
        labels = labels_of(cells, column)[kept]
        texts = [*map(str, labels.categories), MISSING]
        present, codes = distinct_values(codes * len(texts) + labels.codes.astype(int) % len(texts))
        pairs = (divmod(int(code), len(texts)) for code in present)
        names = [", ".join(filter(None, [names[old], texts[new]])) for old, new in pairs]
    order = sorted(
        range(len(names)), key=lambda at: (len(names[at]) * names[at].isdigit(), fold(names[at]))
    )
    return Grouping(
        tuple(column.name for column in columns),
        tuple(names[at] for at in order),
        np.argsort(order)[codes],
    )


def check_sites(cells: Cells) -> None:
    if "weight" in cells.roles:
        weight = cells["weight"]
        cells.refuse(
            cells.name("weight"),
            "weight:range",
            ~((weight > 0) & np.isfinite(weight)) & ~cells.unread,
            "a weight that is not a number above 0",
            "Give every patient their site's weight, or use no weights"
            + hint(column_option("", "weight", None))
            + ".",
        )
    for role in ("site", "site_stratum"):
        if cells.findings.mapping.sites_sampled and role in cells.roles:
            blank = labels_of(cells, cells.roles[role]).isna()
            remedy = "Enter it. When the sites are a sample, every patient needs one."
            cells.refuse(cells.name(role), f"{role}:blank", blank, "no value", remedy)


def read_sites(cells: Cells, kept: Flags) -> Design:
    findings, roles, sampled = cells.findings, cells.roles, cells.findings.mapping.sites_sampled
    sites = grouping_of(cells, [roles["site"]], kept) if "site" in roles else None
    strata = None
    if sampled and sites and "site_stratum" in roles:
        strata = grouping_of(cells, [roles["site_stratum"]], kept)
        nested = grouping_of(cells, [roles["site_stratum"], roles["site"]], kept)
        if nested.count > sites.count:
            text = (
                'Some values of "{site}" occur in more than one "{stratum}". Each such pair counts '
                "as a site of its own. If they are one site, correct its stratum."
            )
            names = {"site": cells.name("site"), "stratum": cells.name("site_stratum")}
            findings.add(Note("sites-nested", text, names, warning=True))
            sites = nested
    weight = cells["weight"][kept] if "weight" in roles else None
    if weight is not None:
        findings.note(
            "site-weights", 'Each patient is weighted by "{column}".', column=cells.name("weight")
        )
    return Design(sites=sites, sites_sampled=sampled, site_strata=strata, weight=weight)


def _check_weights(cells: Cells, cohort: Cohort, weight: Floats) -> None:
    name, sites = cells.name("weight"), cohort.design.sites
    by_site = pd.Series(weight).groupby(sites.codes if sites else np.zeros(len(cohort)))
    varies = ~np.isclose(by_site.transform("min"), by_site.transform("max"))
    unsought = weight[cohort.lost & ~cohort.sought]
    if varies.any() and len(unsought) > 1 and not np.ptp(unsought) and cohort.traced.any():
        cells.findings.fault(
            f'Column "{name}" differs only for the traced, so it holds tracing weights and not '
            "site weights. dsengine works out tracing weights itself. Use no weight column"
            + hint(column_option("", "weight", None))
            + "."
        )
    elif varies.any() and sites:
        text = (
            '"{column}" differs between patients of one site, which the weight of a site does not. '
            "If it includes tracing weights, they are counted twice. Check the column."
        )
        cells.findings.add(caution("weights-vary", text, column=name))


def note_sites(cells: Cells, cohort: Cohort) -> None:
    findings, design = cells.findings, cohort.design
    sites, strata = design.sites, design.site_strata
    count = sites.count if sites else 0
    if design.weight is not None:
        _check_weights(cells, cohort, design.weight)
    elif not findings.file.states("weight"):
        unused = [name for name in cells.table.columns if "weight" in named_roles(name)]
        if unused and sites and not findings.mapping.from_version_1:
            text = (
                'The weights in "{column}" are not used. If they are those of sites that are a '
                "sample, say that the sites are a sample{how}."
            )
            how = hint(option("sites_sampled", True))
            findings.add(caution("weights-unused", text, column=unused[0], how=how))
    if sites and MISSING in sites.names:
        blank = int(np.sum(sites.codes == sites.names.index(MISSING)))
        text = '"{column}" is blank for {patients}, who count as one more site.'
        findings.note(
            "site-blank", text, column=cells.name("site"), patients=Count(blank, "patient")
        )
    if design.sites_sampled and count < 2:
        findings.fault(
            f'Column "{cells.name("site")}" has only one site, so the sites cannot be a sample. '
            "Choose another column, or say that they are not a sample."
        )
    elif design.sites_sampled:
        findings.note(
            "sites-sampled",
            "The {count:,} sites{strata} stand for a larger programme, so the errors come from the "
            "differences between sites.",
            count=count,
            strata=f', drawn within {strata.count:,} strata of "{strata.columns[0]}",'
            if strata
            else "",
        )
        if strata and sites:
            sizes = np.bincount(strata.codes[np.unique(sites.codes, return_index=True)[1]])
            if lone := [strata.names[at] for at in np.flatnonzero(sizes == 1)]:
                text = (
                    "For the errors, the strata with only one site ({names}) were joined to others."
                )
                findings.note("lone-strata", text, names=quoted(lone))
    elif count > 1:
        text = (
            "The intervals describe these {sites:,} sites. If they are a sample that stands for a "
            "larger programme, the analysis must be told so{how}, and its intervals are then wider."
        )
        how = hint(option("sites_sampled", True))
        # Weights and strata make sense only for a sample.
        hinted = bool({"weight", "site_stratum"} & set(cells.roles))
        findings.add(Note("sites-as-given", text, {"sites": count, "how": how}, warning=hinted))
