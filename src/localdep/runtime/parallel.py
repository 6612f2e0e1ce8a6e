"""Run blocks of work where `joblib.parallel_config` says, with a progress bar."""

import pickle
import sys
import time
import warnings
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import closing
from functools import partial
from itertools import islice
from numbers import Integral
from typing import Any, TypeVar

import joblib
from joblib.parallel import ParallelBackendBase

from localdep.runtime.blas import one_blas_thread

T = TypeVar("T")

PATIENCE_SECONDS = 2.0
_TASKS_PER_WORKER_AND_ROUND = 8


def run_blocks(function: Callable[..., T], tasks: Sequence[Any], **options: Any) -> list[T]:
    """Return ``[function(task) for task in tasks]``, with the `options` of `each_block`."""
    return list(each_block(function, tasks, len(tasks), **options))


def each_block(
    function: Callable[..., T],
    tasks: Iterable[Any],
    total: int,
    *,
    n_jobs: int | None,
    progress: bool | str,
    label: str,
    shared: tuple[Any, ...] | None = None,
    holds_gil: bool = False,
) -> Iterator[T]:
    """Yield ``function(task)`` for each of `total` tasks in turn, computed on threads.

    Tasks are drawn only a few ahead of the results. They should take well under a second each,
    because Ctrl-C is noticed between them. With `shared`, the calls are ``function(*shared, task)``
    and leave this process if the caller has asked `joblib.parallel_config` for processes or a
    cluster. Its ``n_jobs`` stands in for None. Work that mostly `holds_gil` goes to processes, but
    not to threads, which would slow it down.
    """
    if total:
        results = _results(function, tasks, 1 if total == 1 else n_jobs, shared, holds_gil)
        with one_blas_thread(), closing(results):
            yield from _with_progress(results, total, progress, label)


def share(data: object) -> object:
    """Prepare `data` for `run_blocks(shared=...)`, so that a Dask cluster receives it only once.

    Scattered to a worker, it would die with that worker. As the result of a task it stays with
    the scheduler, which hands it out again.
    """
    client = getattr(_configured("backend", ParallelBackendBase), "client", None)
    if client is None:
        return data
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")
        return client.submit(pickle.loads, pickle.dumps(data), pure=False)


def _configured(name: str, kind: type) -> Any:
    """Return a setting of the surrounding `joblib.parallel_config`, or None if it has none."""
    with joblib.parallel_config() as config:
        return config[name] if isinstance(config[name], kind) else None


def _results(
    function: Callable[..., T],
    tasks: Iterable[Any],
    n_jobs: int | None,
    shared: Any,
    holds_gil: bool,
) -> Generator[T, None, None]:
    backend = _configured("backend", ParallelBackendBase)
    if shared is not None and hasattr(backend, "client"):
        yield from _on_cluster(backend, function, tasks, shared)
        return
    if shared is None and not getattr(backend, "supports_sharedmem", False):
        backend = None  # this work cannot leave the process
    if n_jobs is None:
        n_jobs = _configured("n_jobs", Integral) or getattr(backend, "default_n_jobs", 1)
    call = partial(function, *(shared or ()))
    if backend is None:
        leave = shared is not None and _configured("prefer", str) == "processes"
        backend = "loky" if leave else "threading"
    on_threads = backend == "threading" or getattr(backend, "uses_threads", False)
    if n_jobs == 1 or (holds_gil and on_threads):
        yield from map(call, tasks)
        return
    # Workers map large arrays copy-on-write: read-only ones would be compiled for afresh.
    options = {"n_jobs": n_jobs, "backend": backend, "batch_size": 1, "mmap_mode": "c"}
    if getattr(backend, "supports_return_generator", True):
        with joblib.Parallel(return_as="generator", **options) as parallel:
            yield from parallel(map(joblib.delayed(call), tasks))
        return
    size = _TASKS_PER_WORKER_AND_ROUND * backend.effective_n_jobs(n_jobs)
    with joblib.Parallel(**options) as parallel:
        calls = map(joblib.delayed(call), tasks)
        while some := list(islice(calls, size)):
            yield from parallel(some)


def _on_cluster(
    backend: Any, function: Callable[..., T], tasks: Iterable[Any], shared: tuple[Any, ...]
) -> Iterator[T]:
    """Go to Dask directly, because joblib keeps the work at home if the cluster has one thread."""
    n_threads = backend.effective_n_jobs(-1)  # waits for a first worker, or says that there is none
    submitted = (backend.client.submit(function, *shared, task, pure=False) for task in tasks)
    futures = deque(islice(submitted, _TASKS_PER_WORKER_AND_ROUND * max(n_threads, 2)))
    try:
        with backend.retrieval_context():  # if this is a task itself, it gives up its thread
            while futures:
                yield futures[0].result()
                futures.popleft().release()
                futures.extend(islice(submitted, 1))
    finally:
        for future in futures:
            future.release()


def _with_progress(
    results: Iterator[T], total: int, progress: bool | str, label: str
) -> Iterator[T]:
    automatic, done = progress == "auto", 0
    if progress and (not automatic or _someone_is_watching()):
        patience = time.monotonic() + PATIENCE_SECONDS
        while automatic and done < total and time.monotonic() < patience:
            yield next(results)
            done += 1
        if done < total:
            from tqdm import tqdm

            layout = "{desc}: {percentage:3.0f}%|{bar}| {elapsed}, {remaining} left"
            results = tqdm(
                results, label, total, initial=done, leave=not automatic, bar_format=layout
            )
    yield from results


def _someone_is_watching() -> bool:
    in_notebook = type(sys.stderr).__module__.startswith("ipykernel")
    return in_notebook or (hasattr(sys.stderr, "isatty") and sys.stderr.isatty())
