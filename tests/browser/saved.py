"""Opening a saved analysis on the Report page."""

from playwright.sync_api import expect

from tests.browser.driving import wait_until_drawn


def open_analysis(page, content, name="analysis.json"):
    file = {"name": name, "mimeType": "application/json", "buffer": content}
    page.locator('input[type="file"]').set_input_files(file)
    expect(page.get_by_text("Opened").or_(page.get_by_text("are unchanged"))).to_be_visible()
    wait_until_drawn(page)
