"""Proportional hazards in the Cox models of death, by lifelines' Schoenfeld test."""

import warnings

import numpy as np
import pandas as pd

from dsengine.core.arrays import Flags
from dsengine.core.cohort import Cohort
from dsengine.diagnostics.check import (
    FALSE_ALARMS,
    CannotCheck,
    Detail,
    Finding,
    at_most,
    is_dropout_time,
    listed,
)
from dsengine.estimation.models.covariates import (
    design_matrix,
    dropout_covariates,
    in_view_covariates,
    independent_columns,
)
from dsengine.estimation.models.cox import fit_cox

MAX_PATIENTS = 5_000  # lifelines' residuals take time in the square of the number
MIN_DEATHS = 10
DEATHS_PER_TERM = 3
RIDGE = 1.0  # the penalty of the estimators' own fallback

EARLY, LATE = "Hazard ratio, earlier deaths", "Hazard ratio, later deaths"
LIMIT = "Counts if p is below"


def check_hazards(cohort: Cohort, seed: int) -> Finding:
    if "late-entry" in cohort.features:
        raise CannotCheck("No estimator that allows for late entry uses a Cox model.")
    groups = {
        "patients in view": (~cohort.lost, in_view_covariates(cohort)),
        "the traced": (cohort.traced, dropout_covariates(cohort)),
    }
    tables, remarks = [], []
    for whom, (members, names) in groups.items():
        try:
            table = _test_group(cohort, at_most(MAX_PATIENTS, members, seed), names)
        except CannotCheck as reason:
            remarks.append(f"Not tested among {whom}: {reason}.")
            continue
        table.insert(0, "Among", whom)
        tables.append(table.assign(**{LIMIT: FALSE_ALARMS / len(groups) / len(table)}))
        if members.sum() > MAX_PATIENTS:
            remarks.append(f"A random {MAX_PATIENTS:,} of {whom} were tested.")
    if not tables:
        raise CannotCheck(" ".join(remarks))

    table = pd.concat(tables, ignore_index=True)
    changing = table["Covariate"][table["p"] < table[LIMIT]]
    verdict = "No covariate's effect on death clearly changes over follow-up."
    if len(changing):
        verdict = (
            f"The effect of {listed(list(changing))} on death changes over follow-up. The "
            "estimators built on Cox models correct for that only in part: see whether Weighted "
            "Kaplan-Meier, which does not assume it, agrees with them."
        )
    formats = {EARLY: "size", LATE: "size", "p": "p", LIMIT: ".2g"}
    detail = Detail("Proportional hazards", table, formats)
    return Finding(len(changing) > 0, " ".join([verdict, *remarks]), (detail,))


def _test_group(cohort: Cohort, members: Flags, names: tuple[str, ...]) -> pd.DataFrame:
    design = design_matrix(cohort, names, members)
    time, died = cohort.time[members], cohort.died[members]
    if not names:
        raise CannotCheck("the model has no covariates")
    if died.sum() < max(MIN_DEATHS, DEATHS_PER_TERM * len(design.terms)):
        raise CannotCheck(f"too few deaths ({died.sum():,})")
    if len(np.unique(time[died])) < 2:
        raise CannotCheck("all the deaths are at one time")
    usable = np.flatnonzero(independent_columns(design.values))
    # Nobody dies before dropping out, so the dropout time's effect cannot be constant.
    tested = np.array([not is_dropout_time(cohort, design.terms[index]) for index in usable])
    if not tested.any():
        raise CannotCheck("no covariate varies, apart from the time to dropout")

    frame = pd.DataFrame(design.values[:, usable]).add_prefix("z").assign(time=time, died=died)
    unstable = fit_cox("", design, time, died).summary.fallback is not None
    effects, p_values = _schoenfeld(frame, RIDGE / len(frame) if unstable else 0.0)
    death_times = np.sort(time[died])
    earlier = (death_times <= np.median(death_times)) & (death_times < death_times[-1])
    early, late = effects[earlier].mean(axis=0), effects[~earlier].mean(axis=0)
    # Per standard deviation for a measurement, and against the reference for a level.
    two_valued = np.array([len(np.unique(design.values[:, index])) == 2 for index in usable])
    step = np.where(two_valued, np.ptp(design.values[:, usable], axis=0), 1.0)
    table = pd.DataFrame(
        {
            "Covariate": [design.terms[index] for index in usable],
            "Ratio for": np.where(two_valued, "one value against the other", "one SD more"),
            EARLY: np.exp((early * step).clip(-50, 50)),
            LATE: np.exp((late * step).clip(-50, 50)),
            "p": p_values,
        }
    )
    return table[tested]


def _schoenfeld(frame: pd.DataFrame, penalty: float) -> tuple[np.ndarray, np.ndarray]:
    """Each death's estimate of the log hazard ratios, in order of time, and the p-values."""
    from lifelines import CoxPHFitter
    from lifelines.exceptions import ConvergenceError
    from lifelines.statistics import proportional_hazard_test

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            model = CoxPHFitter(penalizer=penalty).fit(frame, "time", "died")
        except (ConvergenceError, np.linalg.LinAlgError):
            raise CannotCheck("the model could not be fitted") from None
        residuals = model.compute_residuals(frame, "scaled_schoenfeld")
        # The default, ranks, would put tied deaths in the order of the file's rows.
        test = proportional_hazard_test(model, frame, "km", precomputed_residuals=residuals)
    return residuals.to_numpy() + model.params_.to_numpy(), np.asarray(test.p_value)
