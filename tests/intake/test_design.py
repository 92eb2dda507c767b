"""What the reader makes of how a study was done."""

import math

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal as equal

from dsengine.core.errors import InputError
from dsengine.core.restriction import restrict
from dsengine.core.settings import Settings
from dsengine.estimation.engine import estimate_curve
from dsengine.estimation.inference.groups import grouping_columns
from dsengine.intake.design.shares import chance_of_differences
from dsengine.intake.formats.frames import frame_table
from dsengine.intake.mapping import ColumnMapping
from dsengine.intake.reader import read_tables
from dsengine.selection.pseudo_data import pseudo_frame
from dsengine.selection.reach import gamma_stops
from dsengine.simulation.generators import simulate_frame
from dsengine.simulation.programme import Programme
from tests.intake.spellings import read, said, text, with_dates

NAN = np.nan
REGISTER = Programme(sites=10).register(3000, seed=2)
PREVALENT = Programme(sites=6, enrolment_years=8, opened_years_ago=3).register(2000, seed=2)
EXPORT = PREVALENT.drop(columns="Study entry date")
# The closing date is day 365 of a patient who started on 2020-01-01. A window of 100 ends on 265.
WINDOW = """id,Enrolled,Status,Last visit,Tracing outcome,Date of death
in care,2020-01-01,In care,2020-12-01,,
died early,2020-01-01,Died,2020-02-01,,2020-03-01
died at the end,2020-01-01,Died,2020-09-01,,2020-09-22
died in the window,2020-01-01,Died,2020-09-01,,2020-09-23
found dead,2020-01-01,Lost,2020-01-11,Died,2020-03-01
found dead later,2020-01-01,Lost,2020-01-11,Died,2020-11-01
not sought,2020-01-01,Lost,2020-01-21,,
seen in the window,2020-01-01,Lost,2020-10-01,Not found,
started later,2020-09-23,In care,2020-12-01,,
"""
APPOINTMENTS = """id,Enrolled,Last visit,Next appointment date,Date of death,Tracing outcome
1,2020-01-01,2020-09-04,2020-12-03,,
2,2020-01-01,2020-11-02,2020-12-02,,
3,2020-01-01,2020-03-01,2020-03-31,2020-04-01,
4,2020-01-01,2020-03-01,,,Alive
5,2020-01-01,2020-12-01,,,
"""
CLOSED = {"closing_date": "2020-12-31", "unit": "days"}


def guessed(content, **options):
    return read(content, **{"closing_window": None, "unit": "days"} | options)


def kinds(notes):
    return [note.kind for note in notes]


def test_the_closing_window_by_hand():
    cohort = read(WINDOW, closing_window=100, **CLOSED)
    equal(cohort.time, [265, 60, 265, 265, 60, 265, NAN, 265])
    equal(cohort.died, [0, 1, 1, 0, 1, 0, 0, 0])
    equal(cohort.dropout_time, [NAN, NAN, NAN, NAN, 10, 10, 20, NAN])
    equal(cohort.covariates["Time to dropout"], cohort.dropout_time)
    equal(cohort.potential, [265] * 8)
    assert not cohort.not_found.any()
    assert said(cohort, "out 1 patient who started in that time. 2 deaths in that time no longer")
    assert said(cohort, "puts 1 of the lost back in view")


def test_gamma_counts_from_the_real_closing_date():
    cohort = read(WINDOW, closing_window=100, **CLOSED)
    assert [restrict(cohort, gamma).counts.traced for gamma in (355, 354)] == [2, 0]
    assert min(gamma_stops(cohort)) > 100


