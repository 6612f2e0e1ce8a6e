"""A screen on a real cluster of two worker processes, on loopback."""

import os
import signal
import threading

import joblib
import numpy as np
import pandas as pd
import pytest

from localdep import test_pairs

distributed = pytest.importorskip("distributed")
pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def client():
    options = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"},
    }
    with (
        distributed.LocalCluster(
            n_workers=2, threads_per_worker=1, processes=True, **options
        ) as cluster,
        distributed.Client(cluster) as client,
    ):
        yield client


@pytest.fixture(scope="module")
def data():
    rng = np.random.default_rng(0)
    values = rng.normal(size=(400, 70))
    values[:, 1] += values[:, 0] ** 2
    values[:, 20:] = values[:, 20:].round(1)
    values[rng.integers(400, size=50), rng.integers(60, 70, size=50)] = np.nan
    return pd.DataFrame(values)


@pytest.fixture(scope="module")
def expected(data):
    return test_pairs(data)


def test_the_table_is_identical_and_the_data_travel_once(client, data, expected, monkeypatch):
    sizes, submit = [], client.submit

    def spy(function, *args, **kwargs):
        sizes.append(sum(len(arg) for arg in args if isinstance(arg, bytes)))
        return submit(function, *args, **kwargs)

    monkeypatch.setattr(client, "submit", spy)
    monkeypatch.setattr(client, "scatter", None)  # scattered data would die with their worker
    with joblib.parallel_config(backend="dask"):
        table = test_pairs(data)
    pd.testing.assert_frame_equal(table, expected, check_exact=True)
    assert table["reject"].sum() == 1
    assert sum(data.size * 4 <= size < data.size * 4.2 for size in sizes) == 1
    assert sizes.count(0) > 5  # the chunks of pairs


def test_the_table_is_identical_when_a_worker_is_killed_midway(client, data, expected):
    workers, finished, killed = client.run(os.getpid), threading.Event(), []

    def busy(dask_scheduler):
        waiting = [
            task for task in dask_scheduler.tasks.values() if task.state in ("processing", "queued")
        ]
        return [t.processing_on.address for t in waiting if t.processing_on and "run" in str(t.key)]

    def kill_a_busy_worker():
        while not killed and not finished.wait(0.02):
            for address in client.run_on_scheduler(busy)[:1]:
                os.kill(workers[address], getattr(signal, "SIGKILL", signal.SIGTERM))
                killed.append(address)

    killer = threading.Thread(target=kill_a_busy_worker)
    killer.start()
    try:
        with joblib.parallel_config(backend="dask"):
            table = test_pairs(data)
    finally:
        finished.set()
        killer.join()
    assert killed and killed[0] not in client.run(os.getpid)
    pd.testing.assert_frame_equal(table, expected, check_exact=True)
