"""The hazard of death after dropout: constant within pieces of the time since dropout.

Its coefficients have a normal prior that is centred on their values in the clinic's records. The
prior speaks where the traced cannot, such as for a CD4 count that nobody traced had.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd
from scipy.special import ndtri

from dsengine.core.arrays import Flags, Floats, distinct_values
from dsengine.core.cohort import Cohort
from dsengine.core.conditions import DROPOUT_TIME
from dsengine.core.results import ModelSummary
from dsengine.core.times import count_up_to, later, merge_rounding
from dsengine.core.variables import LABELS, is_dropout_time
from dsengine.estimation.models.covariates import design_matrix, dropout_covariates
from dsengine.estimation.models.cox import PartialLikelihood
from dsengine.estimation.models.fitting import LARGEST_PREDICTOR, maximise

# How far a log hazard ratio after dropout may be from that in the records, as the prior's SD.
FOR_ONE_SD, FOR_A_CATEGORY = 0.25, 0.4
CUTS = 0.5 ** np.arange(5, 0, -1)  # as shares of the time seen
DEATHS_PER_PIECE = 5
SEEN_QUANTILE = 0.98  # a few who were followed for far longer than the rest do not count


@dataclass(frozen=True, eq=False)
class Terms:
    """Each has a mean of 0 and an SD of 1 among the lost."""

    names: tuple[str, ...]
    values: Floats  # dropouts × terms
    prior_mean: Floats
    prior_covariance: Floats


@dataclass(frozen=True, eq=False)
class HazardModel:
    """The parameters are each piece's log hazard, and then the coefficients."""

    terms: Terms
    starts: Floats  # of the pieces, in time since dropout
    seen: float  # the last piece ends here, and unseen time begins
    hazards: Floats
    coefficients: Floats
    covariance: Floats  # of the parameters, given the prior and the traced

    @property
    def risk(self) -> Floats:
        """Each dropout's hazard ratio."""
        predictor = self.terms.values @ self.coefficients
        return np.exp(predictor.clip(-LARGEST_PREDICTOR, LARGEST_PREDICTOR))

    def stretched(self, since: Floats, unseen_factor: float) -> Floats:
        """Unseen time, at a multiple of the last hazard, as more or less time at that hazard."""
        return since + (unseen_factor - 1) * np.maximum(since - self.seen, 0.0)

    def cumulative(self, since: Floats) -> Floats:
        steps = np.diff(self.hazards)
        total = self.hazards[0] * since - steps @ self.starts[1:]
        for start, step in zip(self.starts[1:], steps, strict=True):
            total += step * np.maximum(since, start)
        return total

    def time_of(self, cumulative: Floats, unseen_factor: float) -> Floats:
        """The time since dropout at which the baseline hazard adds up to these."""
        if not self.hazards[-1]:
            return np.full(len(cumulative), np.inf)
        edges = np.append(self.starts, self.seen)
        reached = self.cumulative(edges)
        beyond = (cumulative - reached[-1]).clip(0) / (self.hazards[-1] * unseen_factor)
        return np.interp(cumulative, reached, edges) + beyond

    def redrawn(self, random: np.random.Generator) -> Self:
        """With parameters that the evidence allows as well."""
        spreads, axes = np.linalg.eigh(self.covariance)
        noise = axes @ (np.sqrt(spreads.clip(0)) * random.standard_normal(len(spreads)))
        pieces = len(self.starts)
        return replace(
            self,
            hazards=self.hazards * np.exp(noise[:pieces]),
            coefficients=self.coefficients + noise[pieces:],
        )

    @property
    def prior_part(self) -> Floats:
        """The part of the covariance that is the prior's doubt, and no patient's influence."""
        columns = self.covariance[:, len(self.starts) :]
        return columns @ np.linalg.solve(self.terms.prior_covariance, columns.T)

    def summary(self, cohort: Cohort) -> ModelSummary:
        return ModelSummary(
            "death after dropout",
            "log hazard ratio for one standard deviation",
            cohort.counts.traced,
            cohort.counts.traced_died,
            self.terms.names,
            self.coefficients,
            np.sqrt(np.diag(self.covariance))[len(self.starts) :],
            fallback=None,
        )


