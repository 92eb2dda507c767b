"""Typing into the dashboard's number fields."""

from tests.browser.driving import wait_until_drawn


def enter(page, label, value):
    field = page.get_by_role("spinbutton", name=label)
    field.fill(value)
    field.press("Enter")
    wait_until_drawn(page)
