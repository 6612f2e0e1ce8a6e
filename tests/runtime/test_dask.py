"""Real Dask clusters, on loopback."""

import os
import signal
import threading
from contextlib import contextmanager

import joblib
import numpy as np
import pandas as pd
import pytest
from backends import answers

from localdep import test_pairs

distributed = pytest.importorskip("distributed")
pytestmark = pytest.mark.slow


@contextmanager
def cluster(n_workers, processes):
    options = {
        "host": "127.0.0.1",
        "protocol": "tcp://",
        "dashboard_address": None,
        "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"},
    }
    with (
        distributed.LocalCluster(
            n_workers=n_workers, threads_per_worker=1, processes=processes, **options
        ) as workers,
        distributed.Client(workers, set_as_default=False) as client,
    ):
        yield client


@pytest.fixture(scope="module")
def client():
    with cluster(2, processes=True) as client, client.as_current():
        yield client


@pytest.fixture
def one_thread():
    with cluster(1, processes=False) as client, client.as_current():
        yield client


def test_a_cluster_of_one_thread_does_the_work_and_gives_the_same_answers(one_thread):
    expected = answers()
    with joblib.parallel_config(backend="dask"):
        np.testing.assert_equal(answers(), expected)
    (executed,) = one_thread.run(lambda dask_worker: dask_worker.state.executed_count).values()
    assert executed > 5


def test_a_task_may_screen_on_the_one_thread_that_it_holds(one_thread):
    values = np.random.default_rng(0).normal(size=(100, 3))

    def screen():
        with joblib.parallel_config(backend="dask"):
            return test_pairs(values, n_resamples=99)

    table = one_thread.submit(screen).result(timeout=120)
    pd.testing.assert_frame_equal(table, test_pairs(values, n_resamples=99), check_exact=True)


@pytest.fixture(scope="module")
def data():
    rng = np.random.default_rng(0)
    values = rng.normal(size=(400, 110))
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
        return [
            t.processing_on.address for t in waiting if t.processing_on and "survey" in str(t.key)
        ]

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


def test_a_limited_screen_gives_the_same_first_rows_on_a_cluster(client, data, expected):
    with joblib.parallel_config(backend="dask"):
        table = test_pairs(data, limit=20)
    pd.testing.assert_frame_equal(table, expected.head(20))
