"""Run blocks of work through joblib, with a progress bar."""

import pickle
import sys
import warnings
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

from joblib import Parallel, delayed
from joblib.parallel import get_active_backend
from tqdm import tqdm

T = TypeVar("T")

PATIENCE_SECONDS = 2.0


def run_blocks(
    function: Callable[..., T],
    tasks: Sequence[Any],
    *,
    n_jobs: int | None,
    progress: bool | str,
    label: str,
    shared: tuple[Any, ...] | None = None,
) -> list[T]:
    """Return ``[function(task) for task in tasks]``, computed on threads.

    Tasks should take well under a second each, because Ctrl-C is noticed between them. With
    `shared`, the calls are ``function(*shared, task)`` and may leave this process, if the caller
    has chosen a backend with `joblib.parallel_config`.
    """
    if not tasks:
        return []
    where = {"require": "sharedmem"} if shared is None else {"prefer": "threads"}
    results = []
    with (
        _progress_bar(len(tasks), progress, label) as bar,
        Parallel(n_jobs=n_jobs, return_as="generator", batch_size=1, **where) as parallel,
    ):
        for result in parallel(delayed(function)(*(shared or ()), task) for task in tasks):
            results.append(result)
            bar.update()
    return results


def share(data: object) -> object:
    """Prepare `data` for `run_blocks(shared=...)`, so that a Dask cluster receives it only once.

    joblib would scatter it to a worker, and a screen would die with that worker. As the result of
    a task it stays with the scheduler, which hands it out again.
    """
    client = getattr(get_active_backend()[0], "client", None)
    if client is None:
        return data
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")
        return client.submit(pickle.loads, pickle.dumps(data), pure=False)


def _progress_bar(total: int, progress: bool | str, label: str) -> tqdm:
    automatic = progress == "auto"
    return tqdm(
        total=total,
        desc=label,
        disable=not (_someone_is_watching() if automatic else progress),
        delay=PATIENCE_SECONDS if automatic else 0,
        leave=not automatic,
        bar_format="{desc}: {percentage:3.0f}%|{bar}| {elapsed}, {remaining} left",
    )


def _someone_is_watching() -> bool:
    in_notebook = type(sys.stderr).__module__.startswith("ipykernel")
    return in_notebook or (hasattr(sys.stderr, "isatty") and sys.stderr.isatty())
