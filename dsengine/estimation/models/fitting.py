"""Newton's method, and the order in which a failing model falls back."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from dsengine.core.arrays import Flags, Floats
from dsengine.core.notes import Note, remark
from dsengine.core.results import ModelSummary
from dsengine.estimation.models.covariates import DesignMatrix, independent_columns

# Log-likelihood, its gradient and its negative Hessian, at the parameters.
Objective = Callable[[Floats], tuple[float, Floats, Floats]]

# Under separation every step is about 1, so it shows as running out of steps.
MAX_STEPS = 30
LARGEST_PREDICTOR = 30.0  # exp() of a linear predictor stays far from overflow

PENALISED = "its estimates were unstable, so a penalised fit was used"
MODEL_FALLBACK = "model-fallback"  # the kind of its note
# It names no model, so that however many models it concerns, it is said once.
TERMS_LEFT_OUT = remark(
    "terms-left-out",
    "A covariate that did not vary among a model's patients, or that repeated another, was left "
    "out of that model. This does no harm.",
)
NO_COVARIATES = "it could not be fitted with covariates, so none were used"


@dataclass(frozen=True)
class Maximum:
    parameters: Floats
    covariance: Floats  # inverse of the information, penalty included


def maximise(
    objective: Objective, start: Floats, penalty: Floats, max_steps: int = MAX_STEPS
) -> Maximum | None:
    """Maximise objective − Σ penalty × parameter² / 2. None if there is no finite maximum."""

    ridge = np.diag(penalty)

    def penalised(parameters: Floats) -> tuple[float, Floats, Floats]:
        with np.errstate(all="ignore"):
            value, gradient, information = objective(parameters)
        if not (np.isfinite(value) and np.isfinite(information).all()):
            value = -np.inf
        pull = penalty * parameters
        return value - float(pull @ parameters) / 2, gradient - pull, information + ridge

    if len(start) == 0:
        return Maximum(start, np.empty((0, 0)))
    parameters = start
    value, gradient, information = penalised(parameters)
    for _ in range(max_steps if np.isfinite(value) else 0):
        curvatures, axes = np.linalg.eigh(information)
        flat = 1e-12 * max(curvatures[-1], 1.0)
        # The absolute value keeps the step uphill where the likelihood is not concave.
        covariance = (axes / np.maximum(np.abs(curvatures), flat)) @ axes.T
        step = covariance @ gradient
        if np.abs(step).max() < 1e-7:
            return Maximum(parameters + step, covariance) if curvatures[0] > flat else None
        for _ in range(40):
            trial = penalised(parameters + step)
            if trial[0] >= value - 1e-11 * (1 + abs(value)):
                break
            step = step / 2
        else:
            return None
        parameters = parameters + step
        value, gradient, information = trial
    return None


@dataclass(frozen=True)
class Regression:
    maximum: Maximum
    used: Flags  # the design's columns that are in the model
    fallback: str | None
    left_out: tuple[str, ...]

    def spread_out(self, values: Floats, absent: float = 0.0) -> Floats:
        """One value for each column of the design, from one for each used column."""
        full = np.full(len(self.used), absent)
        full[self.used] = values
        return full


def fit_with_fallback(
    design: DesignMatrix, attempt: Callable[[Floats, bool], Maximum | None]
) -> Regression:
    """Leave out redundant columns, then try a plain fit, a penalised one, and no covariates.

    `attempt(columns, penalised)` must succeed when it is penalised and has no columns.
    """
    usable = independent_columns(design.values)
    redundant = tuple(term for term, kept in zip(design.terms, usable, strict=True) if not kept)
    for used, reason in (
        (usable, None),
        (usable, PENALISED),
        (np.zeros_like(usable), NO_COVARIATES),
    ):
        maximum = attempt(design.values[:, used], reason is not None)
        if maximum is not None:
            return Regression(maximum, used, reason, redundant)
    raise ArithmeticError("A penalised model without covariates always has a maximum.")


def summarise(
    subject: str,
    scale: str,
    design: DesignMatrix,
    events: Flags,
    coefficients: Floats,
    errors: Floats,
    fallback: str | None,
    left_out: tuple[str, ...] = (),
) -> ModelSummary:
    """Turn coefficients per SD into coefficients per unit."""
    return ModelSummary(
        subject=subject,
        scale=scale,
        patients=len(events),
        events=int(events.sum()),
        terms=design.terms,
        coefficients=coefficients / design.spreads,
        standard_errors=errors / design.spreads,
        fallback=fallback,
        left_out=left_out,
    )


def eventless_summary(
    subject: str, scale: str, design: DesignMatrix, events: Flags
) -> ModelSummary:
    unknown = np.full(len(design.terms), np.nan)
    reason = "there is no such event, so its chance is taken as zero"
    return summarise(subject, scale, design, events, unknown, unknown, reason)


def fallback_notes(*models: ModelSummary) -> tuple[Note, ...]:
    notes = tuple(fallback_note(model.name, model.fallback) for model in models if model.fallback)
    return notes + (TERMS_LEFT_OUT,) * any(model.left_out for model in models)


def fallback_note(model: str, fallback: str) -> Note:
    return remark(MODEL_FALLBACK, "{model}: {fallback}.", model=model, fallback=fallback)
