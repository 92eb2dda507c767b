"""One dashboard and one Chromium serve all browser tests. Each test has its own session."""

import os
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.browser.driving import (
    LAPTOP,
    PATIENCE_MS,
    STREAMLIT_RUN,
    find_chromium,
    load_example,
    running_server,
    wait_until_drawn,
)


@pytest.fixture(scope="session")
def browser():
    path = find_chromium()
    if path is None:
        if os.environ.get("CI", "").lower() == "true":
            pytest.fail("Browser tests must run in CI, and there is no Chromium on PATH.")
        pytest.skip("Browser tests need Chromium on PATH.")
    expect.set_options(timeout=PATIENCE_MS)
    with sync_playwright() as playwright:
        # A user's browser freezes pages for its Back button, which Playwright would turn off.
        chromium = playwright.chromium.launch(
            executable_path=path, ignore_default_args=["--disable-back-forward-cache"]
        )
        yield chromium
        chromium.close()


@pytest.fixture(scope="session")
def server(browser, tmp_path_factory):
    """The dashboard's address. What is freed is tested on a server with the real settings."""
    quicker = [*STREAMLIT_RUN, "--runner.postScriptGC=false", "--server.headless=true"]
    with running_server(tmp_path_factory.mktemp("server"), [*quicker, "--server.port"]) as address:
        yield address


@pytest.fixture
def open_page(browser, server):
    """Opens a route as a new visitor. Any request to an outside address fails the test."""
    contexts, requested = [], []

    def opened(route="", theme="light", address=server, first_script=None):
        context = browser.new_context(viewport=LAPTOP, color_scheme=theme)
        contexts.append(context)
        context.set_default_timeout(PATIENCE_MS)
        context.on("request", lambda request: requested.append(request.url))
        if first_script:
            context.add_init_script(first_script)
        page = context.new_page()
        page.on("websocket", lambda connection: requested.append(connection.url))
        page.goto(f"{address}/{route}")
        wait_until_drawn(page)
        return page

    yield opened
    for context in contexts:
        context.close()
    assert [url for url in requested if urlsplit(url).hostname not in (None, "127.0.0.1")] == []


@pytest.fixture
def page(open_page):
    """Home, with nothing loaded."""
    return open_page()


@pytest.fixture
def example(page):
    """The Mortality page, with the simulated example."""
    load_example(page)
    return page
