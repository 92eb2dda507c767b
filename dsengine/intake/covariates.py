"""Covariates: which columns can be one, what type each is, and what is done about gaps."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from dsengine.arrays import Flags, Floats
from dsengine.intake.cells import AS_MISSING, Cells
from dsengine.intake.column import Column
from dsengine.intake.dates import written_share
from dsengine.intake.findings import Answer
from dsengine.intake.limits import MOST_LEVELS
from dsengine.intake.mapping import ColumnValue
from dsengine.intake.roles import ROLES, split_header, sureness
from dsengine.intake.words import UNKNOWNS, fold, plain_words, quoted

DROPOUT_TIME = "Time to dropout"  # its name in a file of dates
DROPOUT_ALIASES = ("l", "dropout time", "time to dropout")
HARMLESS_ROLES = ("enrolment", "potential", "probability")  # known whatever becomes of the patient
USUAL_CODES = (99, 999, 9999, 99999, 888, 8888, -1, -9, -88, -99, -999, -9999)
FEWEST_TO_JUDGE = 10


@dataclass(frozen=True, eq=False)
class Covariates:
    frame: pd.DataFrame  # every usable column, with its gaps
    baseline: tuple[str, ...]
    at_dropout: tuple[str, ...]
    categorical: tuple[str, ...]
    dropout_name: str
    not_in_file: tuple[str, ...]  # asked for all the same


def read_covariates(cells: Cells, dropout_time: Floats) -> Covariates:
    mapping, table, findings = cells.findings.mapping, cells.table, cells.findings
    dropout_name = cells.name("dropout_time")
    if "dropout_time" not in cells.roles:
        dropout_name = DROPOUT_TIME + (" (computed)" if DROPOUT_TIME in table.columns else "")
    dropout_columns = [cells.roles.get(role) for role in ("dropout_time", "last_visit")]

    not_in_file = []

    def resolve(names: tuple[str, ...]) -> tuple[str, ...]:
        found = []
        for name in names:
            column = table.find(name)
            is_alias = plain_words(name) in DROPOUT_ALIASES or name == dropout_name
            if column in dropout_columns if column else is_alias:
                found.append(dropout_name)
            elif column:
                found.append(column.name)
            else:
                findings.fault(table.lacks(name, "a covariate"))
                not_in_file.append(name)
        return tuple(dict.fromkeys(found))

    baseline, categorical = resolve(mapping.baseline), resolve(mapping.categorical)
    at_dropout = (dropout_name,) if mapping.at_dropout is None else resolve(mapping.at_dropout)
    at_dropout = tuple(name for name in at_dropout if name not in baseline)
    if dropout_name in baseline:
        findings.fault(
            f'"{dropout_name}" is not known at enrolment. Make it a covariate at dropout instead.'
        )
    columns: dict[str, Floats | pd.Categorical] = {}
    for name, column in table.columns.items():
        chosen = name in baseline + at_dropout
        if name == dropout_name or (not chosen and column in cells.roles.values()):
            continue
        if reason := _objection(cells, column, name in categorical):
            if chosen:
                findings.fault(f'Column "{name}" cannot be a covariate: {reason}.')
        elif (values := _values(cells, column, name in categorical, chosen)) is not None:
            columns[name] = values
    if dropout_name in at_dropout:
        columns[dropout_name] = dropout_time
    frame = pd.DataFrame(columns, index=range(len(table)))
    return Covariates(frame, baseline, at_dropout, categorical, dropout_name, tuple(not_in_file))


def _gaps(cells: Cells, column: Column) -> Flags:
    unknown = column.folded.isin(UNKNOWNS).to_numpy(dtype=bool)
    return ~column.present | unknown | cells.coded_missing(column)


def _is_numeric(cells: Cells, column: Column) -> bool:
    used = ~_gaps(cells, column)
    if column.labelled[used].sum() >= used.sum() / 2:
        return False
    readable = cells.numbers.spellings(column).readable
    return bool(column.sizes[used & readable].sum() > column.sizes[used].sum() / 2)


def _objection(cells: Cells, column: Column, categorical: bool) -> str | None:
    roles = [key for key, other in cells.roles.items() if other is column]
    used = ~_gaps(cells, column)
    levels, filled = int(used.sum()), int(column.sizes[used].sum())
    if any(role not in (*HARMLESS_ROLES, "id") for role in roles):
        return f'it is already "{ROLES[roles[0]].label}", part of what is being estimated'
    if not levels:
        return "it is empty"
    numeric = _is_numeric(cells, column)
    all_differ = filled >= FEWEST_TO_JUDGE and levels > 0.9 * filled
    named_id = sureness(ROLES["id"], column.name) is not None
    named_id |= bool(re.search(r"\b(id|mrn|phone|serial)\b", split_header(column.name)))
    if "id" in roles or (all_differ and (named_id or (numeric and _counts_rows(cells, column)))):
        return "it identifies patients"
    if (numeric and not categorical) or written_share(column) > 0.5:
        return None
    levels = column.folded[used].nunique()
    if filled >= FEWEST_TO_JUDGE and levels > filled / 2:
        return f"it looks like an ID or free text, with {levels:,} values in {filled:,} rows"
    if levels > MOST_LEVELS:
        return f"it has {levels:,} categories, and the limit is {MOST_LEVELS}"
    return None


def _counts_rows(cells: Cells, column: Column) -> bool:
    values = np.sort(cells.numbers.spellings(column).values("point")[column.present])
    return len(values) >= 2 * FEWEST_TO_JUDGE and bool((np.diff(values) == 1).mean() > 0.95)


def _values(
    cells: Cells, column: Column, categorical: bool, chosen: bool
) -> Floats | pd.Categorical | None:
    """None for a column that was not asked for and cannot be read without asking."""
    gaps = _gaps(cells, column)
    if column.name in cells.days:
        values, kind = 1970 + cells.days[column.name] / 365.25, "date"
        cells.findings.note(f'As a covariate, "{column.name}" is in calendar years.')
    elif written_share(column) > 0.5:
        return None
    elif categorical or not _is_numeric(cells, column):
        return _categories(column, gaps)
    elif chosen or cells.numbers.decimal(column):
        values, kind = cells.column_numbers(column), "number"
    else:
        return None
    faulty = ~gaps & ~np.isfinite(values)
    if faulty.any() and not chosen:
        return None
    cells.refuse(
        column.name,
        f"covariate:unreadable:{column.name}",
        column.spread(faulty, False),
        f"not a {kind} ({quoted(column.examples(faulty), 3)})",
        f"Correct it, or treat the column as categories (--categorical). {AS_MISSING}",
    )
    values = np.where(gaps | faulty, np.nan, values)
    if chosen and kind == "number":
        _query_numbers(cells, column, values)
    return column.spread(values, np.nan)


def _categories(column: Column, gaps: Flags) -> pd.Categorical:
    """Spellings that differ only in case or spacing are one category, shown as the commonest."""
    used = np.flatnonzero(~gaps)
    spelling: dict[str, str] = {}
    for position in used[np.argsort(-column.sizes[used], kind="stable")]:
        spelling.setdefault(column.folded[position], column.text[position])
    keys = sorted(spelling)
    codes = np.where(gaps, -1, pd.Index(keys).get_indexer(column.folded))
    return pd.Categorical.from_codes(column.spread(codes, -1), [spelling[key] for key in keys])


def _query_numbers(cells: Cells, column: Column, values: Floats) -> None:
    """Numbers that may not be quantities: a missing code, or the codes of a few categories."""
    mapping, distinct = cells.findings.mapping, np.unique(values[np.isfinite(values)])
    if 3 <= len(distinct) <= 9 and np.isin(distinct, range(10)).all():
        cells.findings.note(f'"{column.name}" is used as a quantity, not as categories.')
    rest = distinct[~np.isin(distinct, USUAL_CODES)]
    for code in distinct[np.isin(distinct, USUAL_CODES)] if len(rest) > 1 else ():
        beyond = max(code - rest[-1], rest[0] - code)
        count = int(column.sizes[values == code].sum())
        piled_up = count >= max(3, 5 * np.median(column.sizes[np.isfinite(values)]))
        lone_negative = code < -1 and rest[0] >= 0
        odd = beyond > np.ptp(rest) / 2 and abs(code) > 1
        odd |= lone_negative or (piled_up and (beyond > 0 or abs(code) >= 999))
        named = ColumnValue(column.name, f"{code:g}")
        real = any(
            one.value == named.value and fold(one.column or column.name) == fold(column.name)
            for one in mapping.real_values
        )
        if odd and not real:
            text = f'"{column.name}={code:g}"'
            as_gap = replace(mapping, missing_codes=(*mapping.missing_codes, named))
            as_real = replace(mapping, real_values=(*mapping.real_values, named))
            cells.findings.ask(
                f'Column "{column.name}" holds {code:g} in {count:,} of its rows, and otherwise '
                f"{rest[0]:g} to {rest[-1]:g}. Does {code:g} stand for a missing value?",
                [
                    Answer("yes, it is missing", f"--missing-codes {text}", as_gap),
                    Answer("no, it is real", f"--real-values {text}", as_real),
                ],
            )