def test_the_window_that_each_kind_of_file_suggests():
    in_care = REGISTER[REGISTER.Status == "In care"]
    since = np.sort((in_care["Closing date"] - in_care["Last visit"]).dt.days)
    assert guessed(REGISTER).design.window == since[math.ceil(0.99 * len(since)) - 1]
    assert (
        guessed(
            REGISTER.drop(columns="Status"), lost_after=120, traced_were_lost=True
        ).design.window
        == 120
    )
    lost = REGISTER.Status == "Lost to follow-up"
    only_lost = REGISTER.assign(**{"Last visit": REGISTER["Last visit"].where(lost)})
    assert guessed(only_lost).design.window == 121
    only_lost.loc[lost.idxmax(), ["Last visit", "Tracing outcome", "Date of death"]] = (
        pd.Timestamp("2024-06-03"),
        "",
        pd.NaT,
    )
    assert guessed(only_lost).design.window == 121  # one stray date hides no rule
    declared = only_lost.assign(**{"Last visit": only_lost["Last visit"] + pd.Timedelta(days=120)})
    cohort = guessed(declared[declared["Date of death"].isna() & (declared.index != lost.idxmax())])
    assert cohort.design.window == 0 and said(cohort, "shows no time that must pass")


def test_without_a_closing_date_the_latest_visit_stands_in():
    frame = REGISTER.drop(columns="Closing date").assign(
        **{
            "Last known alive": REGISTER["Closing date"].where(
                REGISTER["Tracing outcome"] == "Alive"
            )
        }
    )
    cohort, closed = guessed(frame), guessed(REGISTER)
    assert said(cohort, "before the latest visit") and cohort.potential is None
    assert abs(cohort.counts.lost - closed.counts.lost) <= 3


def test_statuses_over_a_year_old_are_asked_about():
    stale = REGISTER.assign(
        Status=REGISTER.Status.mask(
            (REGISTER["Tracing outcome"] == "")
            & (REGISTER.index % 2 == 0)
            & (REGISTER.Status != "Died"),
            "In care",
        )
    )
    with pytest.raises(InputError, match=r"over a year.*lost_after=180.*closing_window=0"):
        guessed(stale)
    assert guessed(stale, closing_window=180).design.window == 180


def test_durations_get_a_warning_and_no_window():
    frame = pseudo_frame(read(REGISTER, unit="days"))
    cohort = guessed(frame)
    assert cohort.design.window == 0
    assert "closing_window=121" in cohort.warnings[0].text
    stated = guessed(frame, closing_window=150)
    equal(stated.time, guessed(REGISTER, closing_window=150).time)
    assert not stated.warnings and not guessed(pseudo_frame(stated)).warnings


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"closing_window": 5000}, "leaves no patient"),
        ({"closing_window": -1}, "whole number of days"),
        ({"observed_from": "2030-01-01"}, "no new patient"),
        ({"observed_from": "01/02/2022"}, 'opening date "01/02/2022" is not clear'),
        ({"earlier_patients": "late-entry"}, "give the date on which it opened"),
        ({"sampled_within": "Facilty"}, 'Did you mean "Facility"'),
        ({"sampled_within": "Tracing outcome"}, "part of their follow-up"),
        ({"eligible_within": -2}, "length of time"),
        ({"sites_sampled": True, "columns": {"site": None}}, 'recognised as "Site"'),
        ({"sites_sampled": True, "columns": {"site": "Country"}}, "only one site"),
        ({"columns": {"weight": "Sex"}}, "not a number"),
        ({"late_after": 28, "lost_after": 90}, "one rule"),
    ],
)
def test_a_design_that_cannot_be_is_refused_in_words(options, words):
    with pytest.raises(InputError, match=words):
        guessed(REGISTER.assign(Country="One"), **options)


def test_a_blank_site_or_weight_names_its_rows():
    frame = REGISTER.assign(**{"Site weight": 2.0})
    frame.loc[3, "Facility"], frame.loc[5, "Site weight"] = "", 0
    with pytest.raises(InputError) as raised:
        guessed(frame, sites_sampled=True)
    assert {(one.column, one.rows) for one in raised.value.problems} == {
        ("Facility", (5,)),
        ("Site weight", (7,)),
    }
    assert kinds(guessed(frame).warnings) == ["weights-unused"]


def test_a_column_of_body_weight_is_no_site_weight():
    assert (
        guessed(REGISTER.assign(Weight=60 + REGISTER.Age), sites_sampled=True).design.weight is None
    )


