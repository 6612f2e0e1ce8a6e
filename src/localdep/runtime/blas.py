"""Keep NumPy's matrix library on one thread, so that `n_jobs` alone says how many cores work.

Our products are small. Shared out, they gain nothing on an idle machine, and on a busy one the
library's threads wait for each other. How a sum is shared out also changes its last bit.
"""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

from threadpoolctl import ThreadpoolController

_in_force = threading.Lock()


@cache
def _libraries() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Hold the limit, unless another call does: it is the whole process's, and has one owner."""
    if not _in_force.acquire(blocking=False):
        yield
        return
    try:
        with _libraries().limit(limits=1):
            yield
    finally:
        _in_force.release()
