"""The tests that the paper compares with, for many tie-free samples at once.

Every statistic here depends on ranks alone, so a sample is a permutation: entry i is the rank of
y, counted from 0, in the row with the i-th smallest x. Each function takes a (samples, n) array of
them and gives one value per sample; large values speak against independence.
"""

import numba
import numpy as np
from scipy.special import log_ndtr

GRID = np.arange(1, 64) / 64  # the splits of T_n, on each axis
TOP_SHARE = 0.05  # T_n averages this share of the largest values
BET_DEPTH = 4
DECILE = np.ceil(10 * GRID).astype(int) - 1  # the acceptance region that each split falls in
BATCH = 256  # samples whose 63 x 63 grids are held at once


def as_permutations(x, y):
    """Reduce (samples, n) arrays of tie-free values to permutations."""
    y_by_x = np.take_along_axis(y, np.argsort(x, axis=1), axis=1)
    return np.argsort(np.argsort(y_by_x, axis=1), axis=1).astype(np.int32)


def null_permutations(n, n_samples, rng):
    """Draw samples of independent variables."""
    return rng.permuted(np.tile(np.arange(n, dtype=np.int32), (n_samples, 1)), axis=1)


def cutoff(null_statistics, alpha):
    """Give the value that at most a share alpha of the null statistics exceeds."""
    value = np.quantile(null_statistics, 1 - alpha, method="higher")
    # A discrete statistic sits exactly on its cut-off; rounding must not push it over.
    return value + 1e-10 * abs(value)


def q_process(permutations):
    """Give sqrt(n) times the interpolated q estimate on the 63 x 63 grid of Ćmiel and Ledwina."""
    n = permutations.shape[1]
    # Rank r weighs clip(nu - r + 1, 0, 1) at the split u: a step function of u, with few steps.
    weights = np.clip(n * GRID - np.arange(n)[:, None], 0, 1)
    steps = np.diff(weights, axis=1, prepend=0)
    ranks, splits = np.nonzero(steps)
    starts = np.searchsorted(ranks, np.arange(n + 1))
    return _q_process(permutations, weights, starts, splits, steps[ranks, splits], GRID)


@numba.njit(cache=True, nogil=True, fastmath=True)
def _q_process(permutations, weights, starts, splits, steps, grid):
    n_samples, n = permutations.shape
    size = len(grid)
    scale = 1 / np.sqrt(grid * (1 - grid))
    process = np.zeros((n_samples, size, size))
    for sample in range(n_samples):
        counts = process[sample]
        for rank in range(n):
            y_weights = weights[permutations[sample, rank]]
            for entry in range(starts[rank], starts[rank + 1]):
                row, step = counts[splits[entry]], steps[entry]
                for t in range(size):
                    row[t] += step * y_weights[t]
        below = np.zeros(size)
        for s in range(size):
            row, expected, factor = counts[s], n * grid[s], scale[s] / np.sqrt(n)
            for t in range(size):
                below[t] += row[t]
                row[t] = (below[t] - expected * grid[t]) * factor * scale[t]
    return process


def _in_batches(function, permutations):
    starts = range(0, len(permutations), BATCH)
    return np.concatenate([function(permutations[start : start + BATCH]) for start in starts])


def t_n(permutations):
    """Give Ćmiel and Ledwina's T_n: the mean of the largest 5% of the absolute q process."""
    first = int(np.ceil((1 - TOP_SHARE) * len(GRID) ** 2)) - 1

    def top_mean(batch):
        values = np.abs(q_process(batch)).reshape(len(batch), -1)
        values.partition(first, axis=1)
        return values[:, first:].mean(axis=1)

    return _in_batches(top_mean, permutations)


def decile_extremes(permutations):
    """Give the minimum and maximum of the q process in each decile cell: (samples, 2, 10, 10)."""
    starts = np.searchsorted(DECILE, np.arange(10))

    def extremes(batch):
        process = q_process(batch)
        return np.stack(
            [
                extreme.reduceat(extreme.reduceat(process, starts, axis=1), starts, axis=2)
                for extreme in (np.minimum, np.maximum)
            ],
            axis=1,
        )

    return _in_batches(extremes, permutations)


