"""`dr` and `km-w` in plain loops, from the formulas in docs/method.md.

They share no code with dsengine. Their fits come from statsmodels and scipy.
"""

import math

import numpy as np
import pandas as pd
from scipy.optimize import root
from scipy.special import expit
from statsmodels.regression.linear_model import OLS


class Study:
    """A frame in the paper's columns, perhaps with a known `chance` and with `not_found`."""

    def __init__(self, frame, baseline=(), at_dropout=("l",), selection=None, gamma=None):
        self.frame, self.size = frame.reset_index(drop=True), len(frame)
        self.baseline, self.predictors = baseline, (*baseline, *at_dropout)
        self.x, self.died = frame["x"].tolist(), (frame["delta"] == 1).tolist()
        self.lost, self.traced = frame["robs"].to_numpy() == 0, frame["s"].to_numpy() == 1
        self.chance, self.candidates = np.ones(self.size), self.lost
        if "chance" in frame:
            self.chance = np.where(self.lost, frame["chance"], 1.0)
            self.candidates = self.traced | frame["not_found"].to_numpy()
        if gamma is not None:
            self.traced = self.traced & ((frame["c"] - frame["l"]).round(9).to_numpy() <= gamma)
        self.known = np.flatnonzero(~self.lost | self.traced).tolist()
        self.death_times = sorted({self.x[i] for i in self.known if self.died[i]})
        self.selection_terms = self.terms(self.predictors if selection is None else selection)

    def terms(self, names):
        """A column of ones, then the covariates."""
        return pd.get_dummies(
            self.frame.assign(one=1.0)[["one", *names]], drop_first=True
        ).to_numpy(dtype=float)

    def fitted_chance(self, mass):
        """The logistic regression of being traced, in which patient i counts `mass[i]` times."""
        fitted = np.ones(self.size)
        terms, traced = self.selection_terms[self.candidates], self.traced[self.candidates]
        if not traced.all():
            slopes = _solve(
                lambda b: (mass[self.candidates] * (traced - expit(terms @ b))) @ terms,
                terms.shape[1],
            )
            fitted[self.candidates] = expit(terms @ slopes)
        return fitted


class DoublyRobust:
    def __init__(self, study, time):
        self.study, self.time = study, time
        pi = study.chance * study.fitted_chance(np.ones(study.size))
        self.death = _Cox(study, study.died, 1 / pi)
        self.censoring = _Cox(study, [not died for died in study.died], 1 / pi)
        self.least_followed = 1.0
        rho = {i: self._residual(i) for i in study.known}

        terms, traced = study.terms(study.predictors), np.flatnonzero(study.traced)
        self.plain_mean = terms.shape[1] > 1 and len(traced) < 3 * terms.shape[1]
        if self.plain_mean:
            terms = terms[:, :1]
        regression = OLS([rho[i] for i in traced], terms[traced]).fit()
        self.leverage = np.zeros(study.size)
        self.leverage[traced] = regression.get_influence().hat_matrix_diag

        values, inflated = [], []
        for i in range(study.size):
            m = terms[i] @ regression.params if study.lost[i] else 0.0
            residual = rho[i] - m if i in rho else 0.0
            values.append(1 - self.death.beyond(i, time) + m + residual / pi[i])
            # Only the part that stands for other dropouts grows: the patient's own is observed.
            grown = residual / (1 - min(self.leverage[i], 0.5))
            inflated.append(values[-1] + (1 / pi[i] - 1) * (grown - residual))
        self.mortality = np.mean(values)
        self.influence = np.array(inflated) - self.mortality

    def _residual(self, i):
        study, total = self.study, 0.0
        for u in study.death_times:
            if u <= self.time and u <= study.x[i]:
                survival = self.death.beyond(i, u)
                hazard = 1 - survival / self.death.reaching(i, u)
                followed = self.censoring.reaching(i, u)
                self.least_followed = min(self.least_followed, followed)
                dies = study.died[i] and study.x[i] == u
                ahead = self.death.beyond(i, self.time) / survival
                total += ahead * (dies - hazard) / max(followed, 0.05)
        return total


class WeightedKaplanMeier:
    """Influence is a numerical derivative in the patient's mass, with π fitted again."""

    def __init__(self, study, time):
        self.study, self.time = study, time
        ones = np.ones(study.size)
        fitted = study.fitted_chance(ones)
        self.mortality = self._mortality(ones, fitted)

        terms, self.leverage = study.selection_terms, np.zeros(study.size)
        if (fitted < 1).any():
            information = sum(
                fitted[i] * (1 - fitted[i]) * np.outer(terms[i], terms[i])
                for i in np.flatnonzero(study.candidates)
            )
            for i in np.flatnonzero(study.traced):
                self.leverage[i] = (
                    (1 - fitted[i]) * terms[i] @ np.linalg.solve(information, terms[i])
                )

        self.influence = np.zeros(study.size)
        for i in range(study.size):
            whole = direct = self._derivative(i, lambda _: fitted)
            if study.candidates[i]:
                whole = self._derivative(i, study.fitted_chance)
            residual = whole - fitted[i] * direct
            self.influence[i] = fitted[i] * direct + residual / (1 - min(self.leverage[i], 0.5))

    def _derivative(self, patient, fit, step=1e-4):
        ends = []
        for change in (step, -step):
            mass = np.ones(self.study.size)
            mass[patient] += change
            ends.append(self._mortality(mass, fit(mass)))
        return self.study.size * (ends[0] - ends[1]) / (2 * step)

    def _mortality(self, mass, fitted):
        study, survival = self.study, 1.0
        weights = (mass / (study.chance * fitted)).tolist()
        for u in study.death_times:
            if u <= self.time:
                deaths = sum(weights[i] for i in study.known if study.died[i] and study.x[i] == u)
                survival *= 1 - deaths / sum(weights[i] for i in study.known if study.x[i] >= u)
        return 1 - survival


class _Cox:
    """On the known outcomes, with weights and Breslow's ties."""

    def __init__(self, study, event, weights):
        z = study.terms(study.baseline)[:, 1:]
        events = [i for i in study.known if event[i]]
        at_risk = {i: [j for j in study.known if study.x[j] >= study.x[i]] for i in events}

        def score(slopes):
            risk, total = weights * np.exp(z @ slopes), 0.0
            for i, others in at_risk.items():
                total += weights[i] * (z[i] - risk[others] @ z[others] / risk[others].sum())
            return total

        self.risk = np.exp(z @ _solve(score, z.shape[1]))
        self.jumps = [
            (study.x[i], weights[i] / (weights * self.risk)[at_risk[i]].sum()) for i in events
        ]

    def beyond(self, patient, time):
        return math.exp(-self.risk[patient] * sum(jump for u, jump in self.jumps if u <= time))

    def reaching(self, patient, time):
        return math.exp(-self.risk[patient] * sum(jump for u, jump in self.jumps if u < time))


def _solve(score, width):
    if width == 0:
        return np.zeros(0)
    solution = root(score, np.zeros(width), method="lm", tol=1e-15).x
    assert np.abs(score(solution)).max() < 1e-11
    return solution
