"""Typing into the dashboard's number fields."""

from tests.browser.driving import settle


def enter(page, label, value):
    field = page.get_by_role("spinbutton", name=label)
    field.fill(value)
    field.press("Enter")
    settle(page)
