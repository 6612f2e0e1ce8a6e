"""The order of a screen's rows, and the options that choose among them."""

from numbers import Real
from typing import Any

import numpy as np

from localdep.null.settings import is_integer
from localdep.runtime.errors import InputError, Option
from localdep.runtime.memory import memory_limit

ORDERS = ("pvalue", "strength", "departure")
BYTES_PER_TEST = 400  # a row of the screen's table, and the arrays from which it is sorted


def check_row_options(sort_by: Any, min_strength: Any, limit: Any, has_covariates: bool) -> None:
    """Refuse a wrong `sort_by`, `min_strength` or `limit` by name."""
    if not (isinstance(sort_by, str) and sort_by in ORDERS):
        raise ValueError(
            f"sort_by must be 'pvalue', 'strength' or 'departure', got {sort_by!r:.60}. For "
            "another order, call sort_values on the table."
        )
    if sort_by == "departure" and has_covariates:
        raise InputError(
            *(Option("sort_by", "departure"), " cannot be combined with ", Option("given")),
            ": no departure is measured beyond covariates. Use ",
            *(Option("sort_by", "strength"), ", which allows for them."),
        )
    is_number = isinstance(min_strength, Real) and not isinstance(min_strength, bool)
    if min_strength is not None and not (is_number and 0 <= min_strength < 1):
        raise ValueError(
            "min_strength must be None or a number from 0 to below 1, such as 0.1, got "
            f"{min_strength!r:.60}."
        )
    if limit is not None and not (is_integer(limit) and limit > 0):
        raise InputError(
            Option("limit", in_python="limit"),
            f" must be a positive whole number of rows, such as 1000, not {limit!r:.60}.",
        )


def check_table_fits(n_pairs: int, limit: int | None) -> None:
    """Refuse, before any work, a table that would not fit in memory."""
    n_rows, memory = min(n_pairs, limit or n_pairs), memory_limit()
    if (needed := n_rows * BYTES_PER_TEST) > memory:
        raise InputError(
            f"A table of {n_rows:,} tests needs about {needed / 1e9:,.0f} GB of memory, and this "
            f"machine has {memory / 1e9:,.0f} GB. Keep only its first rows with ",
            Option("limit", 10_000),
            ", or choose fewer pairs with a formula such as 'y ~ .'. The variables must be the "
            "columns: transpose the data if they are the rows.",
        )


def sort_keys(sort_by: str, pvalue: np.ndarray, statistic: np.ndarray, *sizes: Any) -> np.ndarray:
    """Return (pairs, keys) by which the rows ascend. Each key breaks the ties of the one before.

    `sizes` are the strength and the departure, as far as `sort_by` needs them. NaN sorts last.
    """
    effects = [-size for size in sizes[: ORDERS.index(sort_by)]]
    keys = np.column_stack([*effects[::-1], pvalue, -statistic])
    return np.where(np.isnan(keys), np.inf, keys)


def row_order(sort_by: str, pvalue: np.ndarray, statistic: np.ndarray, *sizes: Any) -> np.ndarray:
    """Order the pairs by their `sort_keys`. Equal ones stay as they are listed."""
    return np.lexsort(sort_keys(sort_by, pvalue, statistic, *sizes).T[::-1])
