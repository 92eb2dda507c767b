"""What Streamlit holds for a session, and has no public way to hand over or to free.

Every load of the page is a new session. Nothing here lets Streamlit abandon the run halfway.
"""

import gc
import time
from dataclasses import dataclass
from typing import Any, Self

from streamlit import runtime
from streamlit.runtime.memory_uploaded_file_manager import MemoryUploadedFileManager
from streamlit.runtime.scriptrunner import get_script_run_ctx
from streamlit.runtime.scriptrunner_utils.script_requests import ScriptRequests
from streamlit.runtime.state import SessionState
from streamlit.runtime.state.common import is_element_id

from dsengine.ui.shared.state import drop_work_in

SECONDS_BETWEEN_LOOKS = 0.02


@dataclass(frozen=True)
class Session:
    id: str
    state: SessionState
    run: ScriptRequests | None  # stands for the run that asked

    @classmethod
    def current(cls) -> Self:
        context = get_script_run_ctx()
        assert context is not None
        return cls(context.session_id, context.session_state._state, context.script_requests)

    @property
    def is_connected(self) -> bool:
        return runtime.get_instance().is_active_session(self.id)

    @property
    def has_newer_run(self) -> bool:
        live = runtime.get_instance().get_app_session(self.id)
        runner = live._scriptrunner if live else None
        return runner is not None and runner._requests is not self.run

    def wait_until_disconnected(self, seconds: float) -> None:
        deadline = time.monotonic() + seconds
        while self.is_connected and time.monotonic() < deadline:
            time.sleep(SECONDS_BETWEEN_LOOKS)

    def hand_over_to(self, heir: "Session") -> None:
        # Where Streamlit itself keeps the value of a widget that is not on the page.
        heir.state._old_state.update(self._lasting_values())
        self._clear()

    def forget(self) -> None:
        drop_work_in(self._lasting_values())
        self._clear()
        server = runtime.get_instance()
        server.uploaded_file_mgr.remove_session_files(self.id)
        server.dataframe_source_mgr.clear_all_for_session(self.id)
        server.media_file_mgr.clear_session_refs(self.id)
        for _ in range(2):  # the first time only marks a download
            server.media_file_mgr.remove_orphaned_files()
        gc.collect()

    def close(self) -> None:
        """From any thread."""
        server = runtime.get_instance()
        server._get_async_objs().eventloop.call_soon_threadsafe(server.close_session, self.id)

    def _lasting_values(self) -> dict[str, Any]:
        """All that outlasts a change of page. The other widgets take their values from these."""
        state = self.state
        widgets = dict(state._key_id_mapper._key_id_mapping)
        kept = {key for key in widgets if state._persist_tracker.scope_of(widgets[key])}
        plain = {*state._old_state, *state._new_session_state} - set(widgets)
        return {key: state[key] for key in kept | plain if not is_element_id(key) and key in state}

    def _clear(self) -> None:
        """Closing is not enough: Streamlit holds on to the last session that it served."""
        self.state.clear()
        _forget_widgets(self.state)


def release_upload(file_id: str) -> None:
    """Streamlit would keep its own copy of the file until the tab's session ends."""
    context = get_script_run_ctx()
    if context and isinstance(files := context.uploaded_file_mgr, MemoryUploadedFileManager):
        files.remove_file(context.session_id, file_id)


def forget_old_widgets() -> None:
    """Call it before the page draws any. Those of the sidebar are drawn by then, and stay."""
    if context := get_script_run_ctx():
        _forget_widgets(context.session_state._state, context.shared.widget_ids_this_run.snapshot())
        gc.collect()


def _forget_widgets(state: SessionState, but: frozenset[str] = frozenset()) -> None:
    """Streamlit keeps the callback of every widget ever drawn, and all that it refers to."""
    drawn = state._new_widget_state.widget_metadata
    for widget in set(drawn) - but:
        drawn.pop(widget, None)
