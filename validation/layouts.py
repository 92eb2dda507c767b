"""What the first answers give for exports in a language that the reader does not know."""

import codecs
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import dsengine
from dsengine.intake.formats.source import Source
from dsengine.intake.mapping import FileMapping
from validation.tables import markdown

LAYOUTS = Path(__file__).parents[1] / "tests" / "cases" / "layouts"
RIGHT, TOLERANCE, ROUNDS = (0.0849, 0.1445), 0.003, 3
# The shares of the column names, and of the columns of words, that are disguised.
DISGUISES = {
    "A third of the names": (1 / 3, 0.0),
    "All the names": (1.0, 0.0),
    "A third of the names and of the words": (1 / 3, 1 / 3),
}
ENDS = ("Right", "Waits for a choice", "Refused", "No estimate", "Further off")


def section(replicates: int) -> str:
    rows = []
    for label, shares in DISGUISES.items():
        random, ends = np.random.default_rng(0), Counter[str]()
        for folder in sorted(LAYOUTS.iterdir()):
            window = {"closing_window": 85} if folder.name == "stset" else {}
            for _ in range(1 if shares[0] == 1 else max(replicates // 200, 1)):
                ends[by_first_answers(disguised(folder, random, *shares), window)] += 1
        rows.append([label, ends.total(), *(ends[end] for end in ENDS)])
    return markdown(["Disguised", "Exports", *ENDS], rows)


def disguised(
    folder: Path, random: np.random.Generator, of_names: float, of_words: float
) -> dict[str, pd.DataFrame]:
    source = Source.of_files([(path.read_bytes(), path.name) for path in sorted(folder.iterdir())])
    tables = source.readable(FileMapping())
    frames = {name: table.frame(np.arange(len(table))) for name, table in tables.items()}
    for column in sorted({column for frame in frames.values() for column in frame}):
        hides_name, hides_words = random.random(2) < (of_names, of_words)
        for frame in (frame for frame in frames.values() if column in frame):
            if hides_words and not frame[column].str.contains(r"\d").any():
                frame[column] = frame[column].map(_foreign)
            if hides_name:
                frame.rename(columns={column: _foreign(column)}, inplace=True)
    return frames


def _foreign(text: str) -> str:
    return codecs.encode(text, "rot13")


def by_first_answers(tables: dict[str, pd.DataFrame], options: dict[str, Any]) -> str:
    for _ in range(ROUNDS + 1):
        try:
            result = dsengine.estimate(tables, estimators="km-w", times=[1, 2], **options)
        except dsengine.InputError as error:
            if not any(problem.choices for problem in error.problems):
                return "Refused"
            for problem in (problem for problem in error.problems if problem.answers):
                options = merged(options, problem.answers[0])
            continue
        errors = np.abs(result.table["mortality"].to_numpy() - RIGHT)
        if np.isnan(errors).all():
            return "No estimate"
        return "Right" if (errors <= TOLERANCE).all() else "Further off"
    return "Waits for a choice"


def merged(old: Any, new: Any) -> Any:
    if isinstance(new, dict):
        return (old or {}) | {key: merged((old or {}).get(key), own) for key, own in new.items()}
    return list(dict.fromkeys((old or []) + new)) if isinstance(new, list) else new
