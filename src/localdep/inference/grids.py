"""Grids: do the counts of a whole table of bins stray from independence?

A grid sees what is spread too thinly for any box to show. The error is shared equally among the
distinct shapes that have enough rows in their cells.

With few rows in a cell, Pearson's statistic has a heavier far tail than the chi-square
distribution, and the likelihood ratio with Williams's correction has a heavier body. The smaller
of the two is referred to it; benchmarks/scan_level.py measures the level that results.
"""

import math
from typing import NamedTuple

import numpy as np

from localdep.inference.bins import MOST_BINS, Tables
from localdep.runtime.compiling import inner, kernel

SIZES = (2, 3, 4, 6, 8, 12, 16, 32)
_OBLONG = ((8, 2), (16, 3), (32, 2), (32, 4))
SHAPES = (*((size, size) for size in SIZES[1:]), *_OBLONG, *(shape[::-1] for shape in _OBLONG))
_SIZES = np.array(SIZES, np.int64)
_SHAPES = np.searchsorted(SIZES, SHAPES).astype(np.int64)  # as positions in SIZES


class _Groups(NamedTuple):
    """One pair's bins merged into groups. Each array starts with the axes [side, size]."""

    cuts: np.ndarray  # the bin boundaries between the groups, both ends included
    inverse: np.ndarray  # n over the rows of each group
    n_groups: np.ndarray
    total_inverse: np.ndarray


def grid_log_pvalues(tables: Tables, log_ceilings: np.ndarray) -> np.ndarray:
    """Return each pair's smallest adjusted log p-value if it is below its ceiling, and else 0."""
    return _search(tables, log_ceilings)[0]


def best_grid(tables: Tables) -> tuple[float, np.ndarray, np.ndarray]:
    """Return one pair's smallest log p-value, and the bin boundaries of that grid in x and y."""
    smallest, groups, sizes = _search(tables, np.zeros(1))
    x, y = (groups.cuts[side, at, : groups.n_groups[side, at] + 1] for side, at in enumerate(sizes))
    return float(smallest[0]), x.astype(np.int64), y.astype(np.int64)


def _search(tables: Tables, log_ceilings: np.ndarray) -> tuple[np.ndarray, _Groups, np.ndarray]:
    each, room = (2, len(SIZES)), (2, len(SIZES), MOST_BINS + 1)
    groups = _Groups(
        np.zeros(room, np.uint32), np.empty(room), np.zeros(each, np.int64), np.empty(each)
    )
    smallest, sizes = np.minimum(log_ceilings, 0.0), np.zeros(2, np.int64)
    _search_grids(tables, groups, np.empty_like(_SHAPES), smallest, sizes)
    return np.where(smallest < log_ceilings, smallest, 0.0), groups, sizes


@kernel
def _search_grids(
    tables: Tables, groups: _Groups, used: np.ndarray, smallest: np.ndarray, best: np.ndarray
) -> None:
    """Lower `smallest` from each pair's ceiling. `best` gets the sizes of the last such grid."""
    for pair in range(smallest.size):
        below, kx, ky = tables.below[pair], tables.n_bins[pair, 0], tables.n_bins[pair, 1]
        n, n_used = np.int64(below[kx, ky]), 0
        if kx < 2 or ky < 2:
            continue
        for side in range(2):
            ends = below[kx, : ky + 1] if side else below[: kx + 1, ky]
            _merge_bins(ends, tables.is_nominal[pair, side], side, groups)
        for shape in range(_SHAPES.shape[0]):
            s, t = _coarsest(groups, 0, _SHAPES[shape, 0]), _coarsest(groups, 1, _SHAPES[shape, 1])
            cells = groups.n_groups[0, s] * groups.n_groups[1, t]
            # The harmonic mean of the expected counts must reach 1. A 2 × 2 table is a box.
            usable = (
                cells > 4 and groups.total_inverse[0, s] * groups.total_inverse[1, t] <= n * cells
            )
            for earlier in range(n_used):
                usable &= used[earlier, 0] != s or used[earlier, 1] != t
            used[n_used, 0], used[n_used, 1] = s, t
            n_used += usable
        for shape in range(n_used):
            s, t, log_tests = used[shape, 0], used[shape, 1], math.log(n_used)
            found = _log_pvalue(below, n, groups, s, t, smallest[pair] - log_tests) + log_tests
            if found < smallest[pair]:
                smallest[pair], best[0], best[1] = found, s, t


