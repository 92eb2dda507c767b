"""The columns that a condition can name, and who meets a condition. Only recorded values count."""

import re
from dataclasses import dataclass, replace
from datetime import date
from typing import Literal, cast

import numpy as np
import pandas as pd

from dsengine.core.arrays import Flags, Floats, Ints
from dsengine.core.cohort import Cohort
from dsengine.core.conditions import ABSENCE, DROPOUT_TIME, Condition, Criterion
from dsengine.core.errors import InputError
from dsengine.core.missing import MISSING, is_indicator
from dsengine.core.search import Stages
from dsengine.core.times import later
from dsengine.core.units import DAYS_IN, Unit, unit_for

Kind = Literal["number", "category", "date", "duration"]
LABELS = {DROPOUT_TIME: "Time to dropout", ABSENCE: "Time since the last visit"}
QUANTITY_WORDS = {"=": "is", "!=": "is not", "<": "under", "<=": "at most"}
QUANTITY_WORDS |= {">": "over", ">=": "at least"}
DATE_WORDS = QUANTITY_WORDS | {"<": "before", "<=": "on or before", ">": "after"}
DATE_WORDS |= {">=": "on or after"}
NAMES_SHOWN = 20


@dataclass(frozen=True, eq=False)
class Variable:
    name: str
    kind: Kind
    # For each patient, with NaN for a gap: days since 1970, or a position in `levels`.
    values: Floats
    levels: tuple[str, ...] = ()

    @property
    def label(self) -> str:
        return LABELS[self.name] if self.kind == "duration" else self.name


def variable_names(cohort: Cohort) -> list[str]:
    """The file's columns, then the time to dropout and the time since. Not that of the stages."""
    sites = cohort.design.sites
    names = [
        name
        for name in cohort.covariates
        if not (is_indicator(name) or is_dropout_time(cohort, name) or is_stage(cohort, name))
    ]
    names += [sites.columns[-1]] if sites and sites.count > 1 else []
    durations = [DROPOUT_TIME] + [ABSENCE] * (cohort.potential is not None)
    return list(dict.fromkeys([*names, *cohort.dates, *durations]))


def is_dropout_time(cohort: Cohort, name: str) -> bool:
    values = cohort.covariates[name].to_numpy()
    if values.dtype != float or not cohort.lost.any():
        return False
    alike = np.isclose(values, cohort.dropout_time, rtol=1e-9, atol=0, equal_nan=True)
    if stages := cohort.design.search.stages:  # `as_sampled` leaves them their covariates
        alike |= stages.before_sampling & ~cohort.lost
    return bool(alike.all())


def is_stage(cohort: Cohort, name: str) -> bool:
    stages = cohort.design.search.stages
    return bool(stages and _find(name, [stages.column]))


def stage_variable(stages: Stages) -> Variable:
    """It has an entry for each stage, and not for each patient."""
    return Variable(stages.column, "category", np.arange(len(stages.names)) * 1.0, stages.names)


def variable(cohort: Cohort, name: str) -> Variable:
    if is_stage(cohort, name):
        raise InputError(
            f'"{name}" is known only after a search, so a plan, a rehearsal or a design cannot '
            "choose patients by it. To see what stopping early would have found, compare it as a "
            "selection rule."
        )
    name = _own_spelling(cohort, name)
    if name in cohort.dates:
        return Variable(name, "date", np.floor(cohort.dates[name]))
    if name in cohort.covariates and not is_dropout_time(cohort, name):
        return series_variable(name, cohort.as_recorded(name))
    if (sites := cohort.design.sites) and name == sites.columns[-1]:
        return _categorical(name, sites.codes, sites.names)
    if name == ABSENCE and cohort.time_lost is not None:
        return Variable(name, "duration", cohort.time_lost)
    return Variable(DROPOUT_TIME, "duration", cohort.dropout_time)


def series_variable(name: str, column: pd.Series) -> Variable:
    if not isinstance(column.dtype, pd.CategoricalDtype):
        return Variable(name, "number", column.to_numpy(dtype=float))
    return _categorical(name, column.cat.codes.to_numpy(), tuple(map(str, column.cat.categories)))


def _categorical(name: str, codes: Ints, levels: tuple[str, ...]) -> Variable:
    gaps = (codes < 0) | (np.array([*levels, ""])[codes] == MISSING)
    return Variable(name, "category", np.where(gaps, np.nan, codes), levels)


def criterion(cohort: Cohort, condition: Condition | str) -> Criterion:
    if not isinstance(condition, Condition):
        condition = Condition.parse(condition)
    column = variable(cohort, condition.column)
    in_view = np.isnan(column.values[~cohort.lost])
    found = criterion_on(column, condition, cast(Unit, cohort.unit))
    return replace(found, known_in_view=bool(in_view.sum() < len(in_view) / 2))


