import asyncio
from concurrent.futures import ThreadPoolExecutor

import pytest
from streamlit.proto.BackMsg_pb2 import BackMsg
from streamlit.proto.ClientState_pb2 import ClientState

from dsengine.ui.tab import register, turns


@pytest.mark.parametrize(
    ("fragment", "expected"),
    [("", ["change", "storing", "storing", "stored", "menu"]), ("frames", ["change", "menu"])],
)
def test_a_click_on_the_menu_waits_until_the_last_change_is_stored(fragment, expected, monkeypatch):
    events, progress = [], ["storing", "storing", "stored"]
    requests = [ClientState(fragment_id=fragment), ClientState(page_script_hash="another")]

    def being_stored():
        events.append(progress.pop(0))
        return bool(progress)

    async def receive():
        return {"bytes": BackMsg(rerun_script=requests.pop(0)).SerializeToString()}

    async def streamlit(scope, receive, send):
        for name in ("change", "menu"):
            await receive()
            events.append(name)

    monkeypatch.setattr(register, "a_change_is_being_stored", being_stored)
    monkeypatch.setattr(turns, "MOST_SECONDS_HELD", 600)
    # In a thread of its own, as Playwright may have left an event loop running in this one.
    with ThreadPoolExecutor(1) as thread:
        serving = turns.ChangesInTurn(streamlit)({"type": "websocket"}, receive, None)
        thread.submit(asyncio.run, serving).result()
    assert events == expected
