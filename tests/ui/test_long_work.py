"""Work whose page has gone: when it goes on, and what it leaves behind."""

import threading
from functools import partial

import pytest
from streamlit.runtime.scriptrunner import StopException

from dsengine.core.parallel import run_seeded
from dsengine.core.progress import silent
from dsengine.study.analysis import Analysis
from dsengine.ui.shared import long_work, state
from dsengine.ui.shared.workers import release_stopped_work


def gone(share, doing):
    raise StopException


@pytest.fixture
def work(monkeypatch):
    monkeypatch.setattr(long_work, "_is_connected", lambda session: False)
    begun = long_work.Work("session", ("page", Analysis()))
    begun.report(silent, 0.1, "begun")
    return begun


def test_a_click_ends_the_work(work, monkeypatch):
    monkeypatch.setattr(long_work, "_is_connected", lambda session: True)
    with pytest.raises(StopException):
        work.report(gone, 0.2, "clicked")


def test_work_outlasts_a_reload_but_not_forgetting(work):
    work.report(gone, 0.2, "reloading")
    work.report(gone, 0.3, "reloaded")
    assert work.progress == (0.3, "reloaded")
    state.drop_work_in({"browser": state._TabState(under_way=[work])})
    with pytest.raises(StopException):
        work.report(gone, 0.4, "forgotten")


def test_work_ends_if_no_page_comes_to_watch_it(work):
    work.report(gone, 0.2, "closed")
    work.watched -= long_work.SECONDS_UNWATCHED + 1
    with pytest.raises(StopException):
        work.report(gone, 0.3, "alone")


def feeders():
    return {each for each in threading.enumerate() if each.name == "QueueFeederThread"}


@pytest.mark.slow
def test_stopped_parallel_work_leaves_no_thread_that_holds_its_data():
    before, more_than_a_pipe_holds = feeders(), "x" * 2_000_000

    def stop_after_the_first_results(share, doing):
        if share:
            raise StopException

    work = partial("{.spawn_key}".format, data=more_than_a_pipe_holds)
    with pytest.raises(StopException):
        run_seeded(work, 500, 0, "Draw", stop_after_the_first_results, workers=2)
    release_stopped_work()
    for thread in feeders() - before:
        thread.join(60)
        assert not thread.is_alive()
