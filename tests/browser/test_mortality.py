import re

from playwright.sync_api import expect

from dsengine.simulation.generators import simulate_frame
from tests.browser.driving import choose, press, table_rows, unfold, upload, visit, wait_until_drawn

AWKWARD = ["**a** $b$ :smile: [c](d)", "<img src=x>", "=1+1 -> www.example.org"]


def test_group_names_stay_text(page):
    frame = simulate_frame("gm1", 300).assign(site=AWKWARD * 100)
    visit(page, "Data")
    upload(page, "sites.csv", frame.to_csv(index=False).encode())
    press(page, "Years")
    page.get_by_role("button", name="Confirm and see mortality").click()
    expect(page.get_by_text("corrected mortality is")).to_be_visible()
    wait_until_drawn(page)
    visit(page, "Sites and groups")
    assert sorted(page.locator(".ytick text").all_text_contents()) == sorted(AWKWARD)
    choose(page, "Group by", "site")
    unfold(page, "Curves, differences")
    section = page.get_by_test_id("stExpander").filter(has_text="Curves, differences")
    expect(section.locator(".legendtext").first).to_be_visible()
    header = table_rows(section.get_by_role("table").first)[0]
    assert [name.replace("\u2060", "") for name in header[1:]] == AWKWARD
    assert section.locator(".legendtext").all_text_contents() == AWKWARD
    expect(
        page.locator('table, [class*="st-key-headline"], .js-plotly-plot').locator(
            "img, a[href], strong, .katex"
        )
    ).to_have_count(0)


def test_a_bootstrap_shows_progress_outlives_a_click_and_stops(example):
    before = table_rows(example.get_by_role("table").first)
    example.get_by_text("Advanced", exact=True).click()
    example.get_by_role("spinbutton", name="Draws").fill("10000")
    example.keyboard.press("Enter")
    wait_until_drawn(example)  # or the click can land while the page still moves
    example.get_by_role("button", name="Run the bootstrap").click()
    bar = example.locator('[class*="st-key-progress-"]')
    under_way = re.compile(r"Bootstrap draw \d\d+ of 10,000")
    expect(bar).to_contain_text(under_way)

    example.get_by_text("Simultaneous bands", exact=True).click()
    expect(bar).not_to_contain_text(under_way)
    expect(bar).to_contain_text(under_way)

    bar.get_by_role("button", name="Stop").click()
    expect(example.get_by_text("The bootstrap was stopped")).to_be_visible()
    wait_until_drawn(example)
    expect(bar).to_have_count(0)
    assert table_rows(example.get_by_role("table").first) == before
