"""Using the slider for the limit γ."""

THUMB_WIDTH = 16  # pixels


def wait_for_every_stop(page):
    page.wait_for_selector('.limit-slider[data-ready="true"] .js-line', state="attached")


def point_at(page, share):
    """Move the mouse over the track, to this share of its length."""
    track = page.locator(".limit-slider input").bounding_box()
    across = track["x"] + THUMB_WIDTH / 2 + share * (track["width"] - THUMB_WIDTH)
    page.mouse.move(across, track["y"] + track["height"] / 2)


def grab(page):
    """Press the mouse button on the thumb."""
    thumb = page.locator(".limit-slider input")
    thumb.scroll_into_view_if_needed()
    point_at(page, thumb.evaluate("input => input.value / input.max"))
    page.mouse.down()
