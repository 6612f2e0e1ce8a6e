"""Boxes: does some rectangle of bins hold more rows, or fewer, than independence allows?

Given its two margins, a box's count is hypergeometric, with or without ties. The error is shared
equally among the pairs of side lengths, and then among the boxes of each pair. That is a union
bound, so it holds for each box whatever is dependent elsewhere.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.special import gammaln

from localdep.inference.bins import MOST_BINS, Tables
from localdep.runtime.compiling import inner, kernel

LENGTHS = (64, 48, 32, 24, 16, 12, 8, 6, 4, 3, 2, 1)  # long ones first: they lower the ceiling most
_LOG_FACTORIALS = gammaln(np.arange(1.0, 4097.0))
_HALF, _ONE = np.float32(0.5), np.float32(1)


class Intervals(NamedTuple):
    """The sides of the boxes along one variable: the bins low, ..., high - 1."""

    low: np.ndarray
    high: np.ndarray
    log_tests: np.ndarray  # minus the log of each interval's share of the error


@cache
def intervals(n_bins: int, is_nominal: bool) -> Intervals:
    """List intervals of each length up to half the bins, each overlapping the next by half."""
    lengths = [length for length in LENGTHS[-1 if is_nominal else 0 :] if 2 * length <= n_bins]
    found = []
    for length in lengths:
        steps = math.ceil((n_bins - length) / math.ceil(length / 2))
        # With two bins, an excess in one is a shortage in the other, so they make one test.
        tests = len(lengths) * (steps + 1) if n_bins > 2 else 1
        starts = (round(step * (n_bins - length) / steps) for step in range(steps + 1))
        found += [(start, start + length, tests) for start in starts]
    low, high, counts = np.array(found, np.uint32).reshape(-1, 3).T.copy()
    return Intervals(low, high, np.log(counts))


@cache
def _all_intervals() -> tuple[Intervals, np.ndarray]:
    """Join the intervals of all axes. Those of one start at entry 2 * n_bins + is_nominal."""
    axes = [intervals(k, nominal) for k in range(MOST_BINS + 1) for nominal in (False, True)]
    start = np.cumsum([0] + [axis.low.size for axis in axes], dtype=np.int64)
    return Intervals(*map(np.concatenate, zip(*axes, strict=True))), start


def box_log_pvalues(tables: Tables, log_ceilings: np.ndarray) -> np.ndarray:
    """Return each pair's smallest adjusted log p-value if it is below its ceiling, and else 0."""
    return _search(tables, log_ceilings, np.empty((0, 0)))


def every_box(tables: Tables, log_ceiling: float) -> tuple[Intervals, Intervals, np.ndarray]:
    """Return one pair's intervals of x and y, and each box's log p-value, 0 above the ceiling."""
    x, y = map(intervals, tables.n_bins[0].tolist(), tables.is_nominal[0].tolist())
    log_pvalues = np.zeros((x.low.size, y.low.size))
    _search(tables, np.array([log_ceiling]), log_pvalues)
    return x, y, log_pvalues


def _search(tables: Tables, log_ceilings: np.ndarray, each_box: np.ndarray) -> np.ndarray:
    sides, start = _all_intervals()
    axes = 2 * tables.n_bins + tables.is_nominal
    first, last = start[axes], start[axes + 1]
    width = (last - first).max()
    strips = np.empty((tables.below.shape[1], width), np.int32)
    work, smallest = np.empty((4, width), np.float32), np.minimum(log_ceilings, 0.0)
    _search_boxes(tables, sides, first, last, strips, work, smallest, each_box)
    return np.where(smallest < log_ceilings, smallest, 0.0)


