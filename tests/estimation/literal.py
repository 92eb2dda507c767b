"""The deductive estimator as the paper writes it: an explicit table on Ω, perturbed whole.

It shares no code with dsengine. Its fits come from statsmodels and scipy.
"""

from collections import defaultdict

import numpy as np
import pandas as pd
from scipy.optimize import root
from scipy.stats import norm
from statsmodels.discrete.discrete_model import Logit
from statsmodels.duration.hazard_regression import PHReg


class Literal:
    def __init__(self, frame, family, baseline=(), at_dropout=("l",), chance=None):
        """`chance` is a π for every dropout, in place of the fitted one."""
        self.frame, self.family = frame.reset_index(drop=True), family
        self.z = [tuple(row) for row in self.frame[list(baseline)].to_numpy()]
        self.pi = np.ones(len(frame))
        self.groups, self.cell_of = {}, {}
        for robs, members in self.frame.groupby("robs"):
            names = [*baseline, *(name for name in at_dropout if members[name].notna().all())]
            design = np.empty((len(members), 0))
            if names:
                design = pd.get_dummies(members[names], drop_first=True).to_numpy(dtype=float)
            if robs == 0 and chance is not None:
                self.pi[members.index] = chance
            elif robs == 0 and not members["s"].all():
                terms = np.c_[np.ones(len(members)), design]
                self.pi[members.index] = Logit(members["s"], terms).fit(disp=0).predict()
            for patient, row in zip(members.index, design, strict=True):
                self.cell_of[patient] = (robs, self.z[patient], tuple(row))
            self.groups[robs] = _Group(members, design, family)

    def table(self, alpha):
        """{(robs, z, w): {outcome: probability}}. The outcome of the untraced is None."""
        table = defaultdict(lambda: defaultdict(float))
        for patient, cell in self.cell_of.items():
            for outcome, chance in self.groups[cell[0]].law(np.array(cell[2]), alpha).items():
                table[cell][outcome] += self.pi[patient] * chance / len(self.frame)
            table[cell][None] += (1 - self.pi[patient]) / len(self.frame)
        return table

    def survival_and_derivatives(self, time, alpha, epsilon=None):
        table = self.table(alpha)
        survival = estimand(table, time)
        derivatives = []
        for patient, row in self.frame.iterrows():
            step = epsilon or 0.05 * (self.pi[patient] if row["s"] else 1) / len(self.frame)
            mixed = {
                cell: {outcome: (1 - step) * mass for outcome, mass in law.items()}
                for cell, law in table.items()
            }
            outcome = None if np.isnan(row["x"]) else (row["x"], row["delta"])
            mixed[self.cell_of[patient]][outcome] += step
            derivatives.append((estimand(mixed, time) - survival) / step)
        return survival, np.array(derivatives)


def estimand(table, time):
    """The paper's equation 3, by way of its Appendix B."""
    by_z = defaultdict(lambda: defaultdict(float))
    for (_, z, _), law in table.items():
        mass = sum(law.values())
        for outcome, chance in law.items():
            if outcome is not None:
                by_z[z][outcome] += mass * chance / (mass - law[None])
    total = 0.0
    for law in by_z.values():
        survival, at_risk = 1.0, 0.0
        for x, delta in sorted(law, key=lambda outcome: (-outcome[0], outcome[1])):
            at_risk += law[x, delta]
            if delta and x <= time and at_risk > 0:
                survival *= 1 - law[x, delta] / at_risk
        total += sum(law.values()) * survival
    return total


class _Group:
    def __init__(self, members, design, family):
        known = members["x"].notna().to_numpy()
        x, delta = members["x"].to_numpy()[known], members["delta"].to_numpy()[known]
        self.family, self.longest = family, members["c"].max() if "c" in members else x.max()
        self.times, self.outcomes = np.unique(x), set(zip(x, delta, strict=True))
        self.common_end = np.sum((x == x.max()) & (delta == 0)) > max(2, 0.05 * len(x))
        if family == "cox":
            self.death = _fit_cox(x, delta, design[known])
            self.censoring = _fit_cox(x, 1 - delta, design[known])
        else:
            x = np.where(x == 0, np.diff(self.times).min() / 2, x)
            end = x.max() if self.common_end else np.inf
            self.death = _fit_lognormal(x, delta, design[known], end)
            self.censoring = _fit_lognormal(x, 1 - delta, design[known], np.inf)

    def law(self, covariates, alpha):
        shift = alpha if self.family == "lognormal" else 0.0
        alive, followed = self.death(covariates, shift), self.censoring(covariates, 0.0)
        law = {}
        for x, delta in self.outcomes:
            k = np.searchsorted(self.times, x) + 1  # position 0 is before every time
            if delta:
                death_first = self.family == "cox" or (self.common_end and x == self.times[-1])
                still_followed = followed[k - 1] if death_first else followed[k]
                law[x, delta] = (alive[k - 1] - alive[k]) * still_followed
            else:
                law[x, delta] = alive[k] * (followed[k - 1] - followed[k])
            if self.family == "cox":
                law[x, delta] *= max(0, 1 + alpha * x / self.longest)
        total = sum(law.values())
        return {outcome: chance / total for outcome, chance in law.items()}


def _fit_cox(x, event, design):
    slopes = np.zeros(0)
    if design.shape[1]:
        slopes = PHReg(x, design, status=event, ties="breslow").fit().params
    risks = np.exp(design @ slopes)
    hazard = np.cumsum([0] + [event[x == u].sum() / risks[x >= u].sum() for u in np.unique(x)])
    return lambda covariates, _: np.exp(-hazard * np.exp(covariates @ slopes))


def _fit_lognormal(x, event, design, end):
    terms = np.c_[np.ones(len(x)), design]

    def score(parameters):
        z = (np.log(x) - terms @ parameters[:-1]) / np.exp(parameters[-1])
        pull = np.where(event, z, np.exp(norm.logpdf(z) - norm.logsf(z)))
        return np.append(pull @ terms, pull @ z - event.sum())

    start = np.append(np.linalg.lstsq(terms, np.log(x))[0], np.log(np.log(x).std()))
    solution = root(score, start, method="lm", tol=1e-14).x
    assert np.abs(score(solution)).max() < 1e-8
    times = np.unique(x)
    edges = np.r_[-np.inf, np.log((times[1:] + times[:-1]) / 2), np.log(end)]

    def beyond(covariates, shift):
        mean = solution[0] + shift + covariates @ solution[1:-1]
        return norm.sf(edges, mean, np.exp(solution[-1]))

    return beyond
