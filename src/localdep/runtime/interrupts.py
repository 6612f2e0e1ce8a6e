"""Keep Ctrl-C prompt, and out of code that it would leave broken."""

import signal
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from typing import Any, TypeVar

T = TypeVar("T")

_held: list[Callable[[], Any]] = []


@contextmanager
def deferred() -> Iterator[None]:
    """Hold Ctrl-C back until the block ends, or until it waits in `run_aside`."""
    handler = signal.getsignal(signal.SIGINT)
    if not (_in_main_thread() and callable(handler)):
        yield
        return
    try:
        signal.signal(signal.SIGINT, lambda *details: _held.append(lambda: handler(*details)))
        yield
    finally:
        signal.signal(signal.SIGINT, handler)
        _deliver()


def run_aside(function: Callable[..., T], *args: Any) -> T:
    """Return ``function(*args)`` from a thread of its own. Ctrl-C ends the wait, not the work."""
    thread = _Aside(lambda: function(*args))
    try:
        thread.start()
    except RuntimeError:  # no more threads are allowed
        return function(*args)
    while not thread.finished.acquire(timeout=0.05):
        _deliver()
    return thread.outcome.result()


def stop_if_abandoned() -> None:
    """End work in `run_aside` if it is all that keeps the program from exiting."""
    own = threading.current_thread()
    if isinstance(own, _Aside) and own.may_stop and not _program_is_running():
        raise SystemExit


class _Aside(threading.Thread):
    def __init__(self, work: Callable[[], Any]) -> None:
        # Not a daemon: a process that exits while a thread is inside LLVM can crash.
        super().__init__(name="localdep-compiler", daemon=False)
        self.work = work
        self.may_stop = _program_is_running()  # otherwise an exit handler wants the result
        self.outcome: Future[Any] = Future()
        self.finished = threading.Lock()  # unlike join(), a bare lock survives an interrupt
        self.finished.acquire()

    def run(self) -> None:
        try:
            self.outcome.set_result(self.work())
        except BaseException as error:
            self.outcome.set_exception(error)
        finally:
            self.finished.release()


def _program_is_running() -> bool:
    others = (thread for thread in threading.enumerate() if not isinstance(thread, _Aside))
    return any(not thread.daemon and thread.is_alive() for thread in others)


def _in_main_thread() -> bool:
    return threading.current_thread() is threading.main_thread()


def _deliver() -> None:
    if _held and _in_main_thread():
        call_handler = _held[0]
        _held.clear()
        call_handler()
