"""The rules that every row of a cohort must obey."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from dsengine.core.arrays import Flags, Floats, Ints
from dsengine.core.errors import Problem
from dsengine.core.times import later

PAPER_NAMES = {
    "lost": "robs",
    "traced": "s",
    "time": "x",
    "event": "delta",
    "dropout_time": "l",
    "potential": "c",
    "probability": "probability",
}


@dataclass(frozen=True)
class RowProblem(Problem):
    """A problem whose rows can be excluded. Saved analyses name its `kind`: never change one."""

    kind: str = ""
    fault_alone: str = ""  # for a report, where `fault` quotes cells, which may be IDs
    # If `rows` are those of another table: for each, its patient's row in the table of patients.
    patients: tuple[int, ...] | None = None

    @property
    def patient_rows(self) -> tuple[int, ...]:
        return self.rows if self.patients is None else self.patients


def contradictions(
    *,
    lost: Flags,
    traced: Flags,
    not_found: Flags,
    time: Floats,
    event: Floats,
    dropout_time: Floats,
    potential: Floats | None,
    probability: Floats | None,
    rows: Ints,
    names: Mapping[str, str],
) -> list[RowProblem]:
    """Every rule that some row breaks. Arguments are as for `build_cohort`."""
    problems = []

    def refuse(role: str, kind: str, broken: Flags, fault: str, remedy: str) -> None:
        if broken.any():
            column = names.get(role, PAPER_NAMES[role])
            found = tuple(rows[broken].tolist())
            problems.append(RowProblem(column, fault, remedy, found, f"{role}:{kind}"))

    for role, values in (("time", time), ("dropout_time", dropout_time), ("potential", potential)):
        if values is not None:
            remedy = "Times count from enrolment: correct the value or the enrolment date."
            refuse(role, "negative", values < 0, "a negative time", remedy)
            refuse(
                role, "infinite", np.isposinf(values), "an infinite time", "Enter the real time."
            )
    refuse(
        "event",
        "code",
        ~np.isnan(event) & (event != 0) & (event != 1),
        "an event code that is not 0 or 1",
        "Use 1 for died and 0 for alive.",
    )
    refuse(
        "traced",
        "not-lost",
        (traced | not_found) & ~lost,
        "traced but not lost",
        "Mark them as lost: whoever was sought stays lost, even if they came back.",
    )
    for role, values in (("time", time), ("event", event)):
        refuse(
            role,
            "traced-blank",
            lost & traced & np.isnan(values),
            "traced without an outcome",
            "Enter what tracing found, or mark them as not found.",
        )
        refuse(
            role,
            "in-view-blank",
            ~lost & np.isnan(values),
            "no outcome for a patient who stayed in view",
            "Enter the outcome, or mark them as lost.",
        )
        refuse(
            role,
            "untraced",
            lost & ~traced & ~np.isnan(values),
            "an outcome for a lost patient who was not traced",
            "Mark them as traced, or leave the outcome blank.",
        )
    refuse(
        "dropout_time",
        "blank",
        lost & np.isnan(dropout_time),
        "no dropout time for a lost patient",
        "Enter the time of their last visit.",
    )
    refuse(
        "time",
        "before-dropout",
        lost & later(dropout_time, time),
        "an outcome before the dropout",
        "Correct one of the two times. A patient who died in care is not lost.",
    )
    if potential is not None:
        remedy = "Correct the time, or the end of follow-up."
        beyond = later(time, potential)
        refuse("potential", "blank", np.isnan(potential), "no potential follow-up", "Enter it.")
        refuse(
            "time",
            "death-after-closing",
            beyond & (event == 1),
            "a death after the end of follow-up",
            remedy,
        )
        refuse(
            "time",
            "alive-after-closing",
            beyond & (event != 1),
            "seen alive after the end of follow-up",
            remedy,
        )
        refuse(
            "dropout_time",
            "after-closing",
            lost & later(dropout_time, potential),
            "a dropout after the end of follow-up",
            remedy,
        )
    if probability is not None:
        refuse(
            "probability",
            "range",
            lost & ~((probability > 0) & (probability <= 1)),
            "a selection probability that is not above 0 and at most 1",
            "Give every lost patient's chance of being chosen, such as 0.2, or drop this column. "
            "If some had no chance, state who was eligible.",
        )
    return problems


def covariate_gaps(
    covariates: pd.DataFrame,
    baseline: tuple[str, ...],
    at_dropout: tuple[str, ...],
    lost: Flags,
    rows: Ints,
) -> list[Problem]:
    """Missing or infinite values where a model needs one."""
    problems: list[Problem] = []
    for name in (*baseline, *at_dropout):
        column = covariates[name]
        gaps = column.isna().to_numpy()
        if name not in baseline:
            gaps = gaps & lost
        if pd.api.types.is_float_dtype(column):
            gaps = gaps | np.isinf(column.to_numpy())
        if gaps.any():
            remedy = "Fill in the values, or leave this covariate out."
            problems.append(Problem(name, "no usable value", remedy, tuple(rows[gaps].tolist())))
    return problems
