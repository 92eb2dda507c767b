"""Weighted Cox regression with Breslow's ties, under which a weight equals repeated rows."""

from dataclasses import dataclass

import numpy as np

from dsengine.core.arrays import Flags, Floats
from dsengine.core.results import ModelSummary
from dsengine.estimation.models.covariates import DesignMatrix
from dsengine.estimation.models.fitting import (
    LARGEST_PREDICTOR,
    Maximum,
    eventless_summary,
    fit_with_fallback,
    maximise,
    summarise,
)

SCALE = "log hazard ratio"


@dataclass(frozen=True)
class CoxModel:
    coefficients: Floats
    times: Floats  # the distinct times, with or without an event
    hazard: Floats  # Breslow's baseline hazard at each
    summary: ModelSummary

    def risk(self, values: Floats) -> Floats:
        return _risk(values, self.coefficients)


def _risk(values: Floats, coefficients: Floats) -> Floats:
    return np.exp((values @ coefficients).clip(-LARGEST_PREDICTOR, LARGEST_PREDICTOR))


def fit_cox(
    subject: str, design: DesignMatrix, time: Floats, event: Flags, weights: Floats | None = None
) -> CoxModel:
    weights = np.ones(len(time)) if weights is None else weights
    times, slot = np.unique(time, return_inverse=True)
    if not event.any():
        summary = eventless_summary(subject, SCALE, design, event)
        return CoxModel(np.zeros(len(design.terms)), times, np.zeros(len(times)), summary)
    event_weights = weights * event
    events = np.bincount(slot, event_weights)
    latest_first = np.argsort(-slot, kind="stable")
    risk_set_end = np.cumsum(np.bincount(slot)[::-1])[::-1] - 1

    def at_risk(values: Floats) -> Floats:
        return np.cumsum(values[latest_first], axis=0)[risk_set_end]

    def attempt(columns: Floats, penalised: bool) -> Maximum | None:
        def partial_likelihood(coefficients: Floats) -> tuple[float, Floats, Floats]:
            predictor = columns @ coefficients
            predictor -= predictor.max()
            risk = weights * np.exp(predictor)
            total = at_risk(risk)
            means = at_risk(risk[:, None] * columns) / total[:, None]
            expected = risk * np.cumsum(events / total)[slot]
            return (
                float(event_weights @ predictor - events @ np.log(total)),
                (event_weights - expected) @ columns,
                (columns.T * expected) @ columns - (means.T * events) @ means,
            )

        width = columns.shape[1]
        maximum = maximise(partial_likelihood, np.zeros(width), np.full(width, float(penalised)))
        if maximum and np.abs(columns @ maximum.parameters).max() > LARGEST_PREDICTOR:
            return maximum if penalised else None
        return maximum

    regression = fit_with_fallback(design, attempt)
    estimates = regression.maximum.parameters
    errors = np.sqrt(np.diag(regression.maximum.covariance))
    coefficients = regression.spread_out(estimates)
    hazard = events / at_risk(weights * _risk(design.values, coefficients))
    summary = summarise(
        subject,
        SCALE,
        design,
        event,
        regression.spread_out(estimates, np.nan),
        regression.spread_out(errors, np.nan),
        regression.fallback,
    )
    return CoxModel(coefficients, times, hazard, summary)
