"""Run blocks of work through joblib, with a progress bar."""

import sys
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

from joblib import Parallel, delayed
from tqdm import tqdm

T = TypeVar("T")

PATIENCE_SECONDS = 2.0


def run_blocks(
    function: Callable[[Any], T],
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
