"""The likelihood of the parametric estimator: a mixture of stayers and eventual dropouts."""

from dataclasses import dataclass
from itertools import combinations_with_replacement

import numpy as np
from scipy.special import expit, log_expit

from dsengine.core.arrays import Flags, Floats
from dsengine.estimation.models.lognormal import normal_terms

# Each patient's seven predictors: the log odds of never dropping out, and the mean and log SD
# of log time to death for such a patient, to dropout, and to death after dropout.
STAY, CARE, CARE_SD, LOSS, LOSS_SD, AFTER, AFTER_SD = range(7)


@dataclass(frozen=True)
class Observations:
    lost: Flags
    traced: Flags
    died: Flags
    log_time: Floats  # centred, like log_loss; 0 where missing
    log_loss: Floats


def log_likelihoods(
    data: Observations, predictors: Floats
) -> tuple[Floats, Floats, dict[tuple[int, int], Floats]]:
    """Each patient's log-likelihood, with its first and second derivatives by predictor."""
    parts, own_slopes, own_bends = {}, np.empty_like(predictors), {}
    for mean, observed, event in (
        (CARE, data.log_time, data.died),
        (LOSS, np.where(data.lost, data.log_loss, data.log_time), data.lost),
        (AFTER, data.log_time, data.died),
    ):
        sd = np.exp(predictors[mean + 1])
        z = ((observed - predictors[mean]) / sd).clip(-1e3, 1e3)
        values, pull = normal_terms(z, event)
        bend = np.where(event, 1.0, pull * (pull - z))
        parts[mean] = values - event * predictors[mean + 1]
        own_slopes[mean], own_slopes[mean + 1] = pull / sd, pull * z - event
        own_bends[mean] = {
            (mean, mean): -bend / sd**2,
            (mean, mean + 1): -(bend * z + pull) / sd,
            (mean + 1, mean + 1): -(bend * z + pull) * z,
        }

    # A patient alive in view may be a stayer, or a dropout whose time has not come.
    stayer = np.where(data.lost, -np.inf, log_expit(predictors[STAY]) + parts[CARE])
    leaver = np.where(data.died & ~data.lost, -np.inf, log_expit(-predictors[STAY]) + parts[LOSS])
    stays, chance = expit(stayer - leaver), expit(predictors[STAY])

    slopes = np.empty_like(predictors)
    slopes[STAY] = stays - chance
    curvatures = {(STAY, STAY): -chance * (1 - chance)}
    for mean, share in ((CARE, stays), (LOSS, 1 - stays), (AFTER, data.traced)):
        slopes[mean : mean + 2] = share * own_slopes[mean : mean + 2]
        curvatures |= {pair: share * bend for pair, bend in own_bends[mean].items()}
    # Doubt about which of the two a patient is takes information away.
    gaps = [np.ones(len(stays)), *own_slopes[[CARE, CARE_SD]], *-own_slopes[[LOSS, LOSS_SD]]]
    for row, column in combinations_with_replacement(range(len(gaps)), 2):
        doubt = stays * (1 - stays) * gaps[row] * gaps[column]
        curvatures[row, column] = curvatures.get((row, column), 0.0) + doubt
    return np.logaddexp(stayer, leaver) + np.where(data.traced, parts[AFTER], 0), slopes, curvatures
