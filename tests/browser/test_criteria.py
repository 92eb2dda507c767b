import io

import pandas as pd
from playwright.sync_api import expect

import dsengine
from dsengine.simulation.generators import example_frame
from tests.browser.driving import choose, download, table_rows, visit, wait_until_drawn
from tests.browser.fields import enter

FRAME = example_frame()
TRACED = FRAME[FRAME["s"] == 1]


def open_tab(page, name):
    page.get_by_role("tab", name=name).click()
    wait_until_drawn(page)


def doubly_robust(frame, gamma=None):
    result = dsengine.estimate(
        frame, baseline=["age", "cd4"], estimators=["dr"], times=[365], gamma=gamma
    )
    row = result.table.iloc[0]
    return f"{100 * row.mortality:.1f}% ({100 * row.lower:.1f} to {100 * row.upper:.1f})"


def test_limits_are_compared_downloaded_swept_and_kept(example):
    page = example
    visit(page, "Selection criteria")
    enter(page, "Or type it", "400")
    page.get_by_role("table").first.scroll_into_view_if_needed()  # scrolling closes an open list
    wait_until_drawn(page)
    choose(page, "Compare with other limits", "730 days")
    # On a busy computer the page can look idle before the server has begun to draw it again.
    expect(page.get_by_role("table").first).to_contain_text("730 days")
    wait_until_drawn(page)
    remain = (TRACED["c"] - TRACED["l"] <= 400).sum()
    expect(page.get_by_text(f"{remain} of {len(TRACED)} traced patients remain")).to_be_visible()
    rows = table_rows(page.get_by_role("table").first)
    assert {row[0]: row[-1] for row in rows if row[2] == "12 months"} == {
        "No limit": doubly_robust(FRAME),
        "730 days": doubly_robust(FRAME, 730),
        "400 days": doubly_robust(FRAME, 400),
    }
    chart = page.locator(".js-plotly-plot").first
    assert chart.evaluate("chart => chart.layout.shapes[0].x0") == 400
    pseudo = pd.read_csv(io.BytesIO(download(page, "Download the pseudo data set")))
    assert doubly_robust(pseudo) == doubly_robust(FRAME, 400)

    open_tab(page, "How tight a limit?")
    swept = pd.read_csv(io.BytesIO(download(page, "Download the sweep")))
    assert swept["traced"].tolist() == [
        (TRACED["c"] - TRACED["l"] <= gamma).sum() for gamma in swept["gamma"]
    ]

    visit(page, "Home")
    visit(page, "Selection criteria")
    open_tab(page, "Recent dropouts only")
    assert table_rows(page.get_by_role("table").first) == rows


def test_scenarios_are_added_compared_and_removed(example):
    page, name = example, "<img src=x> **a**"
    visit(page, "Selection criteria")
    open_tab(page, "Other rules")
    choose(page, "Only some values of", "cd4")
    enter(page, "cd4 at most", "200")
    page.get_by_role("textbox", name="Name").fill(name)
    page.get_by_role("button", name="Add this scenario").click()
    expect(page.get_by_role("heading", name="Scenarios side by side")).to_be_visible()
    wait_until_drawn(page)

    barred = (FRAME["robs"] == 0) & (FRAME["cd4"] > 200)
    pseudo = FRAME.copy()
    pseudo.loc[barred, ["s", "x", "delta"]] = [0, None, None]
    share = f"{barred.sum() / (FRAME['robs'] == 0).sum():.0%}"
    row = table_rows(page.get_by_role("table").first)[2]
    assert row[:5] == [
        name,
        "cd4 at most 200",
        share,
        str(pseudo["s"].sum()),
        doubly_robust(pseudo),
    ]
    expect(page.locator("img[src=x]")).to_have_count(0)
    page.get_by_role("button", name="Remove", exact=True).click()
    expect(page.get_by_role("table")).to_have_count(0)
