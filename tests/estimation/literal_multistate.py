"""The multi-state estimator as docs/method.md states it, one patient and one cell at a time."""

import math

import numpy as np
from scipy.optimize import minimize, root
from scipy.stats import norm
from statsmodels.duration.hazard_regression import PHReg
from statsmodels.tools.numdiff import approx_fprime


class LiteralMultistate:
    """`frame` has the paper's columns, `eligible`, `chance` of being traced and a `site_weight`."""

    def __init__(self, frame, numbers, indicators=(), squared=()):
        self.frame, lost = frame, frame.robs == 0
        terms = frame[["l", *numbers]].apply(lambda v: norm.ppf((v.rank() - 0.5) / v.count()))
        terms = terms.fillna(0).join(terms[list(squared)] ** 2, rsuffix=" squared")
        terms = terms.join(frame[list(indicators)].astype(float))
        spreads = terms[lost].std(ddof=0)
        self.terms = ((terms - terms[lost].mean()) / spreads).to_numpy()
        prior_sd = [0.4 * spreads[name] if name in indicators else 0.25 for name in terms]

        records = PHReg(
            frame.x.where(~lost, frame.l), self.terms[:, 1:], (frame.delta == 1) & ~lost
        )
        centre = root(lambda b: records.score(b) - b, np.zeros(len(prior_sd) - 1), tol=1e-13).x
        self.prior_mean, self.prior_covariance = np.r_[0, centre], np.diag(np.square(prior_sd))
        self.prior_covariance[1:, 1:] += np.linalg.inv(
            np.eye(len(centre)) - records.hessian(centre)
        )

        traced = frame[frame.s == 1]
        since = traced.x - traced.l
        self.seen = np.quantile(since, 0.98, method="higher")
        deaths, self.edges = since[(traced.delta == 1) & (since <= self.seen)], [self.seen]
        for cut in (self.seen / 2**power for power in range(1, 6)):
            if min(deaths.between(cut, self.edges[0], "right").sum(), (deaths <= cut).sum()) >= 5:
                self.edges.insert(0, cut)
        self.edges.insert(0, 0.0)
        self.mean_weight = (traced.site_weight / traced.chance).mean()

    def cumulative(self, hazards, since, factor):
        within = sum(
            hazard * max(min(since, end) - start, 0)
            for hazard, start, end in zip(hazards, self.edges, self.edges[1:], strict=False)
        )
        return within + factor * hazards[-1] * max(since - self.seen, 0)

    def model(self, site, prior_mean):
        pieces, precision = len(self.edges) - 1, np.linalg.inv(self.prior_covariance)
        traced = list(self.frame[self.frame.s == 1].itertuples())

        def loss(parameters):
            hazards, slopes = np.exp(parameters[:pieces]), parameters[pieces:]
            total = (slopes - prior_mean) @ precision @ (slopes - prior_mean) / 2
            for row in traced:
                since, predictor = row.x - row.l, self.terms[row.Index] @ slopes
                own = -math.exp(predictor) * self.cumulative(hazards, since, factor=0)
                if row.delta == 1 and since <= self.seen:
                    own += parameters[sum(since > edge for edge in self.edges[1:])] + predictor
                total -= own * site[row.Index] / row.chance / self.mean_weight
            return total

        start = getattr(self, "start", None)
        if start is None:
            start = minimize(loss, np.r_[np.full(pieces, -1.0), prior_mean]).x
        self.start = root(lambda p: approx_fprime(p, loss, 1e-5, centered=True), start).x
        return np.exp(self.start[:pieces]), self.start[pieces:]

    def mortality(self, times, factor=0.5, site=None, prior_mean=None):
        frame = self.frame
        site = frame.site_weight.to_numpy() if site is None else site
        hazards, slopes = self.model(site, self.prior_mean if prior_mean is None else prior_mean)
        first, last = frame.l.min(), frame.c[frame.robs == 0].max()
        knots = [first + (last - first) * (cell / 32) ** 2 for cell in range(33)]
        exits, deaths, in_cell = [], {}, np.zeros(32)  # exits are a time and a mass

        def expect(row, start, mass):
            risk = math.exp(self.terms[row.Index] @ slopes)

            def alive(time):
                since = min(max(time, start), row.c) - row.l
                before = self.cumulative(hazards, start - row.l, factor)
                return math.exp(-risk * (self.cumulative(hazards, since, factor) - before))

            in_cell[:] -= mass * np.diff([alive(knot) for knot in knots])
            exits.append((row.c, mass * alive(row.c)))

        for row in frame.itertuples():
            own = site[row.Index]
            weight = 1.0 if row.robs == 1 else row.s / row.chance if row.eligible else 0.0
            if row.robs == 0:
                expect(row, row.l, own * (1 - weight))
            if row.s == 1 and row.delta == 0 and row.x < row.c:
                expect(row, row.x, own * weight)
            elif weight:
                exits.append((row.x, own * weight))
                if row.delta == 1:
                    deaths[row.x] = deaths.get(row.x, 0) + own * weight
        middles = [(knots[cell] + knots[cell + 1]) / 2 for cell in range(32)]
        moments, masses = np.transpose([*exits, *zip(middles, in_cell, strict=True)])

        def survival(time):
            product = 1.0
            for moment, mass in deaths.items():
                if moment <= time:
                    product *= 1 - mass / masses[moments >= moment].sum()
            for cell, middle in enumerate(middles):
                passed = min((time - knots[cell]) / (knots[cell + 1] - knots[cell]), 1)
                if passed > 0:
                    product *= 1 - passed * in_cell[cell] / masses[moments >= middle].sum()
            return product

        return np.array([1 - survival(time) for time in times])
