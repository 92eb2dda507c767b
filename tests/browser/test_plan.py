import io

import pandas as pd
from playwright.sync_api import expect

import dsengine
from dsengine.core.settings import Settings
from dsengine.planning.choices import PlanChoices
from dsengine.planning.planner import Planner
from dsengine.simulation.generators import simulate_cohort
from tests.browser.driving import (
    download,
    press,
    table_rows,
    unfold,
    upload,
    visit,
    wait_until_drawn,
)
from tests.browser.fields import enter


def test_plan_draw_and_read_back_a_second_wave(example):
    page, cohort = example, simulate_cohort("clinic", 1773, whole_days=True)
    visit(page, "Plan tracing")
    enter(page, "Sought but not found", "20")
    planner = Planner(cohort, PlanChoices(not_found=0.2), Settings())
    expect(
        page.get_by_text(f"seek {planner.answer('neyman').number} more dropouts")
    ).to_be_visible()
    enter(page, "Precision", "0.5")
    expect(page.get_by_text("Tracing cannot give")).to_be_visible()

    page.get_by_text("What does a given number buy?").click()
    wait_until_drawn(page)
    rows = table_rows(page.get_by_role("table").first)
    margin = f"±{100 * planner.plan('random', 200).margin:.2f}"
    assert rows[1][:4] == ["Simple random", "200", "160", margin]

    sheet = pd.read_csv(io.BytesIO(download(page, "Download the tracing file")))
    short = pd.read_csv(io.BytesIO(download(page, "Download only the 200 IDs")))
    to_seek = (sheet["selected"] == "yes") & sheet["tracing_outcome"].isna()
    assert sheet["patient_id"][to_seek].tolist() == short["patient_id"].tolist()
    sheet.loc[to_seek, "tracing_outcome"] = "alive"

    visit(page, "Data")
    upload(page, "wave.csv", sheet.to_csv(index=False).encode(), uploader=1)
    page.get_by_role("button", name="Confirm and see mortality").click()
    expect(page.get_by_text(f"{cohort.counts.traced + 200} of them traced")).to_be_visible()
    unfold(page, "Notes on these estimates")
    expect(page.get_by_text("The known selection probabilities were used")).to_be_visible()


def test_from_home_to_a_sample_size_without_a_file(page):
    """One click, and one for each of five fields."""
    press(page, "Plan a study")
    numbers = {"Patients": "8000", "Years": "4", "Lost to": "30", "Recorded": "2", "Found": "70"}
    for label, value in numbers.items():
        enter(page, label, value)
    study = dsengine.assumed_study(
        patients=8000, years=4, lost=0.3, recorded_mortality=0.02, found=0.7
    )
    headline = page.locator(".st-key-headline")
    expect(headline).to_contain_text(f"seek {study.plan().table.number[0]} of the 2,400 lost")
    expect(headline).to_be_in_viewport(ratio=1)
    expect(page.get_by_test_id("stCode")).to_have_text(study.protocol())
    enter(page, "Recorded", "80")
    expect(page.get_by_role("alert")).to_contain_text("lower one of them")
