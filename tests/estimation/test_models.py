import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from lifelines import LogNormalAFTFitter
from numpy.testing import assert_allclose
from scipy.optimize import approx_fprime, minimize
from scipy.special import expit
from scipy.stats import norm, zscore

from dsengine.core.errors import InputError
from dsengine.estimation.models import coarsening, fitting
from dsengine.estimation.models.covariates import design_matrix
from dsengine.estimation.models.cox import fit_cox
from dsengine.estimation.models.lognormal import fit_lognormal
from dsengine.estimation.models.mixture import Observations, log_likelihoods
from dsengine.estimation.models.selection import fit_selection
from tests.estimation.cohorts import cohort_of, ten_patients, tied_frame


@pytest.fixture(scope="module")
def known():
    return tied_frame(200).dropna(subset="x").reset_index(drop=True)


def parts(frame, names):
    design = design_matrix(cohort_of(frame, names), names, np.ones(len(frame), dtype=bool))
    return design, frame["x"].to_numpy(), frame["delta"].to_numpy() == 1


def test_weighted_cox_equals_statsmodels_on_repeated_rows(known):
    weights = np.random.default_rng(0).integers(1, 4, len(known))
    ours = fit_cox("", *parts(known, ["z", "band"]), weights.astype(float)).summary
    repeated = known.loc[known.index.repeat(weights)]
    theirs = sm.PHReg(repeated["x"], repeated[["z", "band"]], status=repeated["delta"]).fit()
    assert_allclose(ours.coefficients, theirs.params, atol=1e-8)
    assert_allclose(ours.standard_errors, theirs.bse, atol=1e-6)


def test_lognormal_equals_lifelines(known):
    design, time, died = parts(known, ["z", "band"])
    ours = fit_lognormal("", design, np.log(time), died)
    theirs = LogNormalAFTFitter().fit(known[["z", "band", "x", "delta"]], "x", "delta")
    assert_allclose(ours.summary.coefficients, theirs.params_["mu_"][["z", "band"]], atol=1e-4)
    errors = theirs.standard_errors_["mu_"][["z", "band"]]
    assert_allclose(ours.summary.standard_errors, errors, atol=1e-4)
    assert np.log(ours.sigma) == pytest.approx(theirs.params_["sigma_"].iloc[0], abs=1e-4)


def test_selection_equals_a_binomial_glm():
    frame = tied_frame(200)
    lost = frame[frame["robs"] == 0]
    theirs = sm.GLM(lost["s"], sm.add_constant(lost[["z", "l"]]), sm.families.Binomial()).fit()
    ours = fit_selection(cohort_of(frame, ["z"]))
    assert_allclose(ours.probability[lost.index], theirs.fittedvalues, atol=1e-8)
    assert (ours.probability[frame["robs"] == 1] == 1).all()
    flat = fit_selection(cohort_of(frame, ["z"]), ())
    assert_allclose(flat.probability[lost.index], lost["s"].mean())


def test_known_probabilities_allow_for_those_not_found():
    frame = tied_frame(200)
    untraced = frame.index[(frame["robs"] == 0) & (frame["s"] == 0)]
    chances = np.random.default_rng(0).uniform(0.5, 1, len(frame))
    cohort = cohort_of(frame, probability=chances, not_found=frame.index.isin(untraced[:10]))
    found = frame["s"].sum() / (frame["s"].sum() + 10)
    assert_allclose(
        fit_selection(cohort, ()).probability[cohort.traced], found * chances[cohort.traced]
    )


def test_selection_names_an_unknown_covariate():
    with pytest.raises(InputError, match='"weight"'):
        fit_selection(cohort_of(tied_frame()), ("weight",))


def test_separation_falls_back_to_a_penalised_fit(known):
    frame = known.assign(marker=known["delta"])
    design, time, died = parts(frame, ["marker"])
    for model in (fit_cox("", design, time, died), fit_lognormal("", design, np.log(time), died)):
        # The censored carry no deaths, so the plain likelihood has no maximum.
        assert model.summary.fallback == fitting.PENALISED
        assert np.abs(model.summary.coefficients).max() < 10


def test_penalised_cox_has_a_standard_normal_prior_per_sd(known):
    design, time, died = parts(known.assign(marker=known["delta"]), ["marker"])
    model = sm.PHReg(time, zscore(1.0 * died)[:, None], status=died)
    best = minimize(lambda slope: slope @ slope / 2 - model.loglike(slope), [0.0]).x
    assert_allclose(fit_cox("", design, time, died).summary.coefficients, best / died.std(), 1e-5)