def criterion_on(column: Variable, condition: Condition, unit: Unit = "years") -> Criterion:
    """A gap fails every condition but !=, unless the condition names it as "(missing)"."""
    operator = condition.operator
    values, gaps = column.values, np.isnan(column.values)
    if operator in ("=", "!="):
        named = [_value(unit, column, text, condition) for text in condition.values]
        among = np.any(
            [gaps if np.isnan(one) else ~gaps & _equal(values, one) for one, _, _ in named], axis=0
        )
        meets = among if operator == "=" else ~among
    else:
        if column.kind == "category":
            values, column = _as_numbers(column, condition), Variable(column.name, "number", values)
        named = [_value(unit, column, text, condition) for text in condition.values]
        if np.isnan(limit := named[0][0]):
            raise InputError(f'The condition "{condition}" needs = or != before {MISSING}.')
        above, below = later(values, limit), later(limit, values)
        meets = ~gaps & {"<": below, "<=": ~above, ">": above, ">=": ~below}[operator]
        meets |= gaps & (len(named) > 1)
    _, texts, said = zip(*named, strict=True)
    sign = (DATE_WORDS if column.kind == "date" else QUANTITY_WORDS)[operator]
    label = column.label.lower() if column.kind == "duration" else column.label
    words = f"{label} {sign} {' or '.join(said)}"
    words = words.replace(f"is not {MISSING}", "is recorded") if len(said) == 1 else words
    return Criterion(Condition(column.name, operator, texts), words, ~meets, True)


def _equal(values: Floats, value: float) -> Flags:
    return ~later(values, value) & ~later(value, values)


def _folded(text: str) -> str:
    """Our own downloads put an apostrophe before text that a spreadsheet would run."""
    return " ".join(text.casefold().split()).removeprefix("'")


def _find(wanted: str, names: list[str] | tuple[str, ...]) -> str | None:
    if wanted in names:
        return wanted
    return next((name for name in names if _folded(name) == _folded(wanted)), None)


def _listed(names: list[str] | tuple[str, ...]) -> str:
    more = f" and {len(names) - NAMES_SHOWN:,} more" if len(names) > NAMES_SHOWN else ""
    return ", ".join(names[:NAMES_SHOWN]) + more


def _own_spelling(cohort: Cohort, name: str) -> str:
    names = variable_names(cohort)
    by_label = {label: key for key, label in LABELS.items() if key in names}
    if found := _find(name, [*names, *cohort.covariates]):
        return found
    if found := _find(name, list(by_label)):
        return by_label[found]
    if _folded(name) == ABSENCE:
        raise InputError(
            "A condition on the time since the last visit needs the closing date, or each "
            "patient's potential follow-up. Give that, or choose another column."
        )
    raise InputError(
        f'A condition names the column "{name}", which this cohort does not have or cannot use. '
        f"Choose from: {_listed(names)}."
    )


def _as_numbers(column: Variable, condition: Condition) -> Floats:
    """Categories such as the stages 1 to 4 have an order."""
    levels = [level if level != MISSING else "0" for level in column.levels]
    numbers = pd.to_numeric(pd.Series(levels), errors="coerce").to_numpy(dtype=float)
    if np.isnan(numbers).any():
        raise InputError(
            f'Column "{column.name}" holds categories, so "{condition}" has no meaning. Use = or '
            f"!= with some of: {_listed(column.levels)}."
        )
    return np.append(numbers, np.nan)[np.nan_to_num(column.values, nan=-1).astype(int)]


def _value(
    own_unit: Unit, column: Variable, text: str, condition: Condition
) -> tuple[float, str, str]:
    """As the column holds it, as a condition spells it, and in words."""
    if _folded(text) == MISSING:
        return np.nan, MISSING, MISSING
    if column.kind == "category":
        if (level := _find(text, column.levels)) is None:
            raise InputError(
                f'Column "{column.name}" has no value "{text}". Choose from: '
                f"{_listed(column.levels)}."
            )
        return column.levels.index(level), level, level
    try:
        if column.kind == "date":
            day = date.fromisoformat(text)
            return (day - date(1970, 1, 1)).days, day.isoformat(), day.isoformat()
        timed = re.fullmatch(r"(.*?)\s*(day|week|month|year)s?", text.casefold())
        timed = timed if column.kind == "duration" else None
        if not np.isfinite(number := float(timed[1] if timed else text)):
            raise ValueError(text)
    except ValueError:
        wanted = {
            "date": "a date as year-month-day, such as 2021-01-31",
            "duration": 'a length of time, such as "180 days"',
        }.get(column.kind, "one number, with a point for decimals")
        raise InputError(
            f'In the condition "{condition}", "{text}" cannot be compared with "{column.label}". '
            f"Give {wanted}. Put each condition on its own."
        ) from None
    if column.kind != "duration":
        return number, text, f"{number:,.10g}" if abs(number) >= 1e4 else f"{number:.10g}"
    unit = cast(Unit, timed[2] + "s" if timed else own_unit)
    value = number * DAYS_IN[unit] / DAYS_IN[own_unit]
    return value, text, f"{number:,.6g} {unit_for(number, unit)}"
