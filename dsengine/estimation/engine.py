"""From a cohort to curves: runs an estimator, then adds intervals and cautions."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import isotonic_regression

from dsengine.core.arrays import Floats
from dsengine.core.cohort import Cohort
from dsengine.core.errors import InputError
from dsengine.core.notes import Note, caution, remark
from dsengine.core.progress import Progress, part_of, silent
from dsengine.core.results import CannotEstimate, Curve, Fit, Interval
from dsengine.core.settings import Settings
from dsengine.estimation.bootstrap import bootstrap_draws
from dsengine.estimation.cautions import extrapolation, thin_evidence
from dsengine.estimation.estimators import Estimator, find_estimator
from dsengine.estimation.inference.intervals import bootstrap_interval, normal_interval

MAX_TIMES = 2_000  # the covariance holds times × times
SMALLEST_DIP = 1e-6


def estimate_curve(
    cohort: Cohort, key: str, times: ArrayLike, settings: Settings, progress: Progress = silent
) -> Curve:
    """Mortality at the distinct `times`, in rising order."""
    estimator, times = find_estimator(key), checked_times(times)
    unknown = np.full(len(times), np.nan)

    def named(share: float, doing: str) -> None:
        progress(share, f"{estimator.name}: {doing}")

    try:
        fit = estimator.fit(
            cohort, times, settings, part_of(named, 0, 1 / (1 + settings.bootstrap))
        )
    except CannotEstimate as reason:
        return Curve(
            key,
            cohort.gamma,
            times,
            mortality=unknown,
            se=unknown,
            lower=unknown,
            upper=unknown,
            alpha=unknown,
            extrapolated=np.zeros(len(times), dtype=bool),
            notes=(caution("cannot-estimate", "{reason}", reason=str(reason)),),
            unavailable=str(reason),
        )
    mortality = np.where(np.abs(fit.mortality) < 1e-14, 0.0, fit.mortality.clip(0, 1))
    interval = _interval(cohort, estimator, times, mortality, fit, settings, named)
    extrapolated, reasons = extrapolation(cohort, estimator, times)
    outside = np.abs(fit.mortality - mortality) > 1e-9
    notes = (
        *fit.notes,
        caution(
            "out-of-range",
            "The estimate fell outside 0 to 100% and was set to that limit.",
            at=outside,
        ),
        *_draw_notes(interval),
        *reasons,
        *thin_evidence(cohort, estimator, times, fit.mortality),
    )
    curve = Curve(
        key,
        cohort.gamma,
        times,
        mortality=mortality,
        se=interval.se,
        lower=interval.lower,
        upper=interval.upper,
        alpha=unknown if fit.alpha is None else fit.alpha,
        extrapolated=extrapolated,
        notes=tuple(note for note in notes if note.at is None or note.at.any()),
        models=fit.models,
        influence=fit.influence,
        draws=interval.draws,
        failed_draws=interval.failed_draws,
    )
    return _note_or_level_dips(curve, settings.isotonic)


def checked_times(times: ArrayLike) -> Floats:
    try:
        distinct = np.unique(np.asarray(times, dtype=float))
    except (TypeError, ValueError):
        raise InputError(f"Times must be numbers, such as 0.5 and 1, not {times!r}.") from None
    if not 0 < len(distinct) <= MAX_TIMES:
        raise InputError(f"Ask for at least one time and at most {MAX_TIMES:,}.")
    if not np.isfinite(distinct).all() or distinct[0] < 0:
        raise InputError("Times count from enrolment: each must be a finite number from 0 up.")
    return distinct


def _interval(
    cohort: Cohort,
    estimator: Estimator,
    times: Floats,
    mortality: Floats,
    fit: Fit,
    settings: Settings,
    progress: Progress,
) -> Interval:
    if fit.interval is not None:
        return fit.interval
    if settings.bootstrap:
        draws = bootstrap_draws(cohort, estimator, times, settings, progress)
        return bootstrap_interval(mortality, draws, settings.level)
    return normal_interval(mortality, np.sqrt(np.diag(fit.influence.covariance)), settings)


def _draw_notes(interval: Interval) -> tuple[Note, ...]:
    if not interval.failed_draws:
        return ()
    outcome = "too many for an interval" if np.isnan(interval.se).all() else "and were left out"
    text = (
        "{failed:,} of {draws:,} bootstrap draws gave no estimate (usually because the draw had "
        "no traced patient), {outcome}."
    )
    failed, draws = interval.failed_draws, interval.draws
    return (caution("draws-failed", text, failed=failed, draws=draws, outcome=outcome),)


def _note_or_level_dips(curve: Curve, isotonic: bool) -> Curve:
    """Each time is estimated on its own, so a curve can fall, which true mortality cannot."""
    fall = np.maximum.accumulate(curve.mortality) - curve.mortality
    if fall.max() <= SMALLEST_DIP:
        return curve
    if not isotonic:
        text = (
            "The curve dips by up to {points:.2g} points, as each time is estimated "
            "on its own. The isotonic correction removes dips."
        )
        note = remark("curve-dips", text, at=fall > SMALLEST_DIP, points=100 * fall.max())
        return replace(curve, notes=(*curve.notes, note))
    mortality, lower, upper = (
        isotonic_regression(values).x for values in (curve.mortality, curve.lower, curve.upper)
    )
    moved = mortality != curve.mortality
    note = remark("dip-levelled", "The isotonic correction levelled a dip.", at=moved)
    return replace(curve, mortality=mortality, lower=lower, upper=upper, notes=(*curve.notes, note))
