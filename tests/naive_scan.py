"""Boxes and grids from their definitions, with SciPy's tails. Imports nothing of ours."""

import math
from fractions import Fraction
from itertools import product

import numpy as np
from scipy import stats

SHAPES = [(size, size) for size in (3, 4, 6, 8, 12, 16, 32)]
SHAPES += [(8, 2), (16, 3), (32, 2), (32, 4), (2, 8), (3, 16), (2, 32), (4, 32)]


def bins(values, is_nominal):
    n = len(values)
    wanted = 16 if n < 128 else 32 if n < 2_500 else 64 if n < 50_000 else 128
    if not is_nominal and len(set(values)) > wanted:
        values = (2 * stats.rankdata(values) - 1).astype(int) * wanted // (2 * n)
    return np.unique(values, return_inverse=True)[1]


def intervals(binned, is_nominal):
    """Return which rows lie in each interval, and the inverse of its share of the error."""
    k = binned.max() + 1
    lengths = [1] if is_nominal else [1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64]
    lengths = [length for length in lengths if length <= k / 2]
    inside, tests = [], []
    for length in lengths:
        count = math.ceil((k - length) / math.ceil(length / 2)) + 1
        for start in (round(Fraction(i * int(k - length), count - 1)) for i in range(count)):
            inside.append((start <= binned) & (binned < start + length))
            tests.append(1 if k == 2 else count * len(lengths))
    return np.array(inside, int), np.array(tests)


def box_log_pvalue(x, y, is_nominal=(False, False)):
    binned, n = list(map(bins, (x, y), is_nominal)), len(x)
    if min(map(np.max, binned)) == 0:
        return 0.0
    (in_x, x_tests), (in_y, y_tests) = map(intervals, binned, is_nominal)
    table = in_x @ in_y.T, in_x.sum(1)[:, None], in_y.sum(1), np.outer(x_tests, y_tests)
    count, rows, columns, tests = np.unique(
        np.reshape(np.broadcast_arrays(*table), (4, -1)), axis=1
    )
    expected = rows * columns / n
    two_sided = (expected >= np.log(tests)) | (min(map(np.max, binned)) == 1)
    counts = np.arange(rows.max() + 1)[:, None]
    mass = np.exp(stats.hypergeom.logpmf(counts, n, rows, columns))
    upper, lower = (mass * (counts >= count)).sum(0), (mass * (counts <= count)).sum(0)
    pvalues = np.where(count >= expected, upper, np.where(two_sided, lower, 1))
    return min(np.log(pvalues * tests * (1 + two_sided)).min(), 0.0)


def groups(binned, size, is_nominal):
    if is_nominal:
        return binned
    ends = np.cumsum(np.bincount(binned))[:-1]
    cuts = {np.abs(ends * size - share * len(binned)).argmin() for share in range(1, size)}
    return np.searchsorted(sorted(cuts), binned)


def grid_log_pvalue(x, y, is_nominal=(False, False)):
    binned, n, tables = list(map(bins, (x, y), is_nominal)), len(x), {}
    if min(map(np.max, binned)) == 0:
        return 0.0
    by_count = [{}, {}]
    for side, size in product((0, 1), (2, 3, 4, 6, 8, 12, 16, 32)):
        own = groups(binned[side], size, is_nominal[side])
        by_count[side]["size", size] = by_count[side].setdefault(own.max(), own)
    for s, t in SHAPES:
        table = stats.contingency.crosstab(by_count[0]["size", s], by_count[1]["size", t]).count
        if table.size > 4 and np.mean(1 / stats.contingency.expected_freq(table)) <= 1 + 1e-9:
            tables[table.shape] = table
    smallest = 0.0
    for table in tables.values():
        pearson, _, freedom, _ = stats.chi2_contingency(table)
        likelihood = stats.chi2_contingency(table, lambda_="log-likelihood").statistic
        rows, columns = (np.sum(n / table.sum(axis)) - 1 for axis in (0, 1))
        statistic = min(pearson, likelihood / (1 + rows * columns / (6 * n * freedom)))
        if statistic > freedom:
            smallest = min(smallest, stats.chi2.logsf(statistic, freedom) + np.log(len(tables)))
    return smallest
