"""What the server does so that patient data stay in memory, on this machine, and not for long."""

import asyncio
import gc
import time
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from dataclasses import dataclass
from typing import Any
from urllib.parse import urlsplit

import streamlit as st
from starlette.datastructures import Headers
from starlette.formparsers import MultiPartParser
from starlette.middleware import Middleware
from starlette.middleware.trustedhost import TrustedHostMiddleware
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Receive, Scope, Send
from streamlit import runtime
from streamlit.runtime.memory_uploaded_file_manager import MemoryUploadedFileManager
from streamlit.runtime.scriptrunner import get_script_run_ctx
from streamlit.runtime.state import SessionState

from dsengine.ui.assets import asset_routes

SECONDS_KEPT = 2 * 3600  # so that a laptop can sleep through a meeting
SECONDS_BETWEEN_CHECKS = 30


@dataclass
class _Tab:
    state: SessionState
    connected: float  # when it last was


_tabs: dict[str, _Tab] = {}  # by session


def private_server() -> dict[str, Any]:
    """The arguments of `st.App`."""
    MultiPartParser.spool_max_size = 0  # any other size sends larger uploads to a temporary file
    return {
        "middleware": [Middleware(_ThisMachineOnly)],
        "lifespan": _forgetting,
        "routes": asset_routes(),
    }


def watch_this_tab() -> None:
    if (context := get_script_run_ctx()) and runtime.exists():
        _tabs[context.session_id] = _Tab(context.session_state._state, time.time())


def release_upload(file_id: str) -> None:
    """Streamlit would keep its own copy of the file until the tab's session ends."""
    context = get_script_run_ctx()
    if context and isinstance(files := context.uploaded_file_mgr, MemoryUploadedFileManager):
        files.remove_file(context.session_id, file_id)


def forget_old_widgets() -> None:
    """Call it before the page draws any."""
    if context := get_script_run_ctx():
        _forget_widgets(context.session_state._state)


class _ThisMachineOnly:
    """Refuses other hosts and origins before Streamlit sees them.

    Streamlit checks the host of its WebSocket only, and to judge a foreign origin it asks an
    outside service for this machine's address.
    """

    def __init__(self, app: ASGIApp) -> None:
        self.hosts = st.get_option("server.allowedHosts")
        self.app = TrustedHostMiddleware(app, self.hosts)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "lifespan" or self._is_own(Headers(scope=scope), scope["type"]):
            await self.app(scope, receive, send)
        elif scope["type"] == "websocket":
            await send({"type": "websocket.close"})
        else:
            await PlainTextResponse("Only the dashboard may ask.", 403)(scope, receive, send)

    def _is_own(self, headers: Headers, kind: str) -> bool:
        host = headers.get("host", "")
        if kind == "websocket" and host.partition(":")[0] not in self.hosts:
            return False
        try:
            return all(urlsplit(origin).netloc == host for origin in headers.getlist("origin"))
        except ValueError:
            return False


@asynccontextmanager
async def _forgetting(_: st.App) -> AsyncIterator[None]:
    """Streamlit has no timer: an expired session stays in memory until another one ends."""
    # Only a session that Streamlit does not yet count as expired can be closed.
    kept = min(SECONDS_KEPT, st.get_option("server.disconnectedSessionTTL") / 2)
    pause = min(SECONDS_BETWEEN_CHECKS, kept / 4)

    async def keep_checking() -> None:
        while True:
            await asyncio.sleep(pause)
            _forget_closed_tabs(kept - pause)

    checking = asyncio.create_task(keep_checking())
    yield
    checking.cancel()


def _forget_closed_tabs(seconds: float) -> None:
    server, now = runtime.get_instance(), time.time()
    for session, tab in list(_tabs.items()):
        if server.is_active_session(session):
            tab.connected = now
        elif now - tab.connected > seconds:
            server.close_session(session)
            del _tabs[session]
            tab.state.clear()  # Streamlit holds on to the last session that it served
            _forget_widgets(tab.state)


def _forget_widgets(state: SessionState) -> None:
    """Streamlit keeps the callback of every widget ever drawn, and all that it refers to."""
    state._new_widget_state.widget_metadata.clear()
    gc.collect()
