"""Questions that a form exports as one column for each box that can be ticked."""

import re
from dataclasses import replace

import numpy as np
import pyarrow as pa

from dsengine.intake.roles.codes import is_flag, rows_saying
from dsengine.intake.roles.vocabulary import TICKED_TOGETHER, idea_of
from dsengine.intake.values.column import Column, text_column
from dsengine.intake.values.table import Table

# REDCap's raw names and its labels.
_BOX = re.compile(r"(.+?)___(\w+)|(.+?):?\s*\(choice=['\"]?(.+?)['\"]?\)")


def with_boxes_joined(table: Table) -> Table:
    """Each question gains one column of the choices that are ticked. The boxes stay, as copies."""
    questions: dict[str, dict[str, Column]] = {}
    copies = []
    for name, column in table.columns.items():
        if box := _BOX.fullmatch(name):
            question, choice = filter(None, box.groups())
            if column.levels <= 2 and question not in table.columns:
                questions.setdefault(question, {})[choice.replace("_", " ")] = column
        elif name.rpartition("/")[0] in table.columns and is_flag(column):  # Kobo has both
            copies.append(column)
    copies += [column for boxes in questions.values() for column in boxes.values()]
    joined = (_joined(question, boxes) for question, boxes in questions.items())
    return table.with_columns(*(replace(column, is_copy=True) for column in copies), *joined)


def _joined(question: str, boxes: dict[str, Column]) -> Column:
    ticked = np.array([box.filled & ~rows_saying(box, "no") for box in boxes.values()])
    choices = np.array(list(boxes))
    patterns, index = np.unique(ticked, axis=1, return_inverse=True)
    texts = [TICKED_TOGETHER.join(choices[pattern]) for pattern in patterns.T]
    if len(boxes) == 1 and idea_of(choices[0]) == "yes":
        return replace(next(iter(boxes.values())), name=question)
    return text_column(question, pa.array(texts, pa.string()).take(index.ravel()))
