"""Log-normal regression of right-censored times."""

from dataclasses import dataclass

import numpy as np
from scipy.special import log_ndtr

from dsengine.core.arrays import Flags, Floats
from dsengine.core.results import ModelSummary
from dsengine.estimation.models.covariates import DesignMatrix
from dsengine.estimation.models.fitting import (
    Maximum,
    eventless_summary,
    fit_with_fallback,
    maximise,
    summarise,
)

SCALE = "log time ratio"
NEVER = 1e6  # a mean log time for an event that does not happen
SMALLEST_SIGMA = 1e-3
PSEUDO_RESIDUAL = 0.5  # the penalised fit adds one, so that sigma cannot collapse


@dataclass(frozen=True)
class LogNormalModel:
    intercept: float
    coefficients: Floats
    sigma: float
    summary: ModelSummary

    def mean(self, values: Floats) -> Floats:
        """Of log time."""
        return self.intercept + values @ self.coefficients


def normal_terms(z: Floats, event: Flags) -> tuple[Floats, Floats]:
    """Log density at z for an event, else log probability beyond z; and minus its derivative."""
    log_density = -(z**2) / 2 - np.log(2 * np.pi) / 2
    log_beyond = log_ndtr(-z)
    pull = np.where(event, z, np.exp(log_density - log_beyond))
    return np.where(event, log_density, log_beyond), pull


def fit_lognormal(
    subject: str, design: DesignMatrix, log_time: Floats, event: Flags
) -> LogNormalModel:
    if not event.any():
        summary = eventless_summary(subject, SCALE, design, event)
        return LogNormalModel(NEVER, np.zeros(len(design.terms)), 1.0, summary)
    centre = float(log_time.mean())
    events = int(event.sum())

    def attempt(columns: Floats, penalised: bool) -> Maximum | None:
        # In the parameters (1, intercept, coefficients) / sigma the likelihood is concave.
        terms = np.column_stack([log_time - centre, -np.ones(len(event)), -columns])

        def likelihood(parameters: Floats) -> tuple[float, Floats, Floats]:
            precision = parameters[0]
            z = terms @ parameters
            values, pull = normal_terms(z, event)
            gradient = -pull @ terms
            gradient[0] += events / precision
            information = (terms.T * np.where(event, 1.0, pull * (pull - z))) @ terms
            information[0, 0] += events / precision**2
            return values.sum() + events * np.log(precision), gradient, information

        start, penalty = np.zeros(terms.shape[1]), np.zeros(terms.shape[1])
        start[0] = 1 / max(float(log_time.std()), 0.1)
        if penalised:
            penalty[0], penalty[2:] = PSEUDO_RESIDUAL**2, 1.0
        maximum = maximise(likelihood, start, penalty)
        if maximum and not penalised and maximum.parameters[0] > 1 / SMALLEST_SIGMA:
            return None
        return maximum

    regression = fit_with_fallback(design, attempt)
    sigma = 1 / regression.maximum.parameters[0]
    estimates = regression.maximum.parameters[1:] * sigma
    jacobian = sigma * np.column_stack([-estimates, np.eye(len(estimates))])
    errors = np.sqrt(np.diag(jacobian @ regression.maximum.covariance @ jacobian.T))
    summary = summarise(
        subject,
        SCALE,
        design,
        event,
        regression.spread_out(estimates[1:], np.nan),
        regression.spread_out(errors[1:], np.nan),
        regression.fallback,
        regression.left_out,
    )
    coefficients = regression.spread_out(estimates[1:])
    return LogNormalModel(centre + estimates[0], coefficients, sigma, summary)
