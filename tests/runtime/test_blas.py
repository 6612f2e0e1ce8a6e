"""While we compute, the matrix library has one thread; afterwards it has the user's again."""

import threading

import numpy as np
import pandas as pd
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import localdep
from localdep.null.regression import Regression
from localdep.runtime.blas import one_blas_thread
from localdep.runtime.parallel import run_blocks


def threads():
    return {each["num_threads"] for each in threadpool_info() if each["user_api"] == "blas"}


@pytest.fixture(autouse=True)
def users_setting():
    with threadpool_limits(3, "blas"):
        if threads() != {3}:
            pytest.skip("this matrix library's threads cannot be set")
        yield


@pytest.mark.parametrize("n_jobs", [1, 2])
def test_blocks_run_on_one(n_jobs):
    seen = run_blocks(lambda _: threads(), range(4), n_jobs=n_jobs, progress=False, label="")
    assert seen == 4 * [{1}] and threads() == {3}


def test_a_fit_and_a_screen_regress_on_one(monkeypatch):
    seen, fit = [], Regression.fit
    monkeypatch.setattr(Regression, "fit", lambda *args: seen.append(threads()) or fit(*args))
    frame = pd.DataFrame(np.random.default_rng(0).normal(size=(200, 3)), columns=list("xyz"))
    localdep.local_test("y ~ x + given(z)", frame, n_resamples=0)
    localdep.test_pairs(frame, given="z")
    assert seen == 4 * [{1}] and threads() == {3}


def test_an_interrupt_lifts_the_limit():
    with pytest.raises(KeyboardInterrupt), one_blas_thread():
        raise KeyboardInterrupt
    assert threads() == {3}


def test_calls_that_overlap_do_not_leave_the_limit_behind():
    has_entered, may_leave = threading.Event(), threading.Event()

    @one_blas_thread()
    def later():
        has_entered.set()
        may_leave.wait(60)

    other = threading.Thread(target=later)
    with one_blas_thread():
        other.start()
        has_entered.wait(60)
    may_leave.set()
    other.join()
    assert threads() == {3}