def _seen_away(cohort: Cohort) -> tuple[Floats, Flags]:
    """For each traced patient, how long they were seen after dropout, and whether they died then.

    Time back in care says nothing of those who stayed away. Nor does a match in a register for
    everyone say anything of those without one, for whom the model speaks.
    """
    since, died = (cohort.time - cohort.dropout_time).clip(0), cohort.died
    if (back := cohort.design.search.returned_after) is not None:
        since, died = np.fmin(since, back), died & ~later(since, back)
    counted = ~_matched(cohort)
    return (since * counted)[cohort.traced], (died & counted)[cohort.traced]


def _matched(cohort: Cohort) -> Flags:
    stages = cohort.design.search.stages
    return cohort.certain & (stages.by_register if stages else False)


def time_seen(cohort: Cohort) -> float:
    """How long after dropout tracing saw."""
    since = np.sort(_seen_away(cohort)[0][~_matched(cohort)[cohort.traced]])
    return float(since[int(np.ceil(SEEN_QUANTILE * (len(since) - 1)))]) if len(since) else 0.0


def fit_hazard(cohort: Cohort, weights: Floats) -> tuple[HazardModel, Floats]:
    """Also traced × parameters: how each parameter moves for a relative change in a weight.

    `weights` has an entry for each traced patient.
    """
    terms, seen, traced = terms_of(cohort), time_seen(cohort), cohort.traced
    since, died = _seen_away(cohort)
    died, since = died & ~later(since, seen), np.minimum(since, seen)
    width = len(terms.names)
    if not (died.any() and seen > 0):
        covariance = np.pad(terms.prior_covariance, (1, 0))
        model = HazardModel(terms, np.zeros(1), seen, np.zeros(1), terms.prior_mean, covariance)
        return model, np.zeros((len(since), 1 + width))

    cuts = _cuts(np.sort(since[died]), seen)
    pieces = len(cuts) + 1
    starts = np.append(0.0, cuts)
    exposure = (since[:, None] - starts).clip(0, np.diff(starts, append=np.inf)) / seen
    deaths = died[:, None] * np.eye(pieces)[later(since[:, None], cuts).sum(axis=1)]
    weights, values = weights / weights.mean(), terms.values[traced[cohort.lost]]
    precision = np.pad(np.linalg.inv(terms.prior_covariance), (pieces, 0))
    centre = np.append(np.zeros(pieces), terms.prior_mean)

    def expected(parameters: Floats) -> Floats:
        return exposure * np.exp(parameters[:pieces] + (values @ parameters[pieces:])[:, None])

    def scores(counts: Floats) -> Floats:
        return weights[:, None] * np.hstack([counts, counts.sum(axis=1)[:, None] * values])

    observed = scores(deaths).sum(axis=0)

    def posterior(parameters: Floats) -> tuple[float, Floats, Floats]:
        counts = weights[:, None] * expected(parameters)
        each, by_piece = counts.sum(axis=1), counts.sum(axis=0)
        information = precision.copy()
        information[:pieces, :pieces] = np.diag(by_piece)
        information[:pieces, pieces:] = counts.T @ values
        information[pieces:, :pieces] = information[:pieces, pieces:].T
        information[pieces:, pieces:] += (values.T * each) @ values
        pull = precision @ (parameters - centre)
        value = observed @ parameters - each.sum() - pull @ (parameters - centre) / 2
        return value, observed - np.append(by_piece, each @ values) - pull, information

    start = centre.copy()
    start[:pieces] = np.log(observed[:pieces] / (weights @ expected(centre)))
    maximum = maximise(posterior, start, np.zeros(len(start)), max_steps=100)
    assert maximum is not None  # every piece has a death, and the prior holds the coefficients
    estimates = maximum.parameters
    hazards = np.exp(estimates[:pieces]) / seen
    model = HazardModel(terms, starts, seen, hazards, estimates[pieces:], maximum.covariance)
    return model, scores(deaths - expected(estimates)) @ maximum.covariance


def _cuts(death_times: Floats, seen: float) -> Floats:
    """From the last piece back, one with too few deaths joins the one before."""
    kept, end = [], len(death_times)
    for cut, before in zip(
        seen * CUTS[::-1], count_up_to(death_times, seen * CUTS[::-1]), strict=True
    ):
        if min(end - before, before) >= DEATHS_PER_PIECE:
            kept.append(cut)
            end = before
    return np.array(kept[::-1])


