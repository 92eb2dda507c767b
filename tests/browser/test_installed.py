"""The built wheel, started by its own command in a folder far from the source."""

import subprocess
import sys
import zipfile

import pytest
from playwright.sync_api import expect

from dsengine.ui.shared.navigation import PAGES
from tests.browser.driving import ROOT, answer_to, running_server

# What the console script does. It checks that the source's copy is not the one in use.
_COMMAND = """
import sys
from importlib.metadata import distributions
folder = sys.argv.pop(1)
sys.path.insert(0, folder)
(wheel,) = distributions(path=[folder])
main = wheel.entry_points["dsengine"].load()
assert sys.modules["dsengine"].__file__.startswith(folder)
sys.exit(main())
"""


@pytest.fixture(scope="module")
def installed(browser, tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    build = [sys.executable, "-m", "hatchling", "build", "--target=wheel", f"--directory={folder}"]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    with zipfile.ZipFile(next(folder.glob("*.whl"))) as wheel:
        wheel.extractall(folder / "site")
    command = [sys.executable, "-c", _COMMAND, str(folder / "site"), "--no-browser", "--port"]
    with running_server(tmp_path_factory.mktemp("elsewhere"), command) as address:
        yield address


def test_a_deep_link_on_a_fresh_server_says_what_to_do_first(installed, open_page):
    page = open_page("diagnostics", address=installed)
    expect(page.get_by_text("Load a cohort first")).to_be_visible()
    menu = page.get_by_test_id("stSidebarNav").get_by_role("link")
    expect(menu).to_have_text([title for title, _ in PAGES.values()])
    page.get_by_role("link", name="Go to Data").click()
    expect(page.get_by_test_id("stFileUploader").first).to_be_visible()


def test_the_command_answers_to_this_machines_names_only(installed):
    assert answer_to(installed, "/", "localhost") == 200
    assert answer_to(installed, "/", "elsewhere.example") == 400
