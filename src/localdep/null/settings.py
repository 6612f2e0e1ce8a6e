"""The parameters that every front end shares, checked once."""

from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

import numpy as np

from localdep.runtime.errors import InputError, Option
from localdep.statistic import METHODS

MIN_ROWS = 5
MAX_RESAMPLES = 10**8  # one float is kept for each


@dataclass(frozen=True)
class Settings:
    """Valid parameters of a test, with the random state reduced to one integer."""

    alpha: float
    grid: str | int
    method: str
    n_resamples: str | int
    seed: int
    n_jobs: int | None
    progress: bool | str

    @classmethod
    def checked(
        cls,
        *,
        alpha: Any = 0.05,
        grid: Any = "auto",
        method: Any = "posthoc",
        n_resamples: Any = "auto",
        random_state: Any = 0,
        n_jobs: Any = None,
        progress: Any = "auto",
    ) -> "Settings":
        """Check the parameters as a user gave them."""
        if not _is_one_of(method, METHODS):
            raise ValueError(f"method must be 'posthoc', 'multiscale' or 'scan', got {method!r}.")
        if n_jobs is not None and (not is_integer(n_jobs) or n_jobs == 0):
            raise ValueError(
                f"n_jobs must be None or a non-zero integer (-1 for all cores), got {n_jobs!r}."
            )
        if not isinstance(progress, bool | np.bool_) and not _is_one_of(progress, ("auto",)):
            raise ValueError(f"progress must be 'auto', True or False, got {progress!r}.")
        n_resamples = _word_or_count("n_resamples", n_resamples, ("auto",), least=0)
        if isinstance(n_resamples, int) and n_resamples > MAX_RESAMPLES:
            raise InputError(
                Option("n_resamples", int(n_resamples), f"n_resamples={n_resamples:,}"),
                f" needs too much memory; the limit is {MAX_RESAMPLES:,}. Small p-values do not ",
                *("need many: ", Option("n_resamples", "auto"), " has them."),
            )
        return cls(
            alpha=check_level("alpha", alpha),
            grid=_word_or_count("grid", grid, ("auto", "balanced", "full")),
            method=str(method),
            n_resamples=0 if (method, n_resamples) == ("scan", "auto") else n_resamples,
            seed=_seed(random_state),
            n_jobs=None if n_jobs is None else int(n_jobs),
            progress=progress if isinstance(progress, str) else bool(progress),
        )


def is_integer(value: Any) -> bool:
    """Is this a Python or NumPy integer, and not a boolean?"""
    return isinstance(value, Integral) and not isinstance(value, bool)


def check_level(name: str, value: Any) -> float:
    """Return a probability strictly between 0 and 1, or refuse it by name."""
    if not isinstance(value, Real) or not 0 < float(value) < 1:
        raise ValueError(
            f"{name} must be a number between 0 and 1, such as 0.05 for 5%, got {value!r}."
        )
    return float(value)


def stream_key(seed: int, *block: int) -> np.uint64:
    """Start the random stream of one block of work, whichever worker runs it."""
    return np.random.SeedSequence(seed, spawn_key=block).generate_state(1, np.uint64)[0]


def _is_one_of(value: Any, words: tuple[str, ...]) -> bool:
    return isinstance(value, str) and value in words


def _word_or_count(name: str, value: Any, words: tuple[str, ...], least: int = 1) -> str | int:
    if _is_one_of(value, words):
        return str(value)
    if is_integer(value) and value >= least:
        return int(value)
    choices = ", ".join(map(repr, words)) + ", 0" * (least == 0)
    raise ValueError(f"{name} must be {choices} or a positive integer, got {value!r}.")


def _seed(random_state: Any) -> int:
    if is_integer(random_state) and random_state >= 0:
        return int(random_state)
    if random_state is None:
        random_state = np.random.default_rng()
    if isinstance(random_state, np.random.Generator | np.random.RandomState):
        return int.from_bytes(random_state.bytes(8), "little")
    raise ValueError(
        "random_state must be a non-negative integer, None, a numpy Generator or a RandomState, "
        f"got {random_state!r}."
    )