def terms_of(cohort: Cohort) -> Terms:
    """The covariates in use, the time to dropout, and whatever else decided who could be sought."""
    covariates = dropout_covariates(cohort)
    extra = [
        each
        for each in cohort.design.eligible
        if each.condition.column not in (*covariates, *LABELS)
    ]
    limited = {each.condition.column for each in cohort.design.eligible} & set(cohort.baseline)
    key = repr(("after dropout", covariates, sorted(limited), [each.condition for each in extra]))
    key += str(cohort.certain.sum())  # a pseudo data set can have fewer stages
    if key not in cohort.in_view_fits:
        columns = _covariate_columns(cohort, covariates, limited)
        columns += [(f"Not: {each.words}", each.fails, each.known_in_view) for each in extra]
        columns += _search_columns(cohort)
        cohort.in_view_fits[key] = _with_prior(cohort, columns)
    return cohort.in_view_fits[key]


# A term's name, its value for each patient, and whether the clinic's records can speak of it.
_Column = tuple[str, Floats | Flags, bool]


def _search_columns(cohort: Cohort) -> list[_Column]:
    """What the search shows of every dropout. A term that does not vary is dropped later."""
    moved = cohort.design.search.transferred
    columns: list[_Column] = [
        ("Resolved before sampling", cohort.certain & ~_matched(cohort), False)
    ]
    return columns if moved is None else [*columns, ("Transferred", moved, False)]


def _covariate_columns(cohort: Cohort, names: tuple[str, ...], limited: set[str]) -> list[_Column]:
    """A number that is `limited` by a rule is extrapolated, so the records also give it a bend."""
    everyone = np.ones(len(cohort), dtype=bool)
    columns: list[_Column] = [(LABELS[DROPOUT_TIME], _normal_scores(cohort.dropout_time), False)]
    for name in names:
        at_enrolment = name in cohort.baseline
        if isinstance(cohort.covariates[name].dtype, pd.CategoricalDtype):
            among = everyone if at_enrolment else cohort.lost
            design = design_matrix(cohort, [name], among)
            values = np.zeros((len(cohort), len(design.terms)))
            values[among] = design.values
            columns += [(term, values[:, at], at_enrolment) for at, term in enumerate(design.terms)]
        elif not is_dropout_time(cohort, name):
            scores = _normal_scores(cohort.as_recorded(name).to_numpy(dtype=float))
            columns.append((name, scores, at_enrolment))
            if name in limited and len(np.unique(scores)) > 2:
                columns.append((f"{name}, squared", scores**2, True))
    return columns


def _normal_scores(values: Floats) -> Floats:
    """By rank, so that no skewed covariate is extrapolated far. A gap gets the middle."""
    known, scores = ~np.isnan(values), np.zeros(len(values))
    position = distinct_values(merge_rounding(values[known])[0])[1]
    counts = np.bincount(position)
    scores[known] = ndtri((np.cumsum(counts) - counts / 2) / max(known.sum(), 1))[position]
    return scores


def _with_prior(cohort: Cohort, columns: list[_Column]) -> Terms:
    lost = cohort.lost
    columns = [column for column in columns if np.ptp(column[1][lost].astype(float)) > 1e-9]
    values = np.array([column[1] for column in columns], dtype=float).reshape(-1, len(cohort)).T
    values = (values - values[lost].mean(axis=0)) / values[lost].std(axis=0)
    low, high = values[lost].min(axis=0), values[lost].max(axis=0)
    two_valued = ((values[lost] == low) | (values[lost] == high)).all(axis=0)
    spreads = np.where(two_valued, FOR_A_CATEGORY / (high - low), FOR_ONE_SD)
    mean, covariance = np.zeros(len(columns)), np.diag(spreads**2)
    recorded = np.flatnonzero([column[2] for column in columns])
    if len(recorded):
        likelihood = PartialLikelihood(cohort.recorded_time, cohort.recorded_death, cohort.weights)
        if in_records := likelihood.maximum(values[:, recorded], penalised=True):
            mean[recorded] = in_records.parameters
            covariance[np.ix_(recorded, recorded)] += in_records.covariance
    return Terms(tuple(column[0] for column in columns), values[lost], mean, covariance)
