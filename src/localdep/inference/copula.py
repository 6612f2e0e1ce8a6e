"""The Gaussian copula that fits a pair best: what one correlation would predict at each split.

The correlation is the one at which the copula, cut into the pair's own bins, has the observed
covariance of normal scores. Ties therefore do not bias it. By Hoeffding's identity that covariance
is a weighted sum over the splits, and it rises with the correlation.
"""

import math
from functools import cache

import numpy as np
from scipy.special import ndtri

from localdep.inference.splits import MOST_BINS, Tables
from localdep.runtime.compiling import kernel

# The nodes of `_shares_of_ceiling`, which keep the error of phi under 0.002.
_ANGLES, _DIFFERENCES, _SUMS = 33, 97, 33
_WIDEST = 12.8  # twice the normal score of one row in 2³¹, and a margin


def fit_gaussian(tables: Tables, chosen: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the correlation of each `chosen` pair, and the counts that it predicts for `both`.

    Entries of other pairs are not set.
    """
    sizes = tables.n_bins.ravel()
    n = np.repeat(np.repeat(tables.n, 2), sizes)
    opens = tables.first_bin[:-1]
    with np.errstate(divide="ignore", invalid="ignore"):  # a pair may have no rows
        below = tables.at_most
        z = np.copysign(ndtri(np.minimum(below, n - below) / n), 2 * below - n)
        # A bin's mean normal score is the fall of the density across it, over its share. The
        # density is 0 at the end of a side, and so also where the next one opens.
        density = np.exp(-z * z / 2)
        falls, rows = -density, below.copy()
        falls[1:] += density[:-1]
        rows[1:] -= below[:-1]
        rows[opens] = below[opens]
        scores = falls / rows
        steps = scores[1:] - scores[:-1]
    correlations, expected = np.zeros(len(tables.n)), np.empty(tables.both.size)
    _fit(
        chosen,
        tables.first_bin,
        tables.at_most,
        tables.first_cell,
        tables.both,
        z,
        steps,
        _shares_of_ceiling(),
        np.empty(MOST_BINS**2, np.uint32),
        np.empty((MOST_BINS**2, 6), np.float32),
        correlations,
        expected,
    )
    return correlations, expected


def gaussian_copula(u: np.ndarray, v: np.ndarray, correlation: float) -> np.ndarray:
    """Return P(U <= u, V <= v) under the Gaussian copula, for shares strictly inside (0, 1).

    Examples
    --------
    >>> float(gaussian_copula(np.array(0.5), np.array(0.5), 0.5).round(6))
    0.333333
    """
    nodes, weights = np.polynomial.legendre.leggauss(48)
    top = math.asin(correlation)
    h, k = ndtri(u)[..., None], ndtri(v)[..., None]
    rates = _rate(h - k, h + k, np.sin(top * (nodes + 1) / 2))
    return u * v + rates @ weights * top / (4 * math.pi)


def _rate(difference: np.ndarray, total: np.ndarray, sine: np.ndarray) -> np.ndarray:
    """Return 2π times the copula's derivative by the arcsine of the correlation (Plackett)."""
    return np.exp(-(difference**2) / (4 * (1 - sine)) - total**2 / (4 * (1 + sine)))


@cache
def _shares_of_ceiling() -> np.ndarray:
    """Tabulate (C - uv) / (min(u, v) - uv), which rises from 0 to 1 with the correlation.

    The axes are the arcsine of the correlation, the root of the difference of the two normal
    scores, and their sum. On these the function is smooth, even where the correlation nears 1.
    """
    parts = 4 * (_ANGLES - 1)
    sine = np.sin((np.arange(parts) + 0.5) * math.pi / (2 * parts))[:, None, None]
    difference = _WIDEST * np.linspace(0, 1, _DIFFERENCES)[:, None] ** 2
    integral = np.cumsum(_rate(difference, np.linspace(0, _WIDEST, _SUMS), sine), axis=0)[3::4]
    shares = np.concatenate([np.zeros_like(integral[:1]), integral / integral[-1]])
    return shares.astype(np.float32).ravel()


@kernel
def _fit(
    chosen: np.ndarray,
    first_bin: np.ndarray,
    at_most: np.ndarray,
    first_cell: np.ndarray,
    both: np.ndarray,
    z: np.ndarray,
    steps: np.ndarray,
    table: np.ndarray,
    places: np.ndarray,
    work: np.ndarray,
    correlations: np.ndarray,
    expected: np.ndarray,
) -> None:
    """Fit each chosen pair. A row of `work` serves one split.

    It holds the share of the ceiling at an even and at an odd angle, the split's two fractions
    within the table, its weight, and its ceiling.
    """
    for c in range(chosen.size):
        p = chosen[c]
        x_first, y_first, end = first_bin[2 * p], first_bin[2 * p + 1], first_bin[2 * p + 2]
        height, width, cell = y_first - x_first, end - y_first, first_cell[p]
        n, observed = at_most[end - 1] + 0.0, 0.0
        for i in range(height):
            share = at_most[x_first + i] / n
            for j in range(width):
                here, y_bin = np.uint64(cell + i * width + j), np.uint64(y_first + j)
                expected[here] = share * at_most[y_bin]
                if i < height - 1 and j < width - 1:
                    observed += steps[x_first + i] * steps[y_bin] * (both[here] - expected[here])

        # A negative correlation is a positive one with y negated.
        sign, most, splits = -1.0 if observed < 0 else 1.0, 0.0, 0
        for i in range(height - 1):
            u, h = at_most[x_first + i] / n, z[x_first + i]
            for j in range(width - 1):
                y_bin, s = np.uint64(y_first + j), np.uint64(splits)
                k, rows = sign * z[y_bin], n - at_most[y_bin] if sign < 0 else at_most[y_bin] + 0.0
                ceiling = u * (n - rows) if h < k else (1 - u) * rows
                across = math.sqrt(math.fabs(h - k) * ((_DIFFERENCES - 1) ** 2 / _WIDEST))
                along = math.fabs(h + k) * ((_SUMS - 1) / _WIDEST)
                places[s] = np.int64(across) * _SUMS + np.int64(along)
                work[s, 2], work[s, 3] = across - np.int64(across), along - np.int64(along)
                work[s, 4], work[s, 5] = steps[x_first + i] * steps[y_bin] * ceiling, ceiling
                most += work[s, 4]
                splits += 1

        # The covariance is nearly linear in the angle. Walk from there until two angles hold it.
        goal = sign * observed if sign * observed < most else most
        angle, move, excess, before = np.int64(goal / most * (_ANGLES - 1)), 0, 0.0, 0.0
        while True:
            before, excess = excess, -goal
            for split in range(splits):
                s = np.uint64(split)
                at = angle * _DIFFERENCES * _SUMS + places[s]
                low, high = table[np.uint64(at)], table[np.uint64(at + _SUMS)]
                low += work[s, 3] * (table[np.uint64(at + 1)] - low)
                high += work[s, 3] * (table[np.uint64(at + _SUMS + 1)] - high)
                low += work[s, 2] * (high - low)
                work[s, angle & 1] = low
                excess += work[s, 4] * low
            if move == 0:
                move = -1 if angle == _ANGLES - 1 or (excess > 0 and angle > 0) else 1
            elif move * excess >= 0 or angle == 0 or angle == _ANGLES - 1:
                break
            angle += move

        back = excess / (excess - before) if move * excess > 0 > move * before else 1.0
        if move * excess <= 0:
            back = 0.0
        correlations[p] = sign * math.sin((angle - move * back) * math.pi / (2 * (_ANGLES - 1)))
        for i in range(height - 1):
            for j in range(width - 1):
                s = np.uint64(i * (width - 1) + j)
                share = (1 - back) * work[s, angle & 1] + back * work[s, 1 - (angle & 1)]
                expected[np.uint64(cell + i * width + j)] += sign * share * work[s, 5]
