"""Sites, rates, hazard ratios and states of care, against hand work and other libraries."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from lifelines import AalenJohansenFitter
from numpy.testing import assert_allclose
from scipy import stats
from statsmodels.stats.proportion import proportion_confint

import dsengine
from dsengine.core.settings import Settings
from dsengine.estimation.engine import estimate_curve
from dsengine.estimation.inference.intervals import share_limits
from dsengine.estimation.measures.care_states import (
    corrected_states,
    state_limits,
    states_in_records,
)
from dsengine.estimation.measures.rates import death_rates
from dsengine.estimation.measures.shrinkage import SPREADS, shrunk
from dsengine.estimation.models.exits import Exits
from dsengine.simulation.generators import simulate_cohort
from dsengine.simulation.programme import Programme, last_scheduled_visit, read_register
from tests.estimation.test_measure_references import COHORT as REFERENCE_COHORT

REGISTER = Programme(sites=6, transfers=0.3).register(2400, seed=3)
COVARIATES = ["Age", "Sex", "CD4"]
# Of four lost, one is found dead, one in care elsewhere and one in no care. One is not sought.
BY_HAND = pd.DataFrame(
    [
        *[("In care", None, "", 12)] * 4,
        ("Died", None, "", 1),
        ("Transferred out", None, "", 2),
        ("Lost", 3, "Died", 4),
        ("Lost", 3, "Alive, in care elsewhere", 12),
        ("Lost", 3, "Alive, not in care", 12),
        ("Lost", 3, "", None),
    ],
    columns=["Status", "Months to dropout", "Tracing outcome", "Follow-up months"],
)


def load(frame=REGISTER, **options):
    return dsengine.load(frame, **{"baseline": COVARIATES, "estimators": ["km-w"], **options})


def by_hand(frame=BY_HAND):
    return dsengine.load(frame, estimators=["km-w"], selection=[], times=[6], interval="symmetric")


def test_rates_by_hand():
    """Each of the three traced stands for 4/3."""
    whole, (early, late) = (
        by_hand().rates().table.iloc[0],
        by_hand().rates(periods=4).table.itertuples(),
    )
    assert whole["rate"] == pytest.approx(1200 * (1 + 4 / 3) / (51 + 28 * 4 / 3))
    assert whole["naive"] == pytest.approx(1200 / (51 + 12))
    assert whole["factor"] == pytest.approx(whole["rate"] / whole["naive"])
    assert whole["person_years"] == pytest.approx((51 + 28 * 4 / 3) / 12)
    assert early.rate == pytest.approx(1200 * (1 + 4 / 3) / (19 + 12 * 4 / 3))
    assert (late.rate, late.naive) == (0, 0) and np.isnan(late.factor)


def test_care_states_by_hand():
    """A tenth die in month 1 and a tenth move in month 2. Half of the rest leave in month 3."""
    table = by_hand().care_states().table.set_index("state")
    survives_month_4 = 1 - (4 / 3) / 8
    living_lost = 0.4 * 2 / 3
    expected = [
        0.4,
        0.1 * survives_month_4,
        living_lost / 2,
        living_lost / 2,
        1 - 0.9 * survives_month_4,
    ]
    assert list(table.index) == ["in-care", "transferred", "elsewhere", "out-of-care", "died"]
    assert_allclose(table["share"], expected)
    assert_allclose(table["naive"], [0.4, 0.1, 0, 0.4, 0.1], atol=1e-15)
    assert_allclose(by_hand().tracing_findings().table["share"], [1 / 3] * 3)


@pytest.mark.parametrize(
    ("words", "states"),
    [
        (("Alive", "Alive"), ["alive-unknown"]),
        (("Transferred out", "Alive"), ["alive-unknown"]),  # not everyone alive is in care
        (("Alive, not in care", "Alive"), ["alive-unknown"]),
        (("Self transfer", "Stopped ART"), ["elsewhere", "out-of-care"]),
    ],
)
def test_the_living_are_split_only_if_tracing_tells_both_kinds(words, states):
    frame = BY_HAND.copy()
    frame.loc[[7, 8], "Tracing outcome"] = words
    table = by_hand(frame).care_states().table.set_index("state")
    assert list(table.index) == ["in-care", "transferred", *states, "died"]
    assert table["share"][states].sum() == pytest.approx(0.4 * 2 / 3)
    assert table["naive"].sum() == pytest.approx(1)


def test_those_who_stopped_are_out_of_care_and_those_who_came_back_are_in_it():
    frame = BY_HAND.replace(
        {"Transferred out": "Stopped", "Alive, in care elsewhere": "Returned to care"}
    )
    share = by_hand(frame).care_states().table.set_index("state")["share"]
    assert_allclose(share[:4], [0.4 + 0.4 / 3, 0, 0, 0.4 / 3 + 0.1 * 5 / 6], atol=1e-15)


@pytest.mark.parametrize("estimator", ["dr", "de-pooled"])
def test_died_is_the_mortality_curve_and_the_shares_add_up(estimator):
    study = load(
        Programme(sites=6, transfers=0.3, undated=0.1).register(900), estimators=[estimator]
    )
    states, mortality = study.care_states().table, study.mortality().table
    died = states[states["state"] == "died"]
    assert_allclose(
        died[["share", "lower", "upper"]], mortality[["mortality", "lower", "upper"]], atol=1e-6
    )
    assert_allclose(states.groupby("time")[["share", "naive"]].sum(), 1)
    assert ((states["lower"] <= states["share"]) & (states["share"] <= states["upper"])).all()


def test_losses_that_are_not_yet_declared_do_not_raise_retention():
    """Everyone is in care until their last visit, and the model says when that truly is."""
    model, days = Programme(), 730
    people = model.patients(np.random.default_rng(1), 400_000)
    death, leaves = np.ceil(people["death"].clip(upper=99) * 365.25), people["leaves"] * 365.25
    unreported = last_scheduled_visit(np.minimum(death - 1, leaves).to_numpy()) > days
    reported = np.where(death - 1 < leaves, death > days, unreported)
    truth = 0.6 * unreported.mean() + 0.4 * reported.mean()
    cohort = read_register(model.register(60_000), unit="days")

    def in_care(cohort):
        return states_in_records(cohort, np.array([days], dtype=float))["in-care"].iloc[0]

    assert in_care(cohort) == pytest.approx(truth, abs=0.007)  # about 2.5 standard errors
    assert (
        in_care(replace(cohort, design=replace(cohort.design, late_losses=0)))
        > in_care(cohort) + 0.005
    )


def test_exits_equal_lifelines():
    cohort, times = simulate_cohort("clinic", 300), np.array([0.2, 0.9, 1.7])
    kinds = cohort.lost + 2 * cohort.recorded_death
    theirs = AalenJohansenFitter(calculate_variance=False).fit(cohort.recorded_time, kinds, 1)
    ours = Exits(cohort, cohort.recorded_time, kinds > 0, times).incidence(cohort.lost)
    assert_allclose(ours, theirs.cumulative_density_.iloc[:, 0].asof(times))


def weighted(cohort, patient, factor):
    weight = cohort.design.weight.copy()
    weight[patient] *= factor
    return replace(cohort, design=replace(cohort.design, weight=weight))


@pytest.fixture(scope="module")
def complex_cohort():
    """With ties, site weights and late entry."""
    columns = {"entry": "entered", "weight": "site_weight"}
    return dsengine.load(
        REFERENCE_COHORT.head(120), unit="months", columns=columns, sampled_within="none"
    )._study.cohort


def test_the_effects_on_an_incidence_are_its_derivatives(complex_cohort):
    cohort, times = complex_cohort, np.array([0.0, 3, 12, 40])
    worth = cohort.lost * np.linspace(1, 2, len(cohort))

    def exits(cohort):
        return Exits(cohort, cohort.recorded_time, cohort.lost | cohort.died, times)

    slopes = [
        (
            exits(weighted(cohort, at, 1 + 1e-5)).incidence(worth)
            - exits(weighted(cohort, at, 1 - 1e-5)).incidence(worth)
        )
        / 2e-5
        for at in range(len(cohort))
    ]
    assert_allclose(exits(cohort).effects(worth)(np.arange(len(cohort))), slopes, atol=1e-9)


def test_the_errors_of_the_states_and_of_the_factor_are_those_of_their_derivatives():
    """Everyone lost is traced and says where they are, so no weight is estimated."""
    cohort = read_register(
        Programme(sites=2, sought=999, found=1.0, transfers=0.5).register(150), closing_window=0
    )
    cohort = cohort.take(np.flatnonzero(~(cohort.lost & cohort.died)))
    cohort = replace(cohort, design=replace(cohort.design, weight=np.ones(len(cohort))))
    settings = Settings(interval="symmetric")

    def estimates(cohort):
        curve = estimate_curve(cohort, "km-w", [1.0], settings)
        shares = corrected_states(cohort, curve, settings)
        return shares, curve, death_rates(cohort, (), settings)[0].iloc[0]

    def values(cohort):
        shares, _, rates = estimates(cohort)
        return np.append(shares.iloc[0], rates["factor"])

    slopes = np.array([values(weighted(cohort, at, 1 + 1e-6)) for at in range(len(cohort))])
    expected = np.sqrt(np.sum(((slopes - values(cohort)) / 1e-6) ** 2, axis=0))
    shares, curve, rates = estimates(cohort)
    errors = state_limits(cohort, shares, curve, settings)[0]["se"].iloc[0]
    # The share who survive a transfer is taken as known, which moves an error by under 2%.
    assert_allclose(errors, expected[:-1], rtol=0.02, atol=1e-9)
    assert (rates["factor_upper"] - rates["factor"]) / 1.959964 == pytest.approx(
        expected[-1], rel=1e-4
    )


def test_the_interval_of_a_share_is_wilsons():
    deaths, size = np.array([0, 1, 30, 40]), 40
    share = deaths / size
    ours = share_limits(
        share, np.sqrt(share * (1 - share) / size), np.full(4, stats.norm.ppf(0.975)), size
    )
    assert_allclose(ours, proportion_confint(deaths, size, method="wilson"), atol=1e-12)


def test_without_loss_a_rate_has_the_mid_p_poisson_interval():
    frame = pd.DataFrame(
        {"robs": 1, "delta": [1] * 7 + [0] * 93, "x": [1e-9] * 7 + [100 / 93] * 93}
    )
    row = dsengine.load(frame, unit="years").rates().table.iloc[0]
    tails = [
        stats.poisson.cdf(6, row[end]) + stats.poisson.pmf(7, row[end]) / 2
        for end in ("lower", "upper")
    ]
    assert [row["rate"], row["factor"]] == pytest.approx([7, 1])
    # The variance of a ratio is that of its residuals, which is 7 × 100/93 and not 7.
    assert_allclose(tails, [0.975, 0.025], atol=0.007)


@pytest.mark.parametrize(
    "options", [{"by": "Sex"}, {"by": "Age"}, {"periods": [0.25, 1]}, {"by": "Province"}]
)
def test_the_rates_of_the_parts_add_up_to_the_whole(options):
    study = load(selection=[])
    parts, whole = study.rates(**options).table, study.rates().table.iloc[0]
    assert parts["person_years"].sum() == pytest.approx(whole["person_years"])
    assert np.average(parts["rate"], weights=parts["person_years"]) == pytest.approx(whole["rate"])


def test_a_group_whose_lost_were_not_traced_gets_no_rate():
    unsought = (REGISTER["Sex"] == "Male") & (REGISTER["Tracing outcome"] != "")
    frame = REGISTER.assign(
        **{
            "Tracing outcome": REGISTER["Tracing outcome"].mask(unsought, ""),
            "Date of death": REGISTER["Date of death"].mask(unsought),
        }
    )
    result = load(frame, baseline=[]).rates(by="Sex")
    assert (
        result.table["rate"].isna().tolist() == [False, True]
        and result.table["naive"].notna().all()
    )
    assert any(note.startswith("Sex: Male: Nobody was traced") for note in result.notes)


def test_each_site_is_its_own_weighted_kaplan_meier():
    study = load(selection=[], estimators=["km-w", "naive"], times=[1])
    sites = study.sites(1).table.set_index("site").sort_index()
    groups = study.mortality(by="Facility").table.set_index(["estimator", "group"])
    columns = ["mortality", "se", "lower", "upper"]
    assert_allclose(sites[columns], groups.loc["km-w", columns])
    assert_allclose(sites["naive"], groups.loc["naive", "mortality"])
    whole = study.mortality().table["mortality"][0]
    assert (
        ((sites["smoothed"] - whole) / (sites["mortality"] - whole)).between(0, 1, "neither").all()
    )


def test_shrinkage_is_the_negative_binomials_posterior_mean():
    deaths, per_death, centre = np.array([0, 3, 12, 40]), np.array([0.02, 0.01, 0.01, 0.001]), 0.05
    shapes, expected = 1 / SPREADS[:, None] ** 2, centre / per_death
    chances = stats.nbinom.pmf(deaths, shapes, shapes / (shapes + expected)).prod(axis=1)
    means = centre * (shapes + deaths) / (shapes + expected)
    assert_allclose(shrunk(deaths * per_death, per_death, centre), chances @ means / chances.sum())


def test_a_deadly_site_is_named_and_sites_without_support_get_no_number():
    frame = Programme(sites=8, alike=True, sought=40).register(8000)
    site = frame["Facility"]
    doomed = (site == "Facility 03") & (frame["Status"] == "In care") & (frame.index % 3 == 0)
    frame.loc[doomed, "Status"], frame.loc[doomed, "Last visit"] = "Died", frame["Enrolment date"]
    frame.loc[doomed, "Date of death"] = frame["Enrolment date"]
    untraced = (site == "Facility 01") & (frame["Tracing outcome"] != "")
    frame.loc[untraced, ["Tracing outcome", "Date of death"]] = "", pd.NaT
    frame = frame[(site != "Facility 02") | (frame["Enrolment date"] > "2023-07-01")]
    result = load(frame).sites(1)
    table = result.table.set_index("site")
    assert table.index[0] == "Facility 03" and list(table.index[table["verdict"] == "higher"]) == [
        "Facility 03"
    ]
    assert table["verdict"][["Facility 01", "Facility 02"]].tolist() == [
        "too few traced",
        "not followed this long",
    ]
    assert (
        table.loc[["Facility 01", "Facility 02"], ["mortality", "smoothed"]].isna().all(axis=None)
    )
    assert "Facility 03 is higher" in " ".join(str(result).split())
    assert any("Case mix is not adjusted" in note for note in result.notes)


def test_a_reference_level_turns_a_ratio_over_and_a_step_raises_it_to_a_power():
    study = load()
    plain = study.risk_factors().table.set_index("covariate")
    chosen = study.risk_factors({"age": 10}, {"sex": "MALE"}).table.set_index("covariate")
    assert chosen.loc["Sex", "term"] == "Sex: Female"
    assert_allclose(
        chosen.loc["Sex", ["hazard_ratio", "lower"]].astype(float),
        1 / plain.loc["Sex", ["hazard_ratio", "upper"]].astype(float),
    )
    columns = ["hazard_ratio", "lower", "upper", "naive"]
    assert_allclose(
        chosen.loc["Age", columns].astype(float), plain.loc["Age", columns].astype(float) ** 10
    )


def test_a_category_without_a_death_gets_no_ratio_and_leaves_the_others_as_without_it():
    spared = (REGISTER["Status"] == "In care") & (REGISTER.index % 9 == 0)
    frame = REGISTER.assign(Sex=REGISTER["Sex"].mask(spared, "Another"))
    options = {"selection": [], "closing_window": 150}
    result = load(frame, **options).risk_factors()
    table = result.table.set_index("term")
    assert table.loc["Sex: Another", ["hazard_ratio", "naive"]].isna().all()
    assert any('no hazard ratio for "Sex: Another"' in note for note in result.notes)
    assert_allclose(
        table["hazard_ratio"].dropna(),
        load(frame[~spared], **options).risk_factors().table["hazard_ratio"],
    )
    against_it = load(frame, **options).risk_factors(reference_levels={"Sex": "Another"}).table
    assert against_it["hazard_ratio"].notna().tolist() == [True, False, False, True]


def test_too_few_traced_deaths_for_the_terms_are_warned_of():
    def warned(baseline):
        return any("rests on only" in note for note in load(baseline=baseline).risk_factors().notes)

    assert warned([*COVARIATES, "Province"]) and not warned(["Age"])


def every_table(frame, unit="years", year=1.0, cells=1.0):
    study = load(frame, unit=unit, times=[year], estimators=["dr"])
    return [
        study.sites(year).table[["mortality", "lower", "upper", "smoothed", "naive", "p_value"]],
        study.rates("Sex", [year]).table[
            ["rate", "lower", "upper", "naive", "factor", "factor_upper"]
        ],
        study.risk_factors({"CD4": 100 * cells}).table[["hazard_ratio", "lower", "upper", "naive"]],
        study.care_states().table[["share", "lower", "upper", "naive"]],
        study.tracing_findings().table[["share", "lower", "upper"]],
    ]


def test_row_order_the_unit_and_a_covariates_scale_change_nothing():
    frame = Programme(sites=5, transfers=0.3, undated=0.1).register(900, seed=5)
    changed = frame.sample(frac=1, random_state=0).assign(CD4=lambda rows: rows["CD4"] / 1000)
    for ours, theirs in zip(
        every_table(frame), every_table(changed, "days", 365.25, 1e-3), strict=True
    ):
        assert_allclose(ours, theirs, rtol=1e-6)


def test_table_1_equals_pandas():
    frame = REGISTER.assign(CD4=REGISTER["CD4"].mask(REGISTER.index % 7 == 0))
    table = (
        load(frame, closing_window=0)
        .characteristics()
        .table.set_index(["characteristic", "level", "statistic"])
    )
    outcome = frame["Tracing outcome"]
    for name, rows in {
        "everyone": frame,
        "lost": frame[frame["Status"] == "Lost to follow-up"],
        "sought": frame[outcome != ""],
        "found": frame[~outcome.isin(["", "Not found"])],
    }.items():
        assert table[name]["Patients", "", "count"] == len(rows)
        assert table[name]["CD4", "", "median"] == rows["CD4"].median()
        assert table[name]["CD4", "(missing)", "count"] == rows["CD4"].isna().sum()
        assert table[name]["Sex", "Male", "share"] == pytest.approx((rows["Sex"] == "Male").mean())


def test_an_extreme_site_is_not_shrunk_out_of_its_own_interval():
    frame = Programme(sites=20, alike=True).register(6000)
    dead = frame.index[
        (frame["Status"] == "Died")
        & ((frame["Date of death"] - frame["Enrolment date"]).dt.days < 200)
    ][:12]
    frame.loc[[*dead, *frame.index[frame["Status"] == "In care"][:12]], "Facility"] = "Small"
    small = load(frame).sites(1).table.set_index("site").loc["Small"]
    assert small["verdict"] == "higher" and small["smoothed"] == pytest.approx(small["lower"])


def test_a_state_in_which_nobody_was_found_has_an_interval_for_the_number_found():
    """None of 2 gives Wilson's upper limit of 66%, of the living among the lost."""
    frame = pd.concat([BY_HAND, *[BY_HAND[:4]] * 50], ignore_index=True).replace(
        "Alive, not in care", "Self transfer"
    )
    table = by_hand(frame).care_states().table.set_index("state")
    most = proportion_confint(0, 2, method="wilson")[1] * table["share"]["elsewhere"]
    assert table["share"]["out-of-care"] == 0 and table["upper"]["out-of-care"] >= most


