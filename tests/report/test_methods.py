"""The methods paragraph says what was done, and nothing that was not."""

from dataclasses import replace

import numpy as np
import pytest

from dsengine.core.settings import Settings
from dsengine.estimation.engine import estimate_curve
from dsengine.estimation.estimators import ESTIMATORS
from dsengine.report.sections.methods import methods_paragraph
from dsengine.simulation.generators import simulate_cohort
from dsengine.study.analysis import Analysis

COHORT = simulate_cohort("clinic", 300)
CURVE = estimate_curve(COHORT, "naive", [1], Settings())


def paragraph(estimators=("de-cox", "dr", "naive"), cohort=COHORT, **settings):
    curves = [replace(CURVE, estimator=key) for key in estimators]
    return methods_paragraph(cohort, Analysis(settings=Settings(**settings)), curves)


def test_the_counts_and_covariates_are_the_cohorts():
    lost, traced = COHORT.lost.sum(), COHORT.traced.sum()
    assert f"Of 300 patients, {lost} ({lost / 300:.1%}) were lost" in paragraph()
    assert f"outcome of {traced} of them" in paragraph()
    assert "logistic regression on “age”, “cd4” and “Time to dropout”" in paragraph()


@pytest.mark.parametrize(
    ("settings", "usual", "instead"),
    [
        ({"epsilon": 1e-4}, "scaled to each patient", "fixed at ε = 0.0001"),
        ({"alpha": 0.0}, "solved for at each time", "fixed at α = 0"),
        ({"selection": ()}, "logistic regression", "as one proportion"),
        ({"level": 0.9}, "95%", "90% confidence"),
        ({"interval": "symmetric"}, "gamma intervals", "are symmetric"),
        ({"interval": "loglog"}, "gamma intervals", "log(−log)"),
        ({"bootstrap": 250, "seed": 9}, "Gateaux", "250 bootstrap samples of patients (seed 9)"),
    ],
)
def test_each_setting_changes_its_words(settings, usual, instead):
    assert usual in paragraph() and instead not in paragraph()
    assert instead in paragraph(**settings) and usual not in paragraph(**settings)


def test_every_estimator_has_its_own_paragraph():
    assert len({paragraph([key]) for key in ESTIMATORS}) == len(ESTIMATORS)


def test_settings_that_the_estimators_ignore_go_unsaid():
    text = paragraph(["km-s"], epsilon=1e-4, bootstrap=250, bca_draws=500)
    assert "BCa bootstrap intervals (250 samples" in text  # the bootstrap's number prevails
    assert not any(word in text for word in ("ε", "500 samples", "logistic", "“age”"))


def test_known_probabilities_and_an_estimator_that_could_not_run():
    known = replace(COHORT, probability=np.full(len(COHORT), 0.2))
    assert "known by design" in paragraph(cohort=known)
    assert "logistic" not in paragraph(cohort=known)
    failed = replace(CURVE, estimator="dr", unavailable="Nobody was traced.")
    assert "robust" not in methods_paragraph(COHORT, Analysis(), [failed, CURVE])
