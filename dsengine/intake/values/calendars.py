"""Whether a file's dates are in the Gregorian or the Ethiopian calendar."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from dsengine.intake.findings import Findings
from dsengine.intake.mapping import Calendar
from dsengine.intake.values.column import EPOCH, Column
from dsengine.intake.values.date_readings import (
    EARLIEST,
    LATEST,
    calendar_readings,
    ethiopian_readings,
)
from dsengine.intake.values.date_text import says_ethiopian
from dsengine.intake.words import quoted

STRAY_31STS = 0.003  # of the dates; the Gregorian calendar has 0.019
SURELY_ETHIOPIAN = 4  # different days that only that calendar has
MANY_30THS = 20


@dataclass(frozen=True)
class Era:
    first: float  # day
    calendar: Calendar


def choose_calendar(columns: list[Column], findings: Findings, beside: Era | None) -> Calendar:
    calendar = findings.file.calendar
    if calendar is None and findings.mapping.by_content:
        calendar = _evident_calendar(columns, findings, beside)
    if calendar == "ethiopian":
        text = "Dates were read in the Ethiopian calendar. Dates that you type are Gregorian."
        findings.note("ethiopian-calendar", text)
    return calendar or "gregorian"


def _evident_calendar(columns: list[Column], findings: Findings, beside: Era | None) -> Calendar:
    """The Ethiopian calendar has 30 days in every month, and a short thirteenth month."""
    samples = [column.examples(column.present) for column in columns if column.levels > 1]
    if samples and all(any(map(says_ethiopian, sample)) for sample in samples):
        return "ethiopian"
    usual = np.concatenate([calendar_readings(column) for column in columns])
    usual = usual[:, np.isnan(usual).sum(axis=0).argmin()]
    moments = usual[(usual >= EARLIEST) & (usual < LATEST)].astype("datetime64[D]")
    days_of_month = (moments - moments.astype("datetime64[M]")).astype(int) + 1
    if not len(moments) or np.mean(days_of_month == 31) > STRAY_31STS:
        return "gregorian"
    other = np.concatenate([ethiopian_readings(column) for column in columns])
    other = other[:, np.isnan(other).sum(axis=0).argmin()]
    if not np.nanquantile(np.append(other, 0), 0.9) <= date.today().toordinal() - EPOCH + 366:
        return "gregorian"
    # Read as Gregorian, Ethiopian dates lie nearly eight years too early.
    too_early = beside is not None and np.nanmedian(usual) < beside.first <= np.nanmedian(other)
    if too_early and beside and beside.calendar == "ethiopian":
        return "ethiopian"
    only_ethiopian = np.isnan(usual) & ~np.isnan(other)
    impossible = len(np.unique(other[only_ethiopian]))
    if impossible >= SURELY_ETHIOPIAN:
        return "ethiopian"
    # A calendar with a 31st would show it about half as often as a 30th.
    thirtieths = len(np.unique(moments[days_of_month == 30]))
    early = too_early and len(np.unique(moments)) >= SURELY_ETHIOPIAN
    if impossible > 1 or early or (thirtieths >= MANY_30THS and days_of_month.max() == 30):
        text = pd.concat([column.text for column in columns], ignore_index=True)[only_ethiopian]
        odd = f", and some do not exist, such as {quoted(list(text[:1]))}" * bool(impossible)
        odd += ", and most come before any in the main file" * bool(early)
        labels = {"ethiopian": "the Ethiopian calendar", "gregorian": "the Gregorian calendar"}
        question = f"Hardly any date is on a 31st{odd}. Which calendar are the dates in?"
        findings.ask_setting(question, "calendar", labels)
    return "gregorian"
