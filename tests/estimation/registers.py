"""The cohorts on which the sites, rates, hazard ratios and states of care are tested."""

from dataclasses import replace

import pandas as pd

import dsengine
from dsengine.simulation.programme import Programme

REGISTER = Programme(sites=6, transfers=0.3).register(2400, seed=3)
COVARIATES = ["Age", "Sex", "CD4"]
# Of four lost, one is found dead, one in care elsewhere and one in no care. One is not sought.
BY_HAND = pd.DataFrame(
    [
        *[("In care", None, "", 12)] * 4,
        ("Died", None, "", 1),
        ("Transferred out", None, "", 2),
        ("Lost", 3, "Died", 4),
        ("Lost", 3, "Alive, in care elsewhere", 12),
        ("Lost", 3, "Alive, not in care", 12),
        ("Lost", 3, "", None),
    ],
    columns=["Status", "Months to dropout", "Tracing outcome", "Follow-up months"],
)


def load(frame=REGISTER, **options):
    return dsengine.load(frame, **{"baseline": COVARIATES, "estimators": ["km-w"], **options})


def by_hand(frame=BY_HAND):
    return dsengine.load(frame, estimators=["km-w"], selection=[], times=[6], interval="symmetric")


def weighted(cohort, patient, factor):
    weight = cohort.design.weight.copy()
    weight[patient] *= factor
    return replace(cohort, design=replace(cohort.design, weight=weight))
