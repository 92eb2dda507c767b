"""A search in stages, on the Data page."""

from playwright.sync_api import expect

from dsengine.simulation.searches import SEARCHES
from tests.browser.driving import choose, press, unfold, upload, visit


def test_stages_are_asked_about_drawn_and_changed(page):
    marked_up = "<b>Phone</b> **now**"
    frame = SEARCHES["phone-first"][1].register(1500, 1).replace({"Phone": marked_up})
    visit(page, "Data")
    upload(page, "register.csv", frame.to_csv(index=False).encode())
    press(page, "on every lost patient")
    boxes = page.locator(".search .box b")
    sample = (frame["Tracing method"] == "Home visit").sum()
    expect(boxes.nth(1)).to_have_text(marked_up)
    expect(boxes.nth(2)).to_contain_text("Sample of")
    assert 0 <= sample - int(boxes.nth(2).inner_text().split()[-1]) < 10  # less the window's

    unfold(page, "How the study was done")
    choose(page, "Which methods were tried", "None: all were tried on the sample only")
    expect(boxes.nth(1)).to_contain_text("Sample of")
