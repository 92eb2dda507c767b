import io

import pandas as pd
from playwright.sync_api import expect

from dsengine.core.settings import Settings
from dsengine.planning.choices import PlanChoices
from dsengine.planning.planner import Planner
from dsengine.simulation.generators import simulate_cohort
from tests.browser.driving import download, table_rows, unfold, upload, visit, wait_until_drawn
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
