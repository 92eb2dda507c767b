"""Corrected mortality beside clinic records."""

from collections.abc import Sequence

import numpy as np

from dsengine.core.cohort import Cohort
from dsengine.core.results import Curve
from dsengine.estimation.estimators import CLINIC_RECORDS, ESTIMATORS, leading_curve, too_few_traced
from dsengine.report.figures.mortality import mortality_figure
from dsengine.report.parts import Notes, Part, Picture, Section, Table, Text
from dsengine.report.sections.curve_notes import notes_on
from dsengine.report.tables.mortality import (
    AT_RISK_LEGEND,
    at_risk_table,
    estimates_legend,
    estimates_table,
    with_separators,
)
from dsengine.report.text import confidence, duration, percent, points
from dsengine.study.answers.mortality import Mortality
from dsengine.study.study import Study

MAIN_FIGURE = "Mortality"


def section(study: Study) -> Section:
    mortality = study.mortality()
    guidance = (ESTIMATORS[curve.estimator] for curve in mortality.curves)
    parts: tuple[Part, ...] = (
        mortality_picture(study, mortality),
        estimates(study, mortality),
        mortality_notes(study, mortality),
        *(Text(f"{each.name}. {each.guidance}", "small") for each in guidance),
        patients_at_risk(study),
    )
    return Section("Mortality", parts)


def headline_text(study: Study, mortality: Mortality) -> Text:
    records = study.clinic_records(mortality.main.times).at(mortality.times)
    curves = [*mortality.tabulated, records]
    return Text(headline(study.cohort, curves, study.analysis.settings.level), "lead")


def mortality_picture(study: Study, mortality: Mortality) -> Picture:
    analysis = study.analysis
    scope = "for each whole curve at once" if analysis.simultaneous else "at each time"
    sentences = [
        f"The bands show the {confidence(analysis.settings.level)} confidence interval {scope}."
    ]
    sentences += [
        f"{ESTIMATORS[curve.estimator].name}: {curve.draws:,} bootstrap draws, "
        f"{curve.failed_draws:,} failed."
        for curve in mortality.curves
        if curve.draws
    ]
    banded = [study.with_bands(curve) for curve in mortality.curves]
    figure = mortality_figure(banded, study.cohort.unit)
    return Picture(MAIN_FIGURE, figure, " ".join(sentences), against_time=True)


def estimates(study: Study, mortality: Mortality) -> Table:
    curves = mortality.tabulated
    return Table(
        "Mortality by estimator",
        estimates_table(curves, study.cohort.unit),
        mortality.table,
        estimates_legend(curves, study.analysis.settings.level),
    )


def mortality_notes(study: Study, mortality: Mortality) -> Notes:
    return Notes(notes_on(mortality.curves, mortality.times, study.cohort.unit))


def patients_at_risk(study: Study) -> Table:
    counts, legend = at_risk_table(study.cohort, study.table_times), AT_RISK_LEGEND
    if study.cohort.undated.any():
        legend += " A death without a date is counted at its median imputed date."
    return Table("Patients behind the curves", with_separators(counts), counts, legend)


def headline(cohort: Cohort, curves: Sequence[Curve], level: float) -> str:
    """Corrected mortality against clinic records, at the last time that is not extrapolated.

    The curves share their times, and `naive` is among them.
    """
    records = next(curve for curve in curves if curve.estimator == CLINIC_RECORDS)
    corrected = leading_curve(curves)
    shown = corrected or records
    index = int(np.flatnonzero(~shown.extrapolated).max(initial=0))
    by_then = f"By {duration(shown.times[index], cohort.unit)}"
    estimate = percent(shown.mortality[index])
    remarks = ["extrapolated"] if shown.extrapolated[index] else []
    if np.isfinite(shown.lower[index] + shown.upper[index]):
        limits = f"{points(shown.lower[index])} to {points(shown.upper[index])}"
        remarks.insert(0, f"{confidence(level)} CI {limits}")
    if corrected:
        remarks.append(ESTIMATORS[corrected.estimator].name)
    if remarks:
        estimate += f" ({'; '.join(remarks)})"

    if not cohort.lost.any():
        return f"{by_then}, mortality is {estimate}. Nobody was lost, so nothing needs correcting."
    if corrected:
        return (
            f"{by_then}, corrected mortality is {estimate}, against "
            f"{percent(records.mortality[index])} in clinic records alone."
        )
    reason = "No corrected estimate is shown"
    if not cohort.traced.any():
        reason = "No lost patient was traced"
    elif too_few_traced(cohort):
        reason = "Too few of the lost were traced to correct that"
    return (
        f"{by_then}, clinic records alone show a mortality of {estimate}. {reason}, so deaths "
        "among the lost are not counted."
    )
