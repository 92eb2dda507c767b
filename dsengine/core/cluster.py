"""Sending parallel work to a Dask cluster."""

from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from threading import Event, Thread
from time import monotonic

from joblib import ParallelBackendBase, parallel_config

from dsengine.core.errors import InputError

SECONDS_TO_CONNECT = 5


@contextmanager
def on_dask(scheduler: str) -> Iterator[None]:
    """Send the joblib work inside this block to a Dask scheduler."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            'Dask is not installed. In the project folder, run pip install ".[dask]".'
        ) from None
    try:
        client = Client(scheduler, timeout=SECONDS_TO_CONNECT)
    except (OSError, ValueError) as error:
        raise InputError(
            f'The Dask scheduler at "{scheduler}" cannot be reached ({error}). '
            "Check the address, and that it is running."
        ) from None
    patience = 2 * SECONDS_TO_CONNECT
    patience_at_work = 6 * patience  # a worker may be restarting, and a long run is at stake
    ended, deserted = Event(), Event()

    def count_threads() -> int:
        try:
            return sum(client.nthreads(callback_timeout=patience).values())
        except Exception:  # Dask has many errors for a scheduler that has gone
            return 0

    def watch(backend: ParallelBackendBase) -> None:
        """Dask keeps a task waiting for ever after the last worker has left."""
        last_seen = monotonic()
        while not ended.wait(patience / 10):
            if count_threads():
                last_seen = monotonic()
            elif monotonic() - last_seen > patience_at_work:
                deserted.set()
                if running := getattr(backend, "parallel", None):
                    running.timeout = 0

    with client, parallel_config(backend="dask", wait_for_workers_timeout=patience) as config:
        try:
            # This waits for a first worker, and wakes a cluster that starts them on demand.
            threads = config["backend"].effective_n_jobs(-1)
        except (OSError, CancelledError):
            raise InputError(
                f'The Dask scheduler at "{scheduler}" has no workers. '
                f"Start some with: dask worker {scheduler}"
            ) from None
        if threads == 1:  # joblib would quietly work here instead
            raise InputError("The Dask cluster has only one thread. Give it two or more.")
        Thread(target=watch, args=(config["backend"],), daemon=True).start()
        try:
            yield
        except Exception:
            if deserted.is_set() or not count_threads():
                raise InputError(
                    f'The Dask scheduler at "{scheduler}" stopped, or lost all its workers, '
                    "before the work was done. Start them, and run the command again."
                ) from None
            raise
        finally:
            ended.set()
