"""Getting the engine ready while the user reads the first page."""

import threading
from functools import cache


@cache
def start_warm_up() -> None:
    """Once for each server. It works on a simulated cohort of its own."""
    threading.Thread(target=_warm_up, name="warm-up", daemon=True).start()


def _warm_up() -> None:
    from dsengine.simulation.warm_up import warm_up

    warm_up()