def test_penalised_lognormal_has_a_prior_and_an_extra_residual(known):
    design, time, died = parts(known.assign(marker=known["delta"]), ["marker"])

    def loss(p):
        law = p[0] + p[1] * zscore(1.0 * died), np.exp(p[2])
        each = np.where(died, norm.logpdf(np.log(time), *law), norm.logsf(np.log(time), *law))
        return (p[1] ** 2 + 0.5**2) / law[1] ** 2 / 2 - each.sum()

    best = minimize(loss, np.zeros(3)).x
    ours = fit_lognormal("", design, np.log(time), died)
    assert_allclose([ours.intercept, *ours.coefficients, np.log(ours.sigma)], best, atol=1e-5)


def test_penalised_selection_leaves_the_intercept_free():
    frame = tied_frame(200).query("robs == 0")
    traced = frame["s"].to_numpy()
    terms = sm.add_constant(zscore(1.0 * traced))
    best = minimize(lambda p: p[1] ** 2 / 2 - sm.Logit(traced, terms).loglike(p), np.zeros(2)).x
    ours = fit_selection(cohort_of(frame.assign(marker=1.0 * traced), ["marker"], ()))
    assert_allclose(ours.probability, expit(terms @ best), atol=1e-5)


def test_the_commonest_level_is_the_reference():
    frame = ten_patients().assign(site=pd.Categorical(list("abbbbbbccc")))
    assert set(parts(frame, ["site"])[0].terms) == {"site: a", "site: c"}


def test_redundant_covariates_are_named_and_change_nothing(known):
    frame = known.assign(twice=2 * known["z"] + 1, same=0.1)
    ours = fit_cox("", *parts(frame, ["z", "twice", "same"])).summary
    assert (ours.left_out, ours.fallback) == (("twice", "same"), None)
    assert ours.coefficients[0] == pytest.approx(
        fit_cox("", *parts(frame, ["z"])).summary.coefficients[0]
    )


def test_a_level_that_nobody_traced_has_is_penalised():
    frame = tied_frame(200)
    untraced = (frame["robs"] == 0) & (frame["s"] == 0)
    frame["far"] = pd.Categorical(np.where(untraced & (frame["z"] > 0), "yes", "no"))
    assert fit_selection(cohort_of(frame, ["far"])).summary.fallback == fitting.PENALISED


def test_the_last_resort_has_no_covariates(known):
    def only_without(columns, penalised):
        return None if columns.size else fitting.Maximum(np.empty(0), np.empty((0, 0)))

    regression = fitting.fit_with_fallback(parts(known, ["z"])[0], only_without)
    assert regression.fallback == fitting.NO_COVARIATES
    assert not regression.used.any()


@pytest.mark.parametrize(
    "lost, traced, died", [(0, 0, 0), (0, 0, 1), (1, 0, 0), (1, 1, 0), (1, 1, 1)]
)
def test_mixture_derivatives_equal_finite_differences(lost, traced, died):
    flags = (np.array([bool(flag)]) for flag in (lost, traced, died))
    data = Observations(*flags, np.array([0.4]), np.array([-0.3]))
    at = np.random.default_rng(0).normal(0, 0.5, 7)
    _, slopes, curvatures = log_likelihoods(data, at[:, None])
    hessian = np.zeros((7, 7))
    for (row, column), value in curvatures.items():
        hessian[row, column] = hessian[column, row] = value[0]
    value, gradient = (lambda x, i=i: log_likelihoods(data, x[:, None])[i][..., 0] for i in (0, 1))
    assert_allclose(slopes[:, 0], approx_fprime(at, value), atol=1e-5)
    assert_allclose(hessian, approx_fprime(at, gradient), atol=1e-5)


def test_coarsening_by_hand(monkeypatch):
    monkeypatch.setattr(coarsening, "DEATH_POINTS", 2)
    monkeypatch.setattr(coarsening, "OTHER_POINTS", 1)
    time = np.array([1, 2, 4, 5, 8, 9, 12, 20, 3, 10, 19.0])
    died = np.arange(11) < 8
    monkeypatch.setattr(coarsening, "MAX_DISTINCT_TIMES", 11)
    assert coarsening.coarsen(time, died)[0].tolist() == time.tolist()
    monkeypatch.setattr(coarsening, "MAX_DISTINCT_TIMES", 10)
    # Deaths go to their ends and quartiles, 1, 4, 12 and 20. The censored may also go to 8,
    # the median of all times. A time midway between two points goes down.
    assert coarsening.coarsen(time, died)[0].tolist() == [1, 1, 4, 4, 4, 12, 12, 20, 4, 8, 20]
