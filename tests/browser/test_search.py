"""A search in stages, on the Data page."""

from playwright.sync_api import expect

from dsengine.simulation.searches import SEARCHES
from tests.browser.driving import choose, press, tick, unfold, upload, visit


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


def test_sites_that_stop_early_can_be_said_to_have_really_stopped(page):
    frame = SEARCHES["stale-sites"][1].register(6000, 1)
    visit(page, "Data")
    upload(page, "register.csv", frame.to_csv(index=False).encode())
    expect(page.get_by_text("3 sites closed earlier")).to_be_visible()
    unfold(page, "How the study was done")
    tick(page, "At the sites whose records stop early, the visits really stopped")
    expect(page.get_by_text("3 sites closed earlier")).to_have_count(0)
