"""From releasing the slider to the redrawn chart, in Chromium."""

import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path
from statistics import median

from playwright.sync_api import Page, sync_playwright

from benchmarks.measure import YARDSTICK_HEADER, against_yardstick
from tests.browser.driving import PATIENCE_MS, load_example, running_server, visit, wait_until_drawn

POSITIONS = (0.8, 0.7, 0.6, 0.5, 0.4, 0.3, 0.9)

# Both clocks are the browser's. The work has ended once every chart has been painted anew.
_WATCH = """() => {
    const shown = () => [...document.querySelectorAll('.js-plotly-plot')].map(chart =>
        [...chart.querySelectorAll('.js-line, .shapelayer path')]
            .map(path => path.getAttribute('d')).join());
    const before = shown();
    window.taken = null;
    window.addEventListener('pointerup', () => {
        const released = performance.now();
        const look = () => {
            const now = shown();
            const redrawn = now.length === before.length
                && now.every((drawn, index) => drawn && drawn !== before[index]);
            if (redrawn) requestAnimationFrame(() => window.taken = performance.now() - released);
            else requestAnimationFrame(look);
        };
        look();
    }, {once: true, capture: true});
}"""


def redraw() -> Iterator[str]:
    with (
        tempfile.TemporaryDirectory() as folder,
        running_server(Path(folder)) as address,
        sync_playwright() as playwright,
    ):
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1366, "height": 768})
        page.set_default_timeout(PATIENCE_MS)
        page.goto(address)
        load_example(page)
        visit(page, "Selection criteria")
        new, seen = (median(_move(page, share) for share in POSITIONS) for _ in range(2))
    yield YARDSTICK_HEADER
    yield against_yardstick("Move the slider to a new limit", new)
    yield against_yardstick("Move the slider to a limit used before", seen)


def _move(page: Page, share: float) -> float:
    slider = page.get_by_test_id("stSlider")
    track, label = slider.bounding_box(), slider.get_by_test_id("stSliderThumbValue").bounding_box()
    assert track and label
    height = label["y"] + label["height"] + 8
    page.mouse.move(label["x"] + label["width"] / 2, height)
    page.mouse.down()
    page.mouse.move(track["x"] + share * track["width"], height)
    page.evaluate(_WATCH)
    page.mouse.up()
    taken = page.wait_for_function("window.taken", polling=100).json_value()
    wait_until_drawn(page)
    return taken / 1000
