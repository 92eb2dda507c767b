"""A scheduler without workers. tests/simulation has the case in which all goes well."""

import pytest
from joblib import Parallel, delayed

from dsengine.core.cluster import on_dask
from dsengine.core.errors import InputError

pytestmark = pytest.mark.slow


@pytest.fixture
def cluster(monkeypatch):
    from distributed import Client, LocalCluster

    # Only the wait for workers is cut short. A busy computer may need long to connect.
    monkeypatch.setattr("dsengine.core.cluster.SECONDS_TO_CONNECT", 0.05)
    monkeypatch.setattr("distributed.Client", lambda address, timeout: Client(address, timeout=60))
    with LocalCluster(
        n_workers=0,
        threads_per_worker=2,
        processes=False,
        protocol="tcp://",
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
    ) as cluster:
        yield cluster


def test_a_scheduler_without_workers_is_refused(cluster):
    refused = pytest.raises(InputError, match=r"has no workers.*dask worker tcp://127\.0\.0\.1")
    with refused, on_dask(cluster.scheduler_address):
        pytest.fail("The work must not start.")


def test_the_work_ends_when_the_last_worker_leaves(cluster):
    cluster.scale(1)
    cluster.wait_for_workers(1)
    with (
        pytest.raises(InputError, match="lost all its workers"),
        on_dask(cluster.scheduler_address),
    ):
        results = Parallel(-1, return_as="generator")(delayed(abs)(n) for n in range(10**6))
        assert next(results) == 0
        cluster.scale(0)
        list(results)


def test_an_error_of_the_work_itself_is_not_blamed_on_the_cluster(cluster, monkeypatch):
    monkeypatch.setattr("dsengine.core.cluster.SECONDS_TO_CONNECT", 60)
    cluster.scale(1)
    cluster.wait_for_workers(1)
    with pytest.raises(TypeError), on_dask(cluster.scheduler_address):
        Parallel(-1)([delayed(abs)("text")])
