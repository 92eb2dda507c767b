"""Conditions are parsed and never run, use recorded values, and say what is wrong with them."""

import numpy as np
import pandas as pd
import pytest

from dsengine.core.conditions import Condition
from dsengine.core.errors import InputError
from dsengine.core.variables import criterion
from dsengine.simulation.programme import Programme, read_register

REGISTER = Programme(sites=4).register(600)
REGISTER["CD4"] = REGISTER["CD4"].mask(REGISTER.index % 4 == 0)
REGISTER["Stage"] = np.array(["1", "2", "3", "4", ""])[REGISTER.index % 5]
COHORT = read_register(REGISTER, closing_window=0, categorical=("Stage",))
DAYS_TO_DROPOUT = (REGISTER["Last visit"] - REGISTER["Enrolment date"]).dt.days
DAYS_AWAY = (REGISTER["Closing date"] - REGISTER["Last visit"]).dt.days


@pytest.mark.parametrize(
    ("text", "meets", "words"),
    [
        ("CD4 <= 350", REGISTER["CD4"] <= 350, "CD4 at most 350"),
        ("cd4>100", REGISTER["CD4"] > 100, "CD4 over 100"),
        ("CD4 < 99, (missing)", ~(REGISTER["CD4"] >= 99), "CD4 under 99 or (missing)"),
        ("CD4 != (missing)", REGISTER["CD4"].notna(), "CD4 is recorded"),
        ("Age == 30, 31", REGISTER["Age"].isin([30, 31]), "Age is 30 or 31"),
        (
            "Province = northern, Western",
            REGISTER["Province"].isin(["Northern", "Western"]),
            "Province is Northern or Western",
        ),
        ("Stage != 4", REGISTER["Stage"] != "4", "Stage is not 4"),
        ("Stage >= 3", REGISTER["Stage"].isin(["3", "4"]), "Stage at least 3"),
        (
            "Enrolment date >= 2023-01-01",
            REGISTER["Enrolment date"] >= pd.Timestamp("2023-01-01"),
            "Enrolment date on or after 2023-01-01",
        ),
        ("l <= 180 days", DAYS_TO_DROPOUT <= 180, "time to dropout at most 180 days"),
        ("Time to dropout < 0.5", DAYS_TO_DROPOUT <= 182, "time to dropout under 0.5 years"),
        ("absence ≥ 1 year", DAYS_AWAY >= 366, "time since the last visit at least 1 year"),
    ],
)
def test_who_meets_a_condition(text, meets, words):
    found = criterion(COHORT, text)
    assert (~found.fails == meets)[COHORT.lost].all() and found.words == words
    assert (criterion(COHORT, str(found.condition)).fails == found.fails).all()


def test_a_value_that_was_filled_in_does_not_count():
    assert COHORT.covariates["CD4"][0] < 350 and criterion(COHORT, "CD4 <= 350").fails[0]


@pytest.mark.parametrize(
    ("text", "remedy"),
    [
        ("CD4", "Write a column, a sign and a value"),
        ("<= 200", "Write a column, a sign and a value"),
        ("CD4 <=", "has no value"),
        ('Sex = "Male', "quotation mark"),
        ("CD4 <= 1,000", "without commas"),
        ("CD4 <= 200 and Sex = Male", "Put each condition on its own"),
        ("CD4 <= __import__('os')", "one number"),
        ("CD4 <= nan", "one number"),
        ("CD8 <= 200", "Choose from: Facility, Province, Age"),
        ("Sex = Man", 'no value "Man". Choose from: Female, Male'),
        ("Sex < Male", "Use = or !="),
        ("Enrolment date >= 01/02/2021", "year-month-day"),
        ("l <= soon", "180 days"),
        (200, "cannot be read"),
    ],
)
def test_a_bad_condition_gets_its_remedy(text, remedy):
    with pytest.raises(InputError) as error:
        criterion(COHORT, text)
    assert remedy in str(error.value)


@pytest.mark.parametrize("text", ["CD4 <200?", 'a "b", c', "=1+1", "Ja!", "年齢", "x\ny"])
def test_any_name_and_value_survive_being_written(text):
    condition = Condition(text, "!=", (text, "other"))
    assert Condition.parse(str(condition)) == condition
