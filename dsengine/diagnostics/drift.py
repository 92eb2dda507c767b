"""Does mortality in care drift with enrolment date, against the paper's Assumption 2?"""

import numpy as np
import pandas as pd
from scipy.special import ndtr

from dsengine.core.arrays import Flags, Floats
from dsengine.core.cohort import Cohort
from dsengine.core.horizon import curve_times
from dsengine.core.units import YEAR_IN_UNIT
from dsengine.diagnostics.check import FALSE_ALARMS, CannotCheck, Chart, Detail, Finding, Series
from dsengine.estimation.inference.intervals import normal_quantile
from dsengine.estimation.models.covariates import DesignMatrix, design_matrix
from dsengine.estimation.models.cox import fit_cox
from dsengine.estimation.models.product_limit import ProductLimit

MIN_DEATHS = 10
NEGLIGIBLE_RATIO = 1.1  # between the first and third quartiles of enrolment
MIN_AT_RISK = 10
THIRDS = ("Earliest third", "Middle third", "Latest third")


def check_drift(cohort: Cohort, level: float) -> Finding:
    if cohort.potential is None:
        raise CannotCheck(
            "It needs each patient's potential follow-up. Give that column, or for a file of dates "
            "the closing date."
        )
    if np.ptp(cohort.potential) == 0:
        raise CannotCheck("Everyone has the same potential follow-up, so none enrolled later.")
    if "late-entry" in cohort.features:
        raise CannotCheck("With late entry, early and late patients are seen at different times.")
    time = cohort.recorded_time
    died = cohort.died & ~cohort.lost
    if died.sum() < MIN_DEATHS:
        raise CannotCheck(f"It needs at least {MIN_DEATHS} deaths in care, not {died.sum()}.")

    enrolment = cohort.potential.max() - cohort.potential
    slope, error = _trend(cohort, enrolment, time, died)
    p_value = float(2 * ndtr(-abs(slope) / error))
    span = np.ptp(np.quantile(enrolment, [0.25, 0.75])) or np.ptp(enrolment)
    concern = bool(p_value < FALSE_ALARMS and abs(slope) * span > np.log(NEGLIGIBLE_RATIO))

    year = YEAR_IN_UNIT.get(cohort.unit, 1.0)
    period = "year" if cohort.unit in (*YEAR_IN_UNIT, "years") else "unit of time"
    margin = normal_quantile(level) * error
    ratio, lower, upper = np.exp((year * (slope + np.array([0, -margin, margin]))).clip(-50, 50))
    evidence = (
        f"hazard ratio {ratio:.2f} for enrolling one {period} later, "
        f"{100 * level:g}% interval {lower:.2f} to {upper:.2f}"
    )
    verdict = f"Mortality in care shows no drift that is both clear and sizeable ({evidence})."
    if concern:
        verdict = (
            f"Patients who enrolled later die {'more' if slope > 0 else 'less'} often in care "
            f"({evidence}), which the covariates at enrolment do not explain. Late mortality "
            "comes from the early patients alone, and may not hold for the rest. Consider "
            "analysing a shorter period of enrolment."
        )
    trend = pd.DataFrame(
        {
            f"Hazard ratio per {period} later": [ratio],
            f"Lower {100 * level:g}%": lower,
            f"Upper {100 * level:g}%": upper,
            "p": p_value,
            "Deaths in care": int(died.sum()),
        }
    )
    formats = dict.fromkeys(trend.columns[:3], ".2f") | {"p": "p"}
    detail = Detail("Trend with enrolment date", trend, formats)
    return Finding(concern, verdict, (detail,), (_by_thirds(cohort, enrolment, time, died),))


def _trend(cohort: Cohort, enrolment: Floats, time: Floats, died: Flags) -> tuple[float, float]:
    """The log hazard ratio per unit of later enrolment, given the baseline, and its error."""
    baseline = design_matrix(cohort, cohort.baseline, np.ones(len(cohort), dtype=bool))
    design = DesignMatrix(
        np.column_stack([baseline.values, (enrolment - enrolment.mean()) / enrolment.std()]),
        (*baseline.terms, "enrolment"),
        np.append(baseline.spreads, enrolment.std()),
    )
    summary = fit_cox("", design, time, died).summary
    if np.isnan(summary.coefficients[-1]):
        raise CannotCheck("The covariates at enrolment already determine the date of enrolment.")
    return float(summary.coefficients[-1]), float(summary.standard_errors[-1])


def _by_thirds(cohort: Cohort, enrolment: Floats, time: Floats, died: Flags) -> Chart:
    third = np.searchsorted(np.quantile(enrolment, [1 / 3, 2 / 3]), enrolment)
    grid, series = curve_times(cohort), []
    for index, name in enumerate(THIRDS):
        members = third == index
        if members.sum() >= MIN_AT_RISK:
            times = grid[grid <= np.sort(time[members])[-MIN_AT_RISK]]
            curve = ProductLimit(time, died, members * cohort.weights, times)
            series.append(Series(name, times, 100 * curve.mortality))
    return Chart(
        "Mortality in care by date of enrolment, unadjusted",
        f"Time since enrolment ({cohort.unit})",
        "Mortality in care (%)",
        tuple(series),
    )