def test_late_for_the_next_appointment():
    cohort = read(APPOINTMENTS, late_after=28, **CLOSED)
    equal(cohort.lost, [0, 1, 0, 1, 0])  # 28 days late, then 29
    equal(cohort.dropout_time, [NAN, 306, NAN, 60, NAN])
    assert said(cohort, "in 2 rows (rows 5, 6). They were taken to be due 30 days after")


def test_the_rule_about_appointments_finds_the_registers_own_lost():
    by_rule, by_status = guessed(REGISTER.drop(columns="Status"), late_after=90), guessed(REGISTER)
    assert by_rule.counts == by_status.counts and by_rule.design.window == by_status.design.window


@pytest.mark.parametrize("name", ["Next appointment", "F9"])
def test_an_appointment_is_never_offered_as_a_date_last_known_alive(name):
    frame = REGISTER.rename(columns={"Next appointment": name})
    equal(guessed(frame).time, guessed(frame.drop(columns=name)).time)


def test_an_unreadable_appointment_blocks_nothing_unless_it_is_used():
    frame = REGISTER.astype({"Next appointment": object})
    frame.loc[0, "Next appointment"] = "soon"
    assert guessed(frame).excluded == 0


def test_unequal_shares_are_weighted_within_sites_however_those_are_spelt():
    messy = REGISTER.assign(
        Facility=REGISTER.Facility.mask(
            REGISTER.index % 3 == 0, REGISTER.Facility.str.upper() + " "
        )
    )
    cohort = guessed(text(with_dates(messy, "%d/%m/%Y"), sep=";"))
    assert cohort.design.within.columns == ("Facility",) and cohort.design.within.count == 10
    equal(cohort.design.within.codes, guessed(REGISTER).design.within.codes)
    assert not cohort.warnings and not cohort.design.sites_sampled
    assert "Facility" in grouping_columns(cohort)


def test_equal_shares_and_known_probabilities_are_not():
    assert guessed(REGISTER.assign(Facility=REGISTER.index % 10)).design.within is None
    lost = REGISTER.Status == "Lost to follow-up"
    share = (REGISTER["Tracing outcome"] != "")[lost].groupby(REGISTER.Facility).transform("mean")
    cohort = guessed(REGISTER.assign(**{"Selection probability": share}))
    assert cohort.design.within is None and not cohort.warnings


def test_groups_can_be_stated_or_turned_off():
    assert guessed(REGISTER, sampled_within=["site", "sex"]).design.within.count == 20
    cohort = guessed(REGISTER, sampled_within="none")
    assert cohort.design.within is None
    assert 'differs with "Facility"' in cohort.warnings[0].text


@pytest.mark.parametrize("numbered", [False, True])
def test_an_unused_column_with_hundreds_of_values_is_flagged(numbered):
    frame = Programme(sites=300, sought=4).register(15_000).rename(columns={"Facility": "F1"})
    if numbered:
        frame["F1"] = frame["F1"].str.removeprefix("Facility ")
    (warning,) = guessed(frame).warnings
    assert 'differs with "F1"' in warning.text and "sampled_within=" in warning.text
    assert not guessed(frame, sampled_within="F1").warnings


def test_a_number_that_guided_tracing_is_flagged_until_it_is_a_covariate():
    frame = REGISTER.drop(columns=["Facility", "Province"])
    sought = frame["Tracing outcome"] != ""
    frame["Distance"] = np.random.default_rng(0).normal(20 - 4 * sought, 5).round(2)
    frame["Home visitor"] = np.where(sought, frame.index % 3, NAN)  # a result of tracing
    assert 'differs with "Distance" beyond' in guessed(frame).warnings[0].text
    assert not guessed(frame, baseline="Distance").warnings


@pytest.mark.parametrize("groups", [3, 40, 400])
def test_chance_alone_rarely_makes_the_shares_differ(groups):
    random = np.random.default_rng(groups)
    codes, trials = (random.random(1200) ** 2 * groups).astype(int), 1000
    chances = [
        chance_of_differences(codes, chosen, np.full(1200, chosen.mean()))
        for chosen in random.random((trials, 1200)) < 0.12
    ]
    assert np.mean(np.array(chances) < 0.01) < 0.01 + 3 * np.sqrt(0.01 / trials)


