import threading
from functools import partial

import pytest

from dsengine.core.parallel import run_seeded


def feeders():
    return {each for each in threading.enumerate() if each.name == "QueueFeederThread"}


@pytest.mark.slow
def test_stopped_parallel_work_leaves_no_thread_that_holds_its_data():
    before, more_than_a_pipe_holds = feeders(), "x" * 2_000_000

    def stop_after_the_first_results(share, doing):
        if share:
            raise KeyboardInterrupt

    work = partial("{.spawn_key}".format, data=more_than_a_pipe_holds)
    with pytest.raises(KeyboardInterrupt):
        run_seeded(work, 500, 0, "Draw", stop_after_the_first_results, workers=2)
    for thread in feeders() - before:
        thread.join(60)
        assert not thread.is_alive()
