"""Which patients are most likely to die: hazard ratios, corrected and by clinic records."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from dsengine.core.arrays import Flags
from dsengine.core.cohort import Cohort
from dsengine.core.errors import InputError
from dsengine.core.missing import is_indicator
from dsengine.estimation.measures.hazard_ratios import FEW_DEATHS_FOR_TERMS
from dsengine.estimation.measures.terms import has_level
from dsengine.intake.roles.headers import phrased_roles
from dsengine.report.figures.intervals import CORRECTED, Marks, ratio_figure, records_marks
from dsengine.report.parts import Notes, Picture, Section, Table, Text
from dsengine.report.tables.cells import LIMITS, cells
from dsengine.report.text import confidence, duration, number, ratio_interval, ratio_words
from dsengine.study.answers.risk_factors import RiskFactors
from dsengine.study.study import Study

TITLE = "Risk factors for death"
METHOD = (
    "Hazard ratios are from one Cox model of the covariates at enrolment (Breslow's ties), with "
    "each traced patient weighted by the inverse of their chance of being traced, and robust "
    "errors that allow for the design."
)
NAIVE = ("naive", "naive_lower", "naive_upper")
RATIO = ("hazard_ratio", *LIMITS)
MOST_NAMED = 3
UNITS = {"age": "years", "cd4": "cells"}


def section(study: Study) -> Section | None:
    try:
        answer = study.risk_factors()
    except InputError:  # there is no covariate
        return None
    return answer_section(study, answer)


def answer_section(study: Study, answer: RiskFactors) -> Section:
    table, level = answer.table.copy(), confidence(study.analysis.settings.level)
    for columns, died in ((RATIO, study.cohort.died), (NAIVE, study.cohort.recorded_death)):
        deaths = [_fewest_deaths(study.cohort, row, died) for row in table.itertuples()]
        table.loc[study.disclosure.hides(deaths), list(columns)] = np.nan
    labels = [_label(row) for row in table.itertuples()]
    corrected, naive = cells(table, ratio_interval, *RATIO), cells(table, ratio_interval, *NAIVE)
    (ratio, *limits), (theirs, *their_limits) = (
        table[list(names)].to_numpy().T for names in (RATIO, NAIVE)
    )
    marks = [
        records_marks(theirs, naive, (their_limits[0], their_limits[1])),
        Marks(CORRECTED, ratio, corrected, limits=(limits[0], limits[1])),
    ]
    caption = (
        f"Bars are {level} confidence intervals. A ratio above 1 means more deaths. Each is "
        "adjusted for the others, and is an average over follow-up. It shows an association, and "
        "not a cause."
    )
    shown = pd.DataFrame(
        {"Risk factor": labels, "Corrected hazard ratio": corrected, "Clinic records only": naive}
    )
    lead = _headline(table, labels)
    parts = (
        Text(lead, "lead"),
        Picture(TITLE, ratio_figure(labels, marks, "Hazard ratio"), caption),
        Notes(answer.notes),
        Table(
            TITLE,
            shown,
            answer.table,
            f"Hazard ratios from one Cox model, with {level} confidence intervals.",
        ),
    )
    unsteady = " They rest on few deaths, and are unsteady." * any(
        note.kind == FEW_DEATHS_FOR_TERMS for note in answer.notes
    )
    return Section(TITLE, parts, METHOD, (Text(TITLE, "heading"), Text(lead + unsteady)))


def _fewest_deaths(cohort: Cohort, row: Any, died: Flags) -> int:
    """On either side of a term's comparison."""
    column = cohort.covariates[row.covariate]
    if row.level is not None:
        return min(
            int(died[has_level(column, level)].sum()) for level in (row.level, row.reference)
        )
    return int(
        column[died].value_counts().min() if column.nunique() == 2 and died.any() else died.sum()
    )


def _label(row: Any) -> str:
    if row.level is not None:
        return f"{row.term} vs {row.reference}"
    return row.term if is_indicator(row.term) else f"{row.term}, per {_step(row.term, row.per)}"


def _step(column: str, per: float) -> str:
    """With its unit, where the column's name leaves no doubt of it."""
    units = [UNITS[key] for key in phrased_roles(column) if key in UNITS and "%" not in column]
    return duration(per, units[0]) if units else number(per)


def _headline(table: pd.DataFrame, labels: Sequence[str]) -> str:
    if table["hazard_ratio"].isna().all():
        return "No corrected hazard ratios can be given."
    # That a value was not recorded is no finding about the patient.
    real = ~(table["term"].map(is_indicator))
    clear = np.flatnonzero(((table["lower"] > 1) | (table["upper"] < 1)) & real)
    if not len(clear):
        return (
            "No covariate is linked to death beyond chance. That does not rule out a link, as a "
            "study can be too small to show one."
        )
    found = [
        f"{ratio_words(*table.loc[at, list(RATIO)])[0]} for {labels[at]}"
        for at in clear[:MOST_NAMED].tolist()
    ]
    more = f"; and {len(clear) - MOST_NAMED} more" * (len(clear) > MOST_NAMED)
    return f"Beyond chance, the risk of death is multiplied by {'; by '.join(found)}{more}."
