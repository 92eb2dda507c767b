"""One small cohort whose truth is known, and the ways in which people write it down."""

import csv
import io

import numpy as np
import pandas as pd

from dsengine.intake.reader import read_cohort
from dsengine.study.analysis import Analysis
from dsengine.study.options import apply_options

CLOSING = pd.Timestamp("2022-12-31")
DATE_COLUMNS = ["Enrolment date", "Last visit", "Date of death", "Last known alive", "Closing date"]


def truth(seed=0, size=60):
    """In whole days. Every dropout had been away for more than 90 days at the closing date."""
    random = np.random.default_rng(seed)
    potential = random.integers(200, 2500, size)
    lost = random.random(size) < 0.5
    traced = lost & (random.random(size) < 0.6)
    died = (~lost | traced) & (random.random(size) < 0.4)
    dropout = np.where(lost, random.integers(0, potential - 100), 0)
    end = random.integers(dropout + 1, potential + 1)
    time = np.where(died | traced, end, potential)
    return pd.DataFrame(
        {
            "id": [f"{number:04}" for number in range(1, size + 1)],
            "age": np.round(random.uniform(18, 80, size), 1),
            "site": random.choice(["Bouaké", "Daloa"], size),
            "l": np.where(lost, dropout, np.nan),
            "c": potential.astype(float),
            "robs": (~lost).astype(int),
            "s": traced.astype(int),
            "x": np.where(lost & ~traced, np.nan, time),
            "delta": np.where(lost & ~traced, np.nan, died),
        }
    )


def dated(frame):
    """The same patients as a clinic would export them."""
    start = CLOSING - pd.to_timedelta(frame.c, unit="D")
    end = start + pd.to_timedelta(frame.x, unit="D")
    lost, died, traced = frame.robs == 0, frame.delta == 1, frame.s == 1
    visit = frame.l.fillna((frame.x - 20).clip(lower=0))
    return pd.DataFrame(
        {
            "Patient ID": frame.id,
            "Age": frame.age,
            "Site": frame.site,
            "Enrolment date": start,
            "Clinic status": np.select([lost, died], ["Lost to follow-up", "Died"], "In care"),
            "Last visit": start + pd.to_timedelta(visit, unit="D"),
            "Tracing outcome": np.select([traced & died, traced], ["Died", "Alive"], ""),
            "Date of death": end.where(died),
            "Last known alive": end.where(traced & ~died),
            "Closing date": CLOSING,
        }
    )


def with_dates(frame, write):
    """`write` is a strftime pattern, or a function of a date."""
    spell = (lambda day: day.strftime(write)) if isinstance(write, str) else write
    columns = [name for name in DATE_COLUMNS if name in frame]
    return frame.assign(**{name: frame[name].map(spell, na_action="ignore") for name in columns})


def text(frame, **options):
    return frame.to_csv(index=False, **{"lineterminator": "\n", "float_format": "%.12g"} | options)


def each_cell(content, change):
    out = io.StringIO()
    rows = csv.reader(io.StringIO(content))
    csv.writer(out).writerows([change(cell) for cell in row] for row in rows)
    return out.getvalue()


def as_bytes(content):
    content = text(content) if isinstance(content, pd.DataFrame) else content
    return content.encode("utf-8") if isinstance(content, str) else content


def read(content, tracing=None, name="cohort", **options):
    """With everyone's whole follow-up, unless a closing window is given, or None for its guess."""
    options = {"closing_window": 0} | options
    second = None if tracing is None else (as_bytes(tracing), "tracing")
    return read_cohort(as_bytes(content), name, apply_options(Analysis(), options).mapping, second)


def read_all(content, **options):
    return read(content, **{"baseline": ["age", "site"], "unit": "days"} | options)


def assert_is(cohort, frame):
    """The cohort holds exactly the patients of `truth`."""
    np.testing.assert_array_equal(cohort.lost, frame.robs == 0)
    np.testing.assert_array_equal(cohort.traced, frame.s == 1)
    np.testing.assert_array_equal(cohort.died, frame.delta == 1)
    np.testing.assert_array_equal(cohort.time, frame.x)
    np.testing.assert_array_equal(cohort.dropout_time, frame.l)
    np.testing.assert_array_equal(cohort.potential, frame.c)
    age, site = (cohort.covariates[name] for name in cohort.baseline)
    np.testing.assert_array_equal(age, frame.age)
    assert [level.lower() for level in site] == [level.lower() for level in frame.site]
    np.testing.assert_array_equal(cohort.covariates[cohort.at_dropout[0]], frame.l)


def workbook(sheets, engine="openpyxl", **options):
    out = io.BytesIO()
    with pd.ExcelWriter(out, engine=engine) as writer:
        for name, frame in sheets.items():
            frame.to_excel(writer, sheet_name=name, index=False, **options)
    return out.getvalue()


def said(cohort, words):
    return any(words in note.text for note in cohort.notes)
