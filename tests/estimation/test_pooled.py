"""The deductive estimator on pooled patients."""

import numpy as np
import pandas as pd
from numpy.testing import assert_allclose
from statsmodels.duration.hazard_regression import PHReg

from dsengine.core.restriction import restrict
from dsengine.core.settings import Settings
from dsengine.estimation.engine import estimate_curve
from dsengine.simulation.generators import simulate_cohort, simulate_frame
from tests.estimation.cohorts import cohort_of


def test_de_pooled_is_de_cox_on_groups_made_by_statsmodels_scores():
    frame = simulate_frame("clinic", 700, seed=2)
    frame = frame[frame.x.notna()].head(400).reset_index(drop=True)  # so that every weight is 1
    scores = pd.DataFrame(
        {
            name: frame[["age", "cd4"]] @ PHReg(frame.x, frame[["age", "cd4"]], event).fit().params
            for name, event in (("death", frame.delta), ("end", 1 - frame.delta))
        }
    )
    tenth = pd.qcut(scores.death, 10, labels=False)
    half = scores.end > scores.end.groupby(tenth).transform("median")
    pooled = frame.join(scores.groupby([tenth, half]).transform("mean"))
    ours = estimate_curve(cohort_of(frame, ["age", "cd4"]), "de-pooled", [1, 2], Settings())
    theirs = estimate_curve(cohort_of(pooled, ["death", "end"]), "de-cox", [1, 2], Settings())
    assert len(frame) == 400
    assert_allclose([ours.mortality, ours.se], [theirs.mortality, theirs.se], atol=1e-7)


def test_de_pooled_keeps_the_real_covariates_in_the_selection_model():
    curve = estimate_curve(simulate_cohort("clinic", 900), "de-pooled", [1], Settings())
    assert curve.models[0].terms == ("age", "cd4", "l")
    assert curve.models[-1].terms == ("Death score", "Follow-up score")


def test_the_example_curve_no_longer_leaps_under_a_limit():
    cohort = restrict(simulate_cohort("clinic", 1773, whole_days=True), 365)
    times = np.linspace(0, 900, 19)
    leaps = {
        key: np.diff(estimate_curve(cohort, key, times, Settings()).mortality).max()
        for key in ("de-cox", "de-pooled")
    }
    assert leaps["de-pooled"] < 0.05 and leaps["de-cox"] > 0.15
