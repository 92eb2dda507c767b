import socket
import threading
import webbrowser

import pytest
import streamlit as st

from dsengine.core.errors import InputError
from dsengine.ui.launcher import launch
from tests.browser.driving import free_port


def test_a_port_in_use_or_out_of_range_gets_a_plain_message():
    with socket.create_server(("127.0.0.1", 0)) as taken, pytest.raises(InputError, match="in use"):
        launch(taken.getsockname()[1], open_browser=False)
    with pytest.raises(InputError, match="from 1 to 65535"):
        launch(70_000, open_browser=False)


def test_the_browser_opens_on_a_private_server_once_it_listens(monkeypatch, capsys):
    opened, seen, port = threading.Event(), {}, free_port()

    class App:
        def __init__(self, script, middleware, lifespan, routes):
            pass

        def run(self, config):
            seen.update(config)
            with socket.create_server(("127.0.0.1", port)):
                opened.wait(60)

    monkeypatch.setattr(st, "App", App)
    monkeypatch.setattr(webbrowser, "open", lambda url: (seen.update(url=url), opened.set()))
    launch(port)
    assert seen["url"] == f"http://127.0.0.1:{port}"
    assert (seen["server.address"], seen["browser.gatherUsageStats"]) == ("127.0.0.1", False)
    assert f"If no browser opens, go to {seen['url']}\n" in capsys.readouterr().out
