"""A simulation's results as a table."""

from collections.abc import Callable

import pandas as pd

from dsengine.report.text import NO_VALUE, number, percent, points
from dsengine.simulation.variants import VARIANTS

MEASURES = {"bias": "Bias (points)", "sd": "SD (points)", "coverage": "Coverage (%)"}


def simulation_table(results: pd.DataFrame) -> pd.DataFrame:
    """Each measure with its Monte Carlo error, and the paper's value where there is one."""
    formats: dict[str, Callable[[float], str]] = {
        "bias": lambda value: points(value, 2, signed=True),
        "sd": lambda value: points(value, 2),
        "coverage": points,
    }
    table = {
        "Estimator": [VARIANTS[key].name for key in results["estimator"]],
        "Years": results["time"].map(number),
        "Truth": results["truth"].map(percent),
    }
    for name, title in MEASURES.items():
        values = results[name].map(formats[name])
        errors = results[f"{name}_mcse"].map(formats["sd" if name == "bias" else name])
        table[title] = values.where(errors == NO_VALUE, values + "\u00a0±\u00a0" + errors)
        if results[f"paper_{name}"].notna().any():
            table[f"Paper's {'SD' if name == 'sd' else name}"] = [
                points(value, signed=name == "bias") for value in results[f"paper_{name}"]
            ]
        if name == "sd":
            table["Mean SE (points)"] = results["mean_se"].map(formats["sd"])
    return pd.DataFrame(table | {"Failed": results["failed"].map(percent)})