def test_earlier_patients_are_noticed_and_asked_about():
    with pytest.raises(
        InputError,
        match=r'before 2021-0[67]-.*observed_from="2021-0.*new-only.*late-entry.*since-entry',
    ):
        guessed(EXPORT)
    warned = guessed(EXPORT, columns={"enrolment": "Enrolment date"})
    assert "opening-suspected" in kinds(warned.warnings)
    assert len(guessed(EXPORT, earlier_patients="keep")) == len(warned)
    with pytest.raises(InputError, match="entered the study some time after"):
        guessed(PREVALENT)


@pytest.mark.parametrize("seed", range(5))
def test_a_whole_cohort_with_a_few_mistyped_years_is_not(seed):
    frame = Programme(sites=4, enrolment_years=8).register(1000, seed)
    frame.loc[:9, "Enrolment date"] -= pd.Timedelta(days=3650)
    assert guessed(frame).design.earlier_patients == "keep"


def test_new_patients_only_is_the_default_once_the_date_is_known():
    cohort = guessed(EXPORT, observed_from="2021-06-30", closing_window=150)
    expected = guessed(EXPORT[EXPORT["Enrolment date"] >= "2021-06-30"], closing_window=150)
    equal(cohort.time, expected.time)
    assert said(cohort, f"leaves out {(EXPORT['Enrolment date'] < '2021-06-30').sum():,} patients")


def test_time_since_entry_is_the_file_with_entry_as_its_enrolment():
    cohort = guessed(PREVALENT, earlier_patients="since-entry", closing_window=150)
    expected = guessed(
        EXPORT.assign(**{"Enrolment date": PREVALENT["Study entry date"]}), closing_window=150
    )
    for name in ("time", "dropout_time", "potential", "died"):
        equal(getattr(cohort, name), getattr(expected, name))
    equal(cohort.covariates["Time to dropout"], expected.dropout_time)


def test_late_entry_from_a_column_or_from_the_opening_date():
    by_column = read(PREVALENT, columns={"entry": "Study entry date"}, unit="days")
    equal(
        by_column.design.entry,
        (PREVALENT["Study entry date"] - PREVALENT["Enrolment date"]).dt.days,
    )
    assert kinds(by_column.warnings) == ["late-entry"]
    by_date = read(EXPORT, observed_from="2021-06-30", earlier_patients="late-entry", unit="days")
    equal(
        by_date.design.entry,
        (pd.Timestamp("2021-06-30") - EXPORT["Enrolment date"]).dt.days.clip(0),
    )
    wrong = PREVALENT.assign(
        **{
            "Study entry date": PREVALENT["Study entry date"].mask(
                PREVALENT.index == 2, pd.Timestamp("2030-01-01")
            )
        }
    )
    with pytest.raises(InputError, match=r"an entry into the study after .* \(row 4\)"):
        read(wrong, earlier_patients="late-entry")


def recent_only(days):
    older = (REGISTER["Closing date"] - REGISTER["Last visit"]).dt.days > days
    older &= REGISTER.Status != "Died"
    return REGISTER.assign(
        **{
            "Tracing outcome": REGISTER["Tracing outcome"].mask(older, ""),
            "Date of death": REGISTER["Date of death"].mask(older),
        }
    )


def test_tracing_of_recent_dropouts_only_is_noticed_and_acts_as_gamma():
    cohort = guessed(recent_only(500))
    assert 490 < cohort.design.eligible_within <= 500 and not cohort.warnings
    assert guessed(REGISTER).design.eligible_within is None
    assert guessed(recent_only(500), eligible_within=math.inf).design.eligible_within is None
    times = [300, 400]  # with the window, nobody is seen for over about 350 days after dropout
    noticed, stated, limited = (
        estimate_curve(each, "dr", times, Settings())
        for each in (
            cohort,
            guessed(REGISTER, eligible_within=500),
            restrict(guessed(REGISTER), 500),
        )
    )
    for curve in (noticed, stated):
        equal([curve.mortality, curve.upper], [limited.mortality, limited.upper])
        equal(curve.extrapolated, [False, True])


