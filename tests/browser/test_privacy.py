import base64
import json
import os
import sys
import time

import psutil
import pytest
from playwright.sync_api import expect

from tests.browser.driving import (
    PATIENCE_MS,
    ROOT,
    answer_to,
    load_example,
    press,
    running_server,
    tick,
    unfold,
    upload,
    visit,
)
from tests.intake.spellings import text, truth

HANDSHAKE = {
    "Connection": "Upgrade",
    "Upgrade": "websocket",
    "Sec-WebSocket-Version": "13",
    "Sec-WebSocket-Key": base64.b64encode(bytes(16)).decode(),
}


def test_two_browsers_share_no_data_and_no_choices(example, open_page):
    unfold(example, "Estimators and bands")
    tick(example, "Deductive (pooled)")
    other = open_page("mortality")
    expect(other.get_by_text("Load a cohort first")).to_be_visible()
    assert "1,773" not in other.locator("body").inner_text()
    visit(other, "Home")
    load_example(other)
    unfold(other, "Estimators and bands")
    expect(other.get_by_role("checkbox", name="Deductive (pooled)")).to_be_checked()
    expect(example.get_by_role("checkbox", name="Deductive (pooled)")).not_to_be_checked()


@pytest.mark.parametrize(
    ("host", "status"), [("127.0.0.1", 101), ("localhost", 101), ("elsewhere.example", 403)]
)
def test_only_this_machines_names_get_a_session(server, host, status):
    assert answer_to(server, "/_stcore/stream", host, HANDSHAKE) == status


def test_the_server_listens_on_loopback_only(server):
    listening = {
        connection.laddr.ip
        for process in psutil.process_iter(["ppid", "cmdline"])
        if process.info["ppid"] == os.getpid() and "streamlit" in (process.info["cmdline"] or ())
        for connection in process.net_connections()
        if connection.status == psutil.CONN_LISTEN
    }
    assert listening == {"127.0.0.1"}


def report_of(folder):
    (folder / "ask").touch()
    while (folder / "ask").exists():
        time.sleep(0.05)
    return json.loads((folder / "report").read_text())


def wait_until_forgotten(folder):
    deadline = time.monotonic() + PATIENCE_MS / 1000
    while (report := report_of(folder))["tables"]:
        assert time.monotonic() < deadline, report


def test_nothing_reaches_the_disk_or_the_network_and_nothing_outlives_its_tab(open_page, tmp_path):
    script = ROOT / "tests" / "browser" / "watched_server.py"
    settings = ["--server.headless=true", "--server.disconnectedSessionTTL=4", "--server.port"]
    command = [sys.executable, str(script), "run", str(ROOT / "app.py"), *settings]
    large = text(truth().assign(note="x" * 50_000)).encode()
    with running_server(tmp_path, command) as address:
        foreign = HANDSHAKE | {"Origin": "http://elsewhere.example"}
        assert answer_to(address, "/_stcore/stream", "127.0.0.1", foreign) == 403
        page = open_page("data", address=address)
        upload(page, "large.csv", large)
        report = report_of(tmp_path)
        assert report.pop("tables") > 0
        assert report == {"look-ups": 0, "temporary files": 0, "uploads": 0}
        press(page, "Confirm and see mortality")
        for title in ("Plan tracing", "Report", "Data"):
            visit(page, title)
        press(page, "Start again")
        wait_until_forgotten(tmp_path)

        upload(page, "large.csv", large)
        assert report_of(tmp_path)["tables"] > 0
        page.close()
        wait_until_forgotten(tmp_path)