def test_sites_keep_their_codes():
    codes = dict(
        zip(sorted(set(REGISTER["Facility"])), ["1.1", "1.10", "1.2", "2.1", "3", "4"], strict=True)
    )
    assert set(load(REGISTER.replace(codes)).sites().table["site"]) == set(codes.values())
    padded = {name: f"{10 * at:03}" for at, name in enumerate(codes)}
    assert set(load(REGISTER.replace(padded)).sites().table["site"]) == set(padded.values())


def test_a_period_that_nobody_reaches_is_pointed_out():
    assert any("Give the periods in years" in note for note in load().rates(periods=[6, 12]).notes)


def test_those_who_died_before_the_search_widen_the_split_while_they_lived():
    """In month 3.5 a third of the living among the lost will never be heard of. Later none."""
    frame = pd.concat([BY_HAND] * 500, ignore_index=True)
    table = (
        dsengine.load(frame, estimators=["km-w"], selection=[], times=[3.5, 6]).care_states().table
    )
    early, late = table["se"][table["state"] == "elsewhere"]
    assert early == pytest.approx(0.4 / 3 / np.sqrt(12), rel=0.03) and late < 0.01


def test_a_site_is_tested_with_holms_correction_and_shrunk_by_its_tracing():
    """Two sites with the same estimate: one traced all its lost, and the other a tenth."""

    def site(name, copies, dead, share):
        lost = [("Lost", 3, "Died", 4)] * (dead * share // 10) + [("Lost", 3, "Alive", 12)] * (
            (100 - dead) * share // 10
        )
        rows = (
            [("Died", None, "", 1)]
            + [("In care", None, "", 12)] * 299
            + lost
            + [("Lost", 3, "", None)] * (100 - len(lost))
        )
        return [
            pd.DataFrame(rows, columns=BY_HAND.columns).assign(Site=f"{name}{at}")
            for at in range(copies)
        ]

    frame = pd.concat(
        [*site("All", 1, 40, 10), *site("Few", 1, 40, 1), *site("Usual", 8, 20, 10)],
        ignore_index=True,
    )
    table = by_hand(frame).sites().table.set_index("site")
    assert table["mortality"]["All0"] == pytest.approx(table["mortality"]["Few0"])
    assert table["smoothed"]["All0"] > table["smoothed"]["Few0"] + 0.005
    assert (table["p_value"].filter(like="Usual") == 1).all()
