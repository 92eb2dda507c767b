import base64
import os

import psutil
import pytest
from playwright.sync_api import expect

from tests.browser.driving import answer_to, load_example, tick, visit


def test_two_browsers_share_no_data_and_no_choices(example, open_page):
    tick(example, "Deductive (pooled)")
    other = open_page("mortality")
    expect(other.get_by_text("Load a cohort first")).to_be_visible()
    assert "1,773" not in other.locator("body").inner_text()
    visit(other, "Home")
    load_example(other)
    expect(other.get_by_role("checkbox", name="Deductive (pooled)")).to_be_checked()
    expect(example.get_by_role("checkbox", name="Deductive (pooled)")).not_to_be_checked()


@pytest.mark.parametrize(
    ("host", "status"), [("127.0.0.1", 101), ("localhost", 101), ("elsewhere.example", 403)]
)
def test_only_this_machines_names_get_a_session(server, host, status):
    handshake = {
        "Connection": "Upgrade",
        "Upgrade": "websocket",
        "Sec-WebSocket-Version": "13",
        "Sec-WebSocket-Key": base64.b64encode(bytes(16)).decode(),
    }
    assert answer_to(server, "/_stcore/stream", host, handshake) == status


def test_the_server_listens_on_loopback_only(server):
    listening = {
        connection.laddr.ip
        for process in psutil.process_iter(["ppid", "cmdline"])
        if process.info["ppid"] == os.getpid() and "streamlit" in (process.info["cmdline"] or ())
        for connection in process.net_connections()
        if connection.status == psutil.CONN_LISTEN
    }
    assert listening == {"127.0.0.1"}
