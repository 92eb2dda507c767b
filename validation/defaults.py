"""Every estimator at the product's own settings, against the known truth."""

from collections.abc import Callable

import pandas as pd

from dsengine.estimation.estimators import ESTIMATORS
from dsengine.simulation.generators import EXAMPLE_SIZE, MODELS
from dsengine.simulation.runs import Simulation
from validation.runs import SEED, run
from validation.tables import flagged, markdown, points, verdict

DEDUCTIVE = ("de-cox", "de-ln")
CLINIC_ESTIMATORS = ("de-cox", "de-cox-fixed-step", "de-ln", "de-ln-fixed-step")
CLINIC_ESTIMATORS += tuple(key for key in ESTIMATORS if key not in DEDUCTIVE)
MEASURES = ("bias", "sd", "mean_se", "coverage")

Judge = Callable[[pd.Series], list[str]]


def clinic(replicates: int) -> str:
    parts = []
    for gamma in (None, 2, 1):
        table = run(
            Simulation("clinic", EXAMPLE_SIZE, replicates, CLINIC_ESTIMATORS, None, gamma, SEED)
        )
        judge = misses_on_clinic if gamma is None else _no_target
        parts += [f"### γ = {gamma or '∞'}", _by_time(table, judge)]
        if gamma is None:
            target = (
                "`dr` and `km-w` have bias under 0.3 points and coverage of 93–97%, and with the "
                "scaled step the deductive estimators' mean SE is within 15% of their SD"
            )
            parts.append(verdict(_misses(table, judge), target))
        parts.append(f"Replicates without an estimate: at most {points(table['failed'].max())}%.")
    return "\n\n".join(parts)


def misses_on_clinic(row: pd.Series) -> list[str]:
    missed = {}
    if row.estimator in ("dr", "km-w"):
        missed = {"bias": abs(row.bias) >= 0.003, "coverage": not 0.93 <= row.coverage <= 0.97}
    if row.estimator in DEDUCTIVE:
        missed = {"mean_se": abs(row.mean_se / row.sd - 1) > 0.15}
    return [name for name, is_missed in missed.items() if is_missed]


def five_levels(replicates: int) -> str:
    def judge(row: pd.Series) -> list[str]:
        return ["bias"] if row.estimator in DEDUCTIVE and abs(row.bias) >= 0.005 else []

    table = run(Simulation("gm1-levels", 2000, replicates, (*DEDUCTIVE, "dr", "km-c"), seed=SEED))
    target = "the deductive estimators' bias is under 0.5 points"
    return f"{_by_time(table, judge)}\n\n{verdict(_misses(table, judge), target)}"


def paper_models(replicates: int) -> str:
    tables = [
        run(Simulation(m, 500, replicates, tuple(ESTIMATORS), seed=SEED)) for m in ("gm1", "gm2")
    ]
    rows = [
        (f"`{first.estimator}`", _cell(first, []), _cell(second, []))
        for first, second in zip(*(table.itertuples() for table in tables), strict=True)
    ]
    return markdown(["estimator", "GM-1", "GM-2"], rows)


def small_cohorts(replicates: int) -> str:
    rows = []
    for model in MODELS:
        table = run(Simulation(model, 50, replicates, tuple(ESTIMATORS), seed=SEED))
        failed = table.groupby("estimator", sort=False)["failed"].max()
        rows.append((model, *(flagged(points(share), share >= 0.01) for share in failed)))
    return markdown(["model", *(f"`{key}`" for key in ESTIMATORS)], rows)


def _no_target(row: pd.Series) -> list[str]:
    return []


def _cell(row: pd.Series, missed: list[str]) -> str:
    return " / ".join(
        flagged(points(getattr(row, name), 1 if name == "coverage" else 2), name in missed)
        for name in MEASURES
    )


def _by_time(table: pd.DataFrame, judge: Judge) -> str:
    truths = table.groupby("time")["truth"].first()
    return markdown(
        ["estimator", *(f"t = {t:g} (truth {points(truth)})" for t, truth in truths.items())],
        [
            (f"`{key}`", *(_cell(row, judge(row)) for row in rows.itertuples()))
            for key, rows in table.groupby("estimator", sort=False)
        ],
    )


def _misses(table: pd.DataFrame, judge: Judge) -> list[str]:
    return [
        f"`{row.estimator}` at t = {row.time:g}, {name.replace('_', ' ')}"
        for row in table.itertuples()
        for name in judge(row)
    ]
