"""Deaths per 100 person-years, and the factor by which clinic records understate them."""

from collections.abc import Sequence
from itertools import cycle, pairwise

import numpy as np
import pandas as pd

from dsengine.core.plurals import in_words
from dsengine.estimation.measures.rates import FACTOR_COLUMNS
from dsengine.report.figures.intervals import (
    CORRECTED,
    MOST_NAMES,
    Marks,
    interval_figure,
    records_marks,
)
from dsengine.report.parts import Notes, Part, Picture, Section, Table, Text
from dsengine.report.sections.curve_notes import notes_of_groups
from dsengine.report.sections.groupings import band_notes, hidden_groups
from dsengine.report.tables.cells import LIMITS, cells, large_enough, without_small
from dsengine.report.text import confidence, decimal, interval_words, rate_interval, time_labels
from dsengine.study.answers.groups import has_few_groups, usable_groupings
from dsengine.study.answers.rates import Rates, chosen_periods
from dsengine.study.study import Study

TITLE = "Death rates"
MEASURE = "Deaths per 100 person-years"
METHOD = (
    "Death rates are deaths over person-time, with each traced patient weighted by the inverse of "
    "their chance of being traced; the correction factor is their ratio to the rate in clinic "
    "records, and errors are from the influence function."
)


def section(study: Study) -> Section:
    periods, columns = chosen_periods(study), usable_groupings(study)
    asked = [
        (None, ()),
        *([(None, periods)] if periods else []),
        *((column, ()) for column in columns),
    ]
    main = [step.rates(*question) for step, question in study.in_steps(asked)]
    few = [column for column in columns if periods and has_few_groups(study, column)]
    parts = rate_parts(study, main, study.rates())
    if few:
        crossed = [step.rates(column, periods) for step, column in study.in_steps(few)]
        parts += (rate_table(study, crossed, "Death rates by group and period"),)
    sentences = [_headline(study, main[0]), *([_by_period(study, main[1])] if periods else [])]
    return Section(TITLE, parts, METHOD, (Text(TITLE, "heading"), Text(" ".join(sentences))))


def rate_parts(study: Study, answers: Sequence[Rates], overall: Rates) -> tuple[Part, ...]:
    drawn = [
        each for each in answers if each.column is None or has_few_groups(study, each.column)
    ] or answers
    _, table, labels = _rows(study, drawn)
    rate, lower, upper, naive = table[["rate", *LIMITS, "naive"]].to_numpy().T
    marks = [
        records_marks(naive, cells(table, _rate, "naive")),
        Marks(CORRECTED, rate, cells(table, rate_interval, "rate", *LIMITS), limits=(lower, upper)),
    ]
    level = confidence(study.analysis.settings.level)
    hidden = hidden_groups(study, [each.column for each in answers if each.column])
    notes = {label: own for each in (overall, *answers) for label, own in each.notes.items()}
    return (
        Text(_headline(study, overall), "lead"),
        Picture(
            TITLE,
            interval_figure(labels, marks, MEASURE, side_by_side=len(labels) > MOST_NAMES),
            f"Bars are {level} confidence intervals.",
        ),
        Notes(
            [
                *notes_of_groups(
                    {label: own for label, own in notes.items() if label not in hidden}
                ),
                *band_notes(study, [each.column for each in answers if each.column]),
            ]
        ),
        rate_table(study, answers, TITLE),
    )


def rate_table(study: Study, answers: Sequence[Rates], title: str) -> Table:
    values, table, labels = _rows(study, answers)
    count = study.disclosure.count
    shown = {
        "Patients and period": labels,
        "Deaths recorded": cells(table, count, "deaths_recorded"),
        "Deaths traced": cells(table, count, "deaths_traced"),
        "Corrected rate": cells(table, rate_interval, "rate", *LIMITS),
        "Clinic records": cells(table, rate_interval, "naive", "naive_lower", "naive_upper"),
        "Correction factor": cells(table, rate_interval, *FACTOR_COLUMNS),
    }
    caption = (
        f"{MEASURE}, with {confidence(study.analysis.settings.level)} confidence intervals. "
        "Multiply a rate from clinic records by the correction factor to get the corrected rate. "
        "Deaths are counted without weights."
    )
    return Table(title, pd.DataFrame(shown), values, caption)


def _rows(study: Study, answers: Sequence[Rates]) -> tuple[pd.DataFrame, pd.DataFrame, list[str]]:
    """The values, those that may be shown, and each row's label."""
    frames, labels = [], []
    for each in answers:
        frame = each.table.assign(by=each.column or "", group=each.table.get("group", ""))
        periods = _period_labels(study, sorted(set(frame["end"]))[:-1])
        groups = [f"{each.column}: {name}" if each.column else "" for name in frame["group"]]
        labels += [
            ", ".join(filter(None, [group, period if not group else period.lower()])) or "Everyone"
            for group, period in zip(groups, cycle(periods))
        ]
        frames.append(frame[["by", "group", *frame.columns.drop(["by", "group"])]])
    values = pd.concat(frames, ignore_index=True)
    shown = without_small(large_enough(values, study.disclosure), study.disclosure)
    return values, shown, [labels[at] for at in shown.index]


def _period_labels(study: Study, cuts: Sequence[float]) -> list[str]:
    if not cuts:
        return [""]
    ends = time_labels(cuts, study.cohort.unit)
    middle = (f"{start.partition(' ')[0]} to {end}" for start, end in pairwise(ends))
    return [f"First {ends[0]}", *middle, f"After {ends[-1]}"]


def _rate(value: float) -> str:
    return decimal(value, 1)


def _headline(study: Study, overall: Rates) -> str:
    row = without_small(overall.table, study.disclosure).iloc[0]
    if np.isnan(row["rate"]):
        return (
            f"Clinic records show {_rate(row['naive'])} deaths per 100 person-years. No corrected "
            "rate can be given."
        )
    interval = interval_words(
        study.analysis.settings.level, _rate(row["lower"]), _rate(row["upper"])
    )
    rate = f"{_rate(row['rate'])} deaths per 100 person-years ({interval})"
    if not study.cohort.lost.any():
        return f"There were {rate}. Nobody was lost, so nothing needs correcting."
    if np.isnan(row["factor"]):
        return f"The corrected rate is {rate}."
    factor = (
        f"{_rate(row['factor'])} times ({_rate(row['factor_lower'])} to "
        f"{_rate(row['factor_upper'])})"
    )
    return (
        f"The corrected rate is {rate}. That is {factor} the rate of {_rate(row['naive'])} in "
        "clinic records."
    )


def _by_period(study: Study, answer: Rates) -> str:
    _, table, labels = _rows(study, [answer])
    rates = [
        f"{_rate(rate)} ({label.lower()})"
        for rate, label in zip(table["rate"], labels, strict=True)
        if np.isfinite(rate)
    ]
    return f"By time since {study.cohort.design.origin} it is {in_words(rates)}." if rates else ""
