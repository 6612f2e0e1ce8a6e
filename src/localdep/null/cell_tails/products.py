"""Rule out most pairs of a block of complete columns, before any of them is estimated.

With each column's scores standardised once, the cells of all pairs are one matrix product. A cell
can reach a high z only if its value is large, and only such cells get the bounds of `bounds.py`.
"""

from itertools import product
from typing import NamedTuple

import numpy as np

from localdep.null.cell_tails.bounds import EMPTY, NEAR_TOP, mark_pairs
from localdep.null.moments import HIGH, LOW, OFF_HIGH, OFF_LOW, REPEATS, STD, describe
from localdep.statistic import Columns, Regions, make_axes
from localdep.statistic.scores import group_scores

# With more rows, counting a pair's table is quicker: see benchmarks/bench_wide.py.
FEWEST_ROWS, MOST_ROWS = 17, 800
# For single precision, and for a tail that is counted and so not held within its bounds.
# benchmarks/closed_form_accuracy.py --bounds shows how far a z can stray.
_MARGIN = 0.25
_FUNCTIONS_PER_TILE = 512  # whose products stay in the processor's cache


class _Side(NamedTuple):
    """The cell scores of some columns."""

    scores: np.ndarray  # (rows, columns, cells); two multiply to a standardised value
    moments: np.ndarray
    sharpness: np.ndarray  # (columns, cells): 1 for an indicator, less as its edge is blurred


def may_reach(
    columns: Columns, xs: np.ndarray, ys: np.ndarray, wanted: np.ndarray, regions: Regions, z: float
) -> np.ndarray:
    """Which of the `wanted` pairs, in a matrix of `xs` by `ys`, may have a cell that reaches `z`?

    The columns are ordered, complete and not constant, and have the rows of `regions`.
    """
    n, bar = regions.partition.n, z - _MARGIN
    # Unless a quadrant is nearly empty, z is at most 1.5 times the value, plus half a unit.
    least_value = min(NEAR_TOP * bar / np.sqrt(EMPTY), (bar - 0.5) / 1.5)
    if least_value <= 0:
        return wanted
    x, y = _side(columns, xs, regions), _side(columns, ys, regions)
    x_limits, y_limits = least_value * x.sharpness, y.sharpness.astype(np.float32)
    found, step = np.zeros(wanted.shape, bool), max(1, _FUNCTIONS_PER_TILE // regions.partition.k)
    for i, j in product(range(0, xs.size, step), range(0, ys.size, step)):
        down, across = slice(i, i + step), slice(j, j + step)
        if wanted[down, across].any():
            values = x.scores[:, down].reshape(n, -1).T @ y.scores[:, across].reshape(n, -1)
            limits = x_limits[down].ravel(), y_limits[across].ravel()
            tile = np.zeros_like(found[down, across])
            mark_pairs(values, (x.moments[down], y.moments[across], *limits), float(n), bar, tile)
            found[down, across] = tile
    return found & wanted


def _side(columns: Columns, chosen: np.ndarray, regions: Regions) -> _Side:
    n, k = regions.partition.n, regions.partition.k
    # Columns without ties are one kind, and are scored once.
    first, kind = columns.alike(chosen, np.full(chosen.size, n))
    each = np.arange(first.size)
    counts, start = columns.tie_blocks(np.column_stack([chosen[first], chosen[first]]))
    axes = make_axes(counts, start, {n: regions.partition}, True)
    moments = describe(axes, each, regions.x).moments
    varies = (moments[..., STD] > 0) & (moments[..., REPEATS] > 0)

    sizes, by_block = group_scores(axes, each, np.eye(k))  # so few rows make a group of each block
    by_block -= (sizes[:, None] / n) @ by_block
    unit = np.where(varies, moments[..., STD], np.inf) * np.sqrt(n / np.sqrt(n - 1))
    by_block = (by_block / unit[:, None]).astype(np.float32)
    codes = columns.codes[columns.start[chosen] + np.arange(n)[:, None]]
    scores = by_block.reshape(-1, k).take(kind * by_block.shape[1] + codes, axis=0)

    off = np.maximum(moments[..., [OFF_HIGH, OFF_LOW]], 0.5)
    ends = np.abs(moments[..., [HIGH, LOW]]) * np.sqrt(np.sqrt(n * (n - off)) / off)
    sharpness = np.where(varies, ends.min(axis=-1, initial=1), np.inf)
    return _Side(scores, moments[kind], sharpness[kind])