@kernel
def _search_boxes(
    tables: Tables,
    sides: Intervals,
    first: np.ndarray,
    last: np.ndarray,
    strips: np.ndarray,
    work: np.ndarray,
    smallest: np.ndarray,
    each_box: np.ndarray,
) -> None:
    """Lower `smallest` from each pair's ceiling, or fill `each_box` if that is not empty."""
    y_share, y_precision, y_tests, surplus = work[0], work[1], work[2], work[3]
    for pair in range(smallest.size):
        below, kx, ky = tables.below[pair], tables.n_bins[pair, 0], tables.n_bins[pair, 1]
        n, ys = np.int64(below[kx, ky]), slice(first[pair, 1], last[pair, 1])
        y_low, y_high, y_log_tests = sides.low[ys], sides.high[ys], sides.log_tests[ys]
        for i in range(kx + 1):
            line, strip = below[i], strips[i]
            for j in range(y_low.size):
                strip[j] = line[y_high[j]] - line[y_low[j]]
        for j in range(y_low.size):
            share = strips[kx, j] / n
            y_share[j], y_precision[j] = share, 1 / (share * (1 - share))
            y_tests[j] = y_log_tests[j]

        for i in range(first[pair, 0], last[pair, 0]):
            start, stop = strips[sides.low[i]], strips[sides.high[i]]
            rows = np.int64(below[sides.high[i], ky] - below[sides.low[i], ky])
            # A tail is at least its first term, which by Stirling's formula is at least
            # exp(-G / 2) / sqrt(2.6 * rows). Each cell of the 2 × 2 table adds to G / 2 at most
            # its term of Pearson's statistic, and at most half of that if the cell is crowded.
            # This loop tests that bound in single precision, several boxes at a time.
            needed = sides.log_tests[i] - smallest[pair] - 0.5 * math.log(2.6 * rows)
            limit, rounding = np.float32(needed), np.float32(3e-7 * n)
            x_rows, x_share = np.float32(rows), np.float32(rows / n)
            x_precision, n_open = np.float32(1.001 * n / (rows * (n - rows))), np.int32(0)
            for j in range(y_low.size):
                excess = np.float32(np.int32(stop[j] - start[j])) - x_rows * y_share[j]
                pearson = (abs(excess) + rounding) * (abs(excess) + rounding) * y_precision[j]
                off_diagonal = _HALF * (x_share + y_share[j]) - x_share * y_share[j]
                part = _HALF + off_diagonal if excess > 0 else _ONE - off_diagonal
                surplus[j] = pearson * x_precision * part - y_tests[j] - limit
                n_open = np.int32(n_open | (surplus[j] > 0))
            for j in range(y_low.size if n_open else 0):
                if surplus[j] > 0:
                    count, columns = np.int64(stop[j] - start[j]), np.int64(strips[kx, j])
                    log_tests = sides.log_tests[i] + y_log_tests[j]
                    # A box too small for a significant shortage is tested only for an excess.
                    if rows * columns >= n * log_tests or kx == 2 or ky == 2:
                        log_tests += math.log(2)
                    elif count * n < rows * columns:
                        continue
                    found = _log_tail(count, rows, columns, n, smallest[pair] - log_tests)
                    if found + log_tests < smallest[pair] and each_box.size:
                        each_box[i - first[pair, 0], j] = found + log_tests
                    elif found + log_tests < smallest[pair]:
                        smallest[pair] = found + log_tests


@inner
def _log_tail(count: int, rows: int, columns: int, n: int, log_ceiling: float) -> float:
    """Return the log chance of a count this far out on its side, or 0 if above the ceiling."""
    # The cells of the 2 × 2 table: a and d are the crowded diagonal, b and c the other one.
    a, b, c, d = count, rows - count, columns - count, n - rows - columns + count
    if count * n < rows * columns:
        a, b, c, d = b, a, d, c
    # The terms are added in pairs, so that exchanging x and y cannot change the rounding.
    log_mass = (_log_factorial(rows) + _log_factorial(n - rows)) + (
        _log_factorial(columns) + _log_factorial(n - columns)
    )
    log_mass -= (_log_factorial(a) + _log_factorial(d)) + (_log_factorial(b) + _log_factorial(c))
    log_mass -= _log_factorial(n)
    if log_mass > log_ceiling + 1e-9:
        return 0.0
    term = total = 1.0
    while term > 1e-13 * total:
        a, d = a + 1, d + 1
        term *= (b * c) / (a * d)
        b, c, total = b - 1, c - 1, total + term
    return log_mass + math.log(total)


@inner
def _log_factorial(k: int) -> float:
    if k < _LOG_FACTORIALS.size:
        return _LOG_FACTORIALS[np.uint64(k)]
    return (k + 0.5) * math.log(k) - k + 0.5 * math.log(2 * math.pi) + 1 / (12 * k)
