"""A screen's effect sizes: measuring them, ordering by them, and their splits as data values."""

from collections.abc import Sequence
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from localdep.inference.effects import Effects, effect_sizes
from localdep.ranks.order import EXACT_IN_FLOAT
from localdep.runtime.errors import InputError, Option
from localdep.runtime.parallel import run_blocks
from localdep.screening.jobs import Found, Shared

ORDERS = ("pvalue", "strength", "departure")
_MOST_PAIRS, _MOST_ROWS, _MOST_LEVELS = 1_024, 16_000_000, 1_000_000  # in a job


def check_effect_options(sort_by: Any, min_strength: Any, has_covariates: bool) -> None:
    """Refuse a wrong `sort_by` or `min_strength` by name."""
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


def measure(
    shared: Shared, sent: object, pairs: np.ndarray, tested: np.ndarray, found: Found
) -> Effects:
    """Measure the `tested` pairs, of which the tests have `found` this. `sent` is `shared`."""
    effects, rows = Effects.missing(len(pairs)), np.flatnonzero(tested)
    if not rows.size:
        return effects
    if shared.adjustments:  # whose tests measure as they go
        effects.put(rows, Effects(*(found[name][rows] for name in Effects._fields)))
        return effects
    longest, most_levels = np.diff(shared.columns.start).max(), shared.columns.n_levels.max()
    size = int(np.clip(min(_MOST_ROWS // longest, _MOST_LEVELS // most_levels), 1, _MOST_PAIRS))
    batches = np.split(rows, np.arange(size, rows.size, size))
    settings = shared.settings
    results = run_blocks(
        _job,
        [pairs[batch] for batch in batches],
        shared=(sent,),
        n_jobs=settings.n_jobs,
        progress=settings.progress,
        label="Measuring effects",
    )
    for batch, result in zip(batches, results, strict=True):
        effects.put(batch, result)
    return effects


def _job(shared: Shared, pairs: np.ndarray) -> Effects:
    return effect_sizes(shared.columns, pairs)


def row_order(
    sort_by: str,
    pvalue: np.ndarray,
    statistic: np.ndarray,
    strength: np.ndarray,
    departure: np.ndarray,
) -> np.ndarray:
    """Order the pairs. Each key breaks the ties of the next, and NaN sorts last."""
    keys = [pvalue, -strength, -departure]
    return np.lexsort([-statistic, *keys[: ORDERS.index(sort_by) + 1]])


def whole_codes(
    split: np.ndarray,
    variable: np.ndarray,
    codes: np.ndarray,
    groups: Sequence[tuple[np.ndarray, np.ndarray]],
) -> np.ndarray:
    """Turn the (groups, pairs) codes of splits into those of the whole table's `codes`.

    Each group is its rows and its own (variables, rows) codes. `variable` has an entry per pair.
    """
    split = split.reshape(len(groups), len(variable)).copy()
    for found, (rows, own) in zip(split, groups, strict=True):
        if own is not codes:
            whole = np.full((len(own), rows.size + 1), -1, np.int32)  # code -1 reads the last
            np.put_along_axis(whole, own, codes[:, rows], axis=1)
            found[:] = whole[variable, found]
    return split.ravel()


def split_values(
    split: np.ndarray, variable: np.ndarray, codes: np.ndarray, columns: Sequence[pd.Series]
) -> np.ndarray:
    """Look up each `variable`'s value at a code: as floats if all are numbers, else unchanged."""
    order = np.flatnonzero(split >= 0)
    order = order[np.argsort(variable[order], kind="stable")]
    used, firsts = np.unique(variable[order], return_index=True)
    row_of, every_row = np.empty(codes.shape[1] + 1, np.int64), np.arange(codes.shape[1])
    found = []
    for position, places in zip(used.tolist(), np.split(order, firsts[1:]), strict=False):
        row_of[codes[position]] = every_row
        found.append((places, columns[position].array.take(row_of[split[places]])))
    as_floats = all(_fits_a_float(values) for _, values in found)
    out = np.full(split.size, np.nan, float if as_floats else object)
    for places, values in found:
        # Adding zero turns -0.0 into 0.0; which of the two is met depends on the row order.
        out[places] = np.asarray(values, float) + 0 if as_floats else values.astype(object)
    return out


def _fits_a_float(values: Any) -> bool:
    kind = (pd.Series(values).infer_objects() if values.dtype.kind == "O" else values).dtype.kind
    return kind == "f" or (
        kind in "iu" and np.abs(np.asarray(values, float)).max() < EXACT_IN_FLOAT
    )
