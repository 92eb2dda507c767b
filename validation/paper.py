"""The paper's Table 1 and its three simulation tables, at its settings."""

import numpy as np
import pandas as pd

from dsengine.core.settings import Settings
from dsengine.simulation.generators import MODELS, simulate_frame
from dsengine.simulation.published import SIZES, TIME
from dsengine.simulation.runs import Simulation
from validation.runs import SEED, run
from validation.tables import failures, markdown, points

DESCRIBED_PATIENTS = 1_000_000
PRINTED_DESCRIPTION = {
    "P(T > 0.7), %": ("77.1", "58.8"),
    "Share of patients who are dropouts": ("0.43", "0.36"),
    "Share of dropouts who are traced": ("0.65", "0.73"),
    "π, 10th and 90th percentiles": ("0.50, 0.80", "0.65, 0.81"),
    "Share of known outcomes that are deaths": ("0.70", "0.48"),
    "X, 10th and 90th percentiles": ("0.53, 1.18", "0.15, 3.59"),
    "Partial correlation of T and C, given Z and dropout status": ("0.02", "0.24"),
    "Partial correlation of T and C among dropouts, given Z and L": ("0.00", "0.12"),
}
TABLES = {
    "Table 2: five estimators": ("de-cox", "de-ln", "par", "km-s", "km-c"),
    "Table 3: a wrong selection model": ("de-cox", "de-cox-wrong-s", "de-ln", "de-ln-wrong-s"),
    "Table 4: α fixed at 0": ("de-cox", "de-cox-alpha0", "de-ln", "de-ln-alpha0"),
}


def description(replicates: int) -> str:
    first, second = _describe("gm1"), _describe("gm2")
    rows = [
        (label, ours_1, printed[0], ours_2, printed[1])
        for (label, printed), ours_1, ours_2 in zip(
            PRINTED_DESCRIPTION.items(), first, second, strict=True
        )
    ]
    return markdown(["Quantity", "GM-1", "GM-1, paper", "GM-2", "GM-2, paper"], rows)


def _describe(model: str) -> list[str]:
    # With one seed, the frame is the observed part of this population.
    people = MODELS[model].draw(np.random.default_rng(SEED), DESCRIBED_PATIENTS)
    frame = simulate_frame(model, DESCRIBED_PATIENTS, SEED)
    lost, z = frame["robs"].to_numpy() == 0, frame["z"].to_numpy()
    times = np.c_[people.death, people.potential]
    figures = [
        lost.mean(),
        frame["s"][lost].mean(),
        np.quantile(people.tracing_chance[lost], [0.1, 0.9]),
        frame["delta"].mean(),
        frame["x"].quantile([0.1, 0.9]),
        _partial_correlation(times, np.c_[z, lost]),
        _partial_correlation(times[lost], np.c_[z, people.dropout][lost]),
    ]
    texts = [", ".join(points(x / 100, 2) for x in np.atleast_1d(values)) for values in figures]
    return [points(float(np.mean(people.death > TIME))), *texts]


def _partial_correlation(pair: np.ndarray, given: np.ndarray) -> float:
    precision = np.linalg.inv(np.cov(np.c_[pair, given].T))
    return float(-precision[0, 1] / np.sqrt(precision[0, 0] * precision[1, 1]))


def simulations(replicates: int) -> str:
    keys = tuple(dict.fromkeys(key for table in TABLES.values() for key in table))
    settings = Settings().as_in_paper()
    results = {
        (model, size): run(Simulation(model, size, replicates, keys, seed=SEED, settings=settings))
        for model in ("gm1", "gm2")
        for size in SIZES
    }
    cells = {
        (model, size, row.estimator): " / ".join(
            _beside_paper(row, name) for name in ("bias", "coverage", "sd")
        )
        for (model, size), table in results.items()
        for row in table.itertuples()
    }
    parts = [
        f"### {title}\n\n"
        + markdown(
            ["Model", "n", *(f"`{key}`" for key in columns)],
            [(*cell, *(cells[*cell, key] for key in columns)) for cell in results],
        )
        for title, columns in TABLES.items()
    ]
    return "\n\n".join([*parts, failures(pd.concat(results.values()))])


def _beside_paper(row: pd.Series, name: str) -> str:
    sign = -1 if name == "bias" else 1  # the paper prints the bias of survival
    return f"{points(sign * getattr(row, name))} ({points(sign * getattr(row, f'paper_{name}'))})"
