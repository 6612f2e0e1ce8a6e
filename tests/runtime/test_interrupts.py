"""Ctrl-C is a KeyboardInterrupt wherever it lands, and the next call works."""

import os
import signal
import subprocess
import sys
import threading
import time
from contextlib import contextmanager
from typing import NamedTuple

import numba
import numpy as np
import pytest
from numba.core import event
from numpy.testing import assert_array_equal

from localdep import calibrate
from localdep.null import clear_cache
from localdep.runtime import interrupts
from localdep.runtime.cache import CacheEntry
from localdep.runtime.compiling import kernel

pytestmark = [
    pytest.mark.skipif(sys.platform == "win32", reason="a process cannot send itself Ctrl-C"),
    pytest.mark.skipif(numba.config.DISABLE_JIT, reason="nothing is compiled"),
]


class Halves(NamedTuple):
    left: float
    right: float


@pytest.fixture(autouse=True)
def default_handler():
    """A test run in the background inherits a handler that ignores Ctrl-C."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    assert signal.signal(signal.SIGINT, before) is signal.default_int_handler


@contextmanager
def ctrl_c_when(ready):
    def press():
        ready()
        os.kill(os.getpid(), signal.SIGINT)

    finger = threading.Thread(target=press)
    try:
        with pytest.raises(KeyboardInterrupt):
            finger.start()
            yield
    finally:
        finger.join()


def spin(state):
    """Say that we are running, and go on until told to stop."""
    state[0] = 1
    while state[1] == 0:
        state[2] = np.random.random()  # noqa: NPY002, a call makes it read `state` again
    return Halves(state[0], state[1])


def test_ctrl_c_inside_a_kernel_that_returns_a_named_tuple():
    spinning, state = kernel(spin), np.ones(3)
    spinning(state)
    state[:] = 0

    def press_and_let_go():
        while not state[0]:
            time.sleep(0.001)
        signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
        time.sleep(0.02)
        state[1] = 1

    finger = threading.Thread(target=press_and_let_go)
    finger.start()
    with pytest.raises(KeyboardInterrupt):
        spinning(state)
    finger.join()
    assert spinning(state) == Halves(1, 1)


class Stall(event.Listener):
    """Holds the compiler up until it is released."""

    def __init__(self):
        self.reached, self.released = threading.Event(), threading.Event()

    def on_start(self, _):
        self.reached.set()
        self.released.wait(60)

    def on_end(self, _):
        pass


def test_ctrl_c_does_not_wait_for_the_compiler(monkeypatch):
    monkeypatch.setattr(CacheEntry, "load", lambda entry: None)
    double, stall = kernel(lambda x: 2 * x), Stall()
    with event.install_listener("numba:compile", stall):
        with ctrl_c_when(stall.reached.wait):
            double(2)
        assert not double.signatures
        stall.released.set()
        assert double(2) == 4


def test_an_interrupted_program_exits_without_finishing_the_compilation(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        "import os, signal, threading\n"
        "from numba.core import event\n"
        "from localdep.runtime.compiling import kernel\n"
        "class Press(event.Listener):\n"
        "    def on_start(self, _):\n"
        "        os.kill(os.getpid(), signal.SIGINT)\n"
        "        threading.main_thread().join()\n"
        "    def on_end(self, _): pass\n"
        "signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        "event.register('numba:compile', Press())\n"
        "kernel(lambda x: 2 * x)(1)\n"
    )
    environment = {**os.environ, "NUMBA_CACHE_DIR": str(tmp_path)}
    command = [sys.executable, str(script)]
    done = subprocess.run(command, capture_output=True, text=True, env=environment, timeout=120)
    assert done.returncode == -signal.SIGINT and done.stderr.endswith("KeyboardInterrupt\n")
    assert not list(tmp_path.rglob("*.kernel"))


def test_a_programs_own_handler_is_called_once_and_put_back():
    calls = []
    signal.signal(signal.SIGINT, lambda number, frame: calls.append(number))
    with interrupts.deferred():
        signal.raise_signal(signal.SIGINT)
        assert not calls
    assert calls == [signal.SIGINT]
    signal.raise_signal(signal.SIGINT)
    assert len(calls) == 2
    signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.mark.parametrize("n_jobs", [1, 2])
def test_ctrl_c_during_a_simulation(n_jobs):
    expected = calibrate(300, n_resamples=999).surfaces()
    for delay in np.linspace(0.01, 0.15, 8):
        with ctrl_c_when(lambda delay=delay: time.sleep(delay)):
            calibrate(300, n_resamples=10**7, n_jobs=n_jobs)
    clear_cache()
    assert_array_equal(calibrate(300, n_resamples=999, n_jobs=n_jobs).surfaces(), expected)
