"""Every `joblib.parallel_config` works, is honoured, and gives the same answer."""

import os
import sys
import threading

import joblib
import numpy as np
import pytest
from backends import answers

from localdep.runtime import parallel
from localdep.runtime.parallel import run_blocks, share

QUIET = {"progress": False, "label": ""}
PROCESSES = [{"prefer": "processes"}, {"backend": "loky"}, {"backend": "multiprocessing"}]
THREADS = [{}, {"prefer": "threads"}, {"require": "sharedmem"}, {"backend": "threading"}]


def meet(barrier, task):
    barrier.wait(timeout=60)  # passes only if all its parties run at once
    return task, threading.get_ident()


@pytest.mark.parametrize("config", THREADS + PROCESSES, ids=str)
def test_a_configs_n_jobs_sets_the_threads_of_work_that_stays_here(config):
    barrier = threading.Barrier(3)
    with joblib.parallel_config(n_jobs=3, **config):
        found = run_blocks(lambda task: meet(barrier, task), range(9), n_jobs=None, **QUIET)
    tasks, threads = zip(*found, strict=True)
    assert tasks == tuple(range(9)) and len(set(threads)) == 3


@pytest.mark.parametrize("config", THREADS, ids=str)
def test_work_that_could_leave_stays_on_threads_unless_asked(config):
    with joblib.parallel_config(n_jobs=2, **config):
        shared = (share(threading.Barrier(2)),)
        found = run_blocks(meet, range(4), n_jobs=None, shared=shared, **QUIET)
    assert len({thread for _, thread in found}) == 2


@pytest.mark.skipif(sys.platform != "linux", reason="a worker names itself through /proc")
@pytest.mark.parametrize("config", PROCESSES, ids=str)
def test_work_that_can_leave_goes_to_processes_when_asked(config):
    with joblib.parallel_config(n_jobs=2, **config):
        places = run_blocks(os.readlink, ["/proc/self"] * 40, n_jobs=None, shared=(), **QUIET)
        powers = run_blocks(pow, range(40), n_jobs=None, shared=(share(2),), **QUIET)
    assert str(os.getpid()) not in places and len(set(places)) <= 2
    assert powers == [2**power for power in range(40)]


@pytest.mark.skipif(sys.platform != "linux", reason="a worker names itself through /proc")
@pytest.mark.parametrize("config", THREADS + PROCESSES, ids=str)
def test_work_that_holds_the_gil_goes_to_processes_but_not_to_threads(config):
    tasks, options = ["/proc/thread-self"] * 4, {"shared": (), "holds_gil": True, **QUIET}
    with joblib.parallel_config(n_jobs=2, **config):
        places = run_blocks(os.readlink, tasks, n_jobs=None, **options)
    assert places.count(os.readlink(tasks[0])) == 4 * (config in THREADS)


def test_a_worker_may_write_to_its_copy_of_a_large_array():
    """A read-only array is another type to numba, which would compile every kernel again."""
    with joblib.parallel_config(backend="loky", n_jobs=2):
        shared = (np.zeros(10**6),)
        kinds = run_blocks(getattr, ["mode"] * 2, n_jobs=None, shared=shared, **QUIET)
    assert kinds == ["c", "c"]


@pytest.mark.parametrize(
    ("config", "n_jobs", "n_tasks"),
    [({}, None, 5), ({"n_jobs": 4}, 1, 5), ({}, 4, 1), ({"backend": "loky", "n_jobs": 4}, None, 1)],
)
def test_one_worker_or_one_task_needs_no_pool_and_no_bar(monkeypatch, config, n_jobs, n_tasks):
    monkeypatch.setattr(joblib, "Parallel", None)
    monkeypatch.setitem(sys.modules, "tqdm", None)
    monkeypatch.setattr(parallel, "_someone_is_watching", lambda: True)
    with joblib.parallel_config(**config):
        found = run_blocks(abs, range(n_tasks), n_jobs=n_jobs, progress="auto", label="", shared=())
    assert found == list(range(n_tasks))


@pytest.mark.parametrize("n_jobs", [1, 2])
@pytest.mark.parametrize(
    ("progress", "watched", "shown"),
    [(True, False, True), ("auto", True, True), ("auto", False, False), (False, True, False)],
)
def test_a_bar_is_shown_when_asked_or_when_someone_waits(
    monkeypatch, capsys, n_jobs, progress, watched, shown
):
    monkeypatch.setattr(parallel, "PATIENCE_SECONDS", 0)
    monkeypatch.setattr(parallel, "_someone_is_watching", lambda: watched)
    assert run_blocks(abs, [-1, 2], n_jobs=n_jobs, progress=progress, label="Work") == [1, 2]
    printed = capsys.readouterr()
    assert ("Work" in printed.err) == shown and not printed.out


@pytest.mark.parametrize("n_jobs", [1, 2])
def test_an_error_in_a_task_reaches_the_caller(n_jobs):
    with pytest.raises(ZeroDivisionError):
        run_blocks(lambda task: 1 / task, [1, 0, 2], n_jobs=n_jobs, **QUIET)


@pytest.fixture(scope="module")
def expected():
    return answers()


@pytest.mark.parametrize(
    "config",
    [{}, *(pytest.param(config, marks=pytest.mark.slow) for config in PROCESSES)],
    ids=str,
)
def test_fits_bands_and_screens_give_the_same_answer(expected, config):
    with joblib.parallel_config(n_jobs=2, **config):
        np.testing.assert_equal(answers(), expected)
