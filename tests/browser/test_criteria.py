import io

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

import dsengine
from dsengine.simulation.generators import example_frame
from tests.browser.driving import choose, download, table_rows, visit, wait_until_drawn
from tests.browser.fields import enter
from tests.browser.slider import grab, point_at, wait_for_every_stop

FRAME = example_frame()
TRACED = FRAME[FRAME["s"] == 1]
MONTHS_A_DAY = 12 / 365.25
_COUNT_MESSAGES = """() => {
    const send = WebSocket.prototype.send;
    window.messages = 0;
    WebSocket.prototype.send = function (data) { window.messages += 1; send.call(this, data); };
}"""


def open_tab(page, name):
    page.get_by_role("tab", name=name).click()
    wait_until_drawn(page)


def doubly_robust(frame, gamma=None):
    result = dsengine.estimate(
        frame, baseline=["age", "cd4"], estimators=["dr"], times=[365], gamma=gamma
    )
    row = result.table.iloc[0]
    return f"{100 * row.mortality:.1f}% ({100 * row.lower:.1f} to {100 * row.upper:.1f})"


def drag_and_use_the_keys(page):
    wait_for_every_stop(page)
    wait_until_drawn(page)
    (curves, bars), table = page.locator(".js-plotly-plot").all(), page.get_by_role("table").first
    thumb = page.get_by_role("slider", name="Limit γ")
    box, axes = (
        curves.bounding_box(),
        "chart => [chart.layout.xaxis.range, chart.layout.yaxis.range]",
    )
    assert box["y"] + box["height"] <= page.viewport_size["height"]
    ranges, drawn = curves.evaluate(axes), set()
    page.evaluate(_COUNT_MESSAGES)
    grab(page)
    for stop, gamma in ((23, 730), (11, 365)):  # a stop for each month
        point_at(page, stop / int(thumb.get_attribute("max")))
        expect(curves.locator(".legendtext").last).to_have_text(f"{gamma} days")
        band, line = curves.evaluate("chart => chart.data.slice(2)")[:2]
        times = np.array(line["x"]) / MONTHS_A_DAY
        options = {"baseline": ["age", "cd4"], "estimators": ["dr"], "times": times}
        engine = dsengine.estimate(FRAME, gamma=gamma, **options).table
        observed = [value for value in line["y"] if value is not None]
        assert observed == pytest.approx(100 * engine.mortality[times < gamma + 1e-6], abs=1e-9)
        assert band["y"] == pytest.approx(100 * np.r_[engine.upper, engine.lower[::-1]], abs=1e-9)
        aside = (TRACED["c"] - TRACED["l"] > gamma).sum()
        expect(bars).to_contain_text(f"Set aside: {aside}")
        expect(page.locator(".limit-sentence")).to_contain_text(f"saves {aside} of {len(TRACED)}")
        drawn.add(curves.locator(".scatterlayer .js-line").last.get_attribute("d"))
    assert len(drawn) == 2 and curves.evaluate(axes) == ranges
    assert page.evaluate("window.messages") == 0 and "365 days" not in table.inner_text()
    page.mouse.up()
    expect(table).to_contain_text("365 days")
    assert page.evaluate("window.messages") > 0
    for _ in range(2):
        page.keyboard.press("ArrowRight")
    expect(table).to_contain_text("426 days")
    expect(thumb).to_be_focused()
    expect(thumb).to_have_attribute("aria-valuetext", "426 days")


def test_limits_are_dragged_typed_compared_downloaded_swept_and_kept(example):
    page = example
    visit(page, "Selection criteria")
    drag_and_use_the_keys(page)
    page.get_by_role("spinbutton", name="Or type the limit").press_sequentially("1,5")
    expect(page.get_by_role("alert").filter(has_text="cannot read a comma")).to_be_visible()
    enter(page, "Or type the limit", "400")
    page.get_by_role("table").first.scroll_into_view_if_needed()  # scrolling closes an open list
    wait_until_drawn(page)
    choose(page, "Compare with other limits", "730 days")
    remain = (TRACED["c"] - TRACED["l"] <= 400).sum()
    expect(page.locator(".limit-sentence")).to_contain_text(
        f"400 days saves {len(TRACED) - remain} of"
    )
    rows = table_rows(page.get_by_role("table").first)
    assert {row[0]: row[-1] for row in rows if row[2] == "12 months"} == {
        "No limit": doubly_robust(FRAME),
        "730 days": doubly_robust(FRAME, 730),
        "400 days": doubly_robust(FRAME, 400),
    }
    chart = page.locator(".js-plotly-plot").first
    assert chart.evaluate("chart => chart.layout.shapes[0].x0") == pytest.approx(400 * MONTHS_A_DAY)
    assert chart.locator(".legendtext").all_text_contents() == ["No limit", "730 days", "400 days"]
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

    page.get_by_role("slider", name="Limit γ").press("ArrowLeft")
    visit(page, "Diagnostics")  # at once, so that the limit and the new page are sent together
    expect(page.get_by_text("As if only those lost for at most 396 days")).to_be_visible()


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