def test_a_limit_with_a_few_exceptions_is_suggested_and_sets_nobody_aside():
    frame = recent_only(400)
    older = REGISTER.index[REGISTER["Tracing outcome"] != frame["Tracing outcome"]]
    stray = REGISTER.loc[older, "Last visit"].idxmin()
    frame.loc[stray] = REGISTER.loc[stray]
    cohort = guessed(frame)
    assert cohort.design.eligible_within is None and "limit-suspected" in kinds(cohort.warnings)


def test_stray_dates_and_a_site_with_its_whole_history_do_not_hide_the_opening():
    frame = EXPORT.copy()
    strays = frame.index[(frame.Status == "Lost to follow-up") & (frame["Tracing outcome"] == "")]
    strays = frame.loc[strays, "Enrolment date"].nsmallest(5).index
    frame.loc[strays, "Last visit"] = frame.loc[strays, "Enrolment date"]
    whole = Programme(sites=1, enrolment_years=8).register(60).assign(Facility="Old")
    with pytest.raises(InputError, match=r"started before 2021-0[67]-"):
        guessed(pd.concat([frame, whole]).drop(columns="Patient ID"))


def test_an_opening_date_that_the_file_contradicts_is_warned_of():
    assert kinds(guessed(EXPORT, observed_from="2012-07-01").warnings) == ["opening-too-early"]
    assert not guessed(EXPORT, observed_from="2021-06-30").warnings


def test_earlier_patients_are_warned_of_in_durations():
    frame = pseudo_frame(read(EXPORT, earlier_patients="keep", unit="days"))
    assert "opening-suspected" in kinds(guessed(frame).warnings)


@pytest.mark.parametrize("model", ["clinic", "gm1", "gm2"])
@pytest.mark.parametrize("size", [200, 2000, 20_000])
def test_the_papers_cohorts_raise_no_doubt_about_the_opening(model, size):
    assert "opening-suspected" not in kinds(read(simulate_frame(model, size), unit="years").notes)


def test_late_entry_needs_patients_at_risk_from_the_start():
    earlier = EXPORT[EXPORT["Enrolment date"] < "2020-07-01"]
    with pytest.raises(InputError, match=r"would miss the early deaths.*since-entry"):
        guessed(earlier, observed_from="2021-06-30", earlier_patients="late-entry")


def test_a_saved_mapping_keeps_the_way_that_earlier_patients_were_counted():
    table = frame_table(PREVALENT)
    first = read_tables(table, ColumnMapping(observed_from="2021-06-30"))
    again = read_tables(table, first.mapping).cohort
    assert again.design.earlier_patients == "new-only" and again.counts == first.cohort.counts


@pytest.mark.parametrize(
    ("name", "other"), [("TB status", "No"), ("Outreach zone", "No"), ("F7", "")]
)
def test_a_group_that_was_sought_more_is_flagged_whatever_its_name(name, other):
    frame = REGISTER.drop(columns=["Facility", "Province"])
    sought = frame["Tracing outcome"] != ""
    marked = frame.index % 2 == 0
    frame[name] = np.where(
        marked & (sought | ((frame.index % 10 == 0) & bool(other))), "Yes", other
    )
    frame["New clinic"] = np.where((frame["Tracing outcome"] == "Alive") & marked, "Hilltop", "")
    assert f'differs with "{name}" beyond' in guessed(frame).warnings[0].text


def test_tracing_weights_are_not_taken_for_site_weights():
    found = REGISTER["Tracing outcome"].isin(["Alive", "Died"])
    with pytest.raises(InputError, match="holds tracing weights"):
        guessed(REGISTER.assign(**{"Sampling weight": 1 + 3.0 * found}), sites_sampled=True)
    assert "weights-vary" in kinds(guessed(REGISTER, columns={"weight": "Age"}).warnings)


def test_a_limit_in_the_wrong_unit_is_warned_of():
    cohort = guessed(recent_only(500), unit="years", eligible_within=500)
    assert (
        "given as 500 years, but nobody who had been lost for over 1.37" in cohort.warnings[0].text
    )