def acceptance_barriers(null_extremes, alpha):
    """Give each decile cell's lower and upper barrier, each cell tested at alpha on its own."""
    lower = np.quantile(null_extremes[:, 0], alpha / 2, axis=0, method="lower")
    upper = np.quantile(null_extremes[:, 1], 1 - alpha / 2, axis=0, method="higher")
    return lower, upper


def barrier_crossings(extremes, lower, upper):
    """Say which decile cells fall below the lower barrier, and which rise above the upper."""
    return extremes[:, 0] < lower - 1e-9, extremes[:, 1] > upper + 1e-9


def rank_dcov(permutations):
    """Give the squared distance covariance (the V-statistic) of the ranks divided by n."""
    n = permutations.shape[1]
    rank = np.arange(n)
    row_means = (rank * (rank + 1) + (n - rank) * (n - rank - 1)) / (2 * n)
    products = 2 * _distance_products(permutations) / n**2
    cross = row_means[permutations] @ row_means / n
    return (products - 2 * cross + row_means.mean() ** 2) / n**2


@numba.njit(cache=True, nogil=True, fastmath=True)
def _distance_products(permutations):
    n_samples, n = permutations.shape
    totals = np.zeros(n_samples)
    for sample in range(n_samples):
        y = permutations[sample]
        for lag in range(1, n):
            later, distance = y[lag:], 0
            for i in range(n - lag):
                distance += abs(later[i] - y[i])
            totals[sample] += lag * distance
    return totals


def max_bet(permutations):
    """Give Zhang's Max BET at depth 4: the largest absolute symmetry statistic."""
    return _symmetry_statistics(permutations).max(axis=(1, 2))


def bet_by_depth(permutations):
    """Give Max BET searched over depths 1 to 4: minus the log of the smallest adjusted p-value.

    A pair of products has the depth of the finest digit in it. Its normal p-value is multiplied by
    the number of pairs of that depth (1, 8, 40 or 176), so coarse patterns pay less.
    """
    finest = np.array([BET_DEPTH + 1 - (m & -m).bit_length() for m in range(1, 2**BET_DEPTH)])
    depth = np.maximum.outer(finest, finest)
    scores = _symmetry_statistics(permutations) / np.sqrt(permutations.shape[1])
    adjusted = [
        log_ndtr(-scores[:, depth == d].max(axis=1)) + np.log(2 * np.sum(depth == d))
        for d in range(1, BET_DEPTH + 1)
    ]
    return -np.min(adjusted, axis=0)


def _symmetry_statistics(permutations):
    n_samples, n = permutations.shape
    size = 2**BET_DEPTH
    # Rank r of n lies in the dyadic interval (i / size, (i + 1) / size].
    interval = (np.arange(1, n + 1) * size - 1) // n
    # Row m is the product of the binary digits that the mask m selects, as +1 or -1.
    signs = np.array([[(-1.0) ** (m & i).bit_count() for i in range(size)] for m in range(1, size)])
    cell = (np.arange(n_samples)[:, None] * size + interval) * size + interval[permutations]
    tables = np.bincount(cell.ravel(), minlength=n_samples * size**2).reshape(-1, size, size)
    return np.abs(signs @ tables @ signs.T)


def spearman(permutations):
    """Give the absolute value of Spearman's correlation, as ``scipy.stats.spearmanr`` does."""
    n = permutations.shape[1]
    centred = np.arange(n) - (n - 1) / 2
    return np.abs(permutations @ centred) / (centred @ centred)


def chatterjee_xi(permutations):
    """Give Chatterjee's xi of y on x, as ``scipy.stats.chatterjeexi`` does."""
    n = permutations.shape[1]
    return 1 - 3 * np.abs(np.diff(permutations, axis=1)).sum(axis=1) / (n**2 - 1)


def chi_square(permutations):
    """Give Pearson's statistic on the finest square table of ranks that expects 5 rows a cell."""
    n_samples, n = permutations.shape
    size = int(np.sqrt(n / 5))
    interval = np.arange(n) * size // n
    cell = (np.arange(n_samples)[:, None] * size + interval) * size + interval[permutations]
    tables = np.bincount(cell.ravel(), minlength=n_samples * size**2).reshape(-1, size, size)
    margin = np.bincount(interval)
    return (tables**2 * n / np.outer(margin, margin)).sum(axis=(1, 2)) - n