@inner
def _merge_bins(ends: np.ndarray, is_nominal: bool, side: int, groups: _Groups) -> None:
    """For each size, cut at the bin boundaries nearest to equal shares. Classes stay apart."""
    k, n = ends.size - 1, np.int64(ends[-1])
    for size in range(_SIZES.size):
        wanted, cuts, count, total, share = _SIZES[size], groups.cuts[side, size], 0, 0.0, 1
        for at in range(1, k + 1):
            is_cut = is_nominal or at == k
            # This boundary is the nearest one for every share up to the middle of the next bin.
            while at < k and 2 * n * share <= (np.int64(ends[at]) + ends[at + 1]) * wanted:
                is_cut, share = True, share + 1
            if is_cut:
                inverse = n / (ends[at] - ends[cuts[count]])
                groups.inverse[side, size, count], cuts[count + 1] = inverse, at
                count, total = count + 1, total + inverse
        groups.n_groups[side, size], groups.total_inverse[side, size] = count, total


@inner
def _coarsest(groups: _Groups, side: int, size: int) -> int:
    """Return the first size that gives as many groups as this one, as several do under ties."""
    first = 0
    while groups.n_groups[side, first] != groups.n_groups[side, size]:
        first += 1
    return first


@inner
def _log_pvalue(
    below: np.ndarray, n: int, groups: _Groups, s: int, t: int, log_ceiling: float
) -> float:
    """Return one grid's unadjusted log p-value, or 0 if that is above the ceiling."""
    rows, columns = groups.n_groups[0, s], groups.n_groups[1, t]
    x_cuts, y_cuts = groups.cuts[0, s], groups.cuts[1, t]
    freedom, y_inverse, log_pvalue = (rows - 1) * (columns - 1), groups.inverse[1, t], -math.inf
    excess = (groups.total_inverse[0, s] - 1) * (groups.total_inverse[1, t] - 1)
    williams = 1 + excess / (6 * n * freedom)
    for is_likelihood in range(2):  # Pearson's statistic needs no logarithms, so it goes first
        total = 0.0
        for i in range(rows):
            start, stop, before = below[x_cuts[i]], below[x_cuts[i + 1]], 0
            x_inverse = groups.inverse[0, s, i] / n
            for j in range(columns):
                so_far = stop[y_cuts[j + 1]] - start[y_cuts[j + 1]]
                count, before = so_far - before, so_far
                ratio = count * x_inverse * y_inverse[j]  # observed over expected
                total += count * (math.log(ratio) if is_likelihood and count else ratio)
        statistic = 2 * total / williams if is_likelihood else total - n
        found = _log_chi_square_tail(statistic, freedom)
        if found > log_ceiling + 1e-9:
            return 0.0
        log_pvalue = found if found > log_pvalue else log_pvalue
    return log_pvalue


@inner
def _log_chi_square_tail(statistic: float, freedom: int) -> float:
    """Sum the tail by parts, which is exact for even degrees and a shade too large for odd."""
    if statistic <= freedom:
        return 0.0
    half, shape = statistic / 2, freedom / 2
    term, total, left = 1.0, 1.0, shape - 1
    while left > 0 and term > 1e-13:
        term *= left / half
        total, left = total + term, left - 1
    return (shape - 1) * math.log(half) - half - math.lgamma(shape) + math.log(total)
