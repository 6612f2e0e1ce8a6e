"""The Gaussian copula that fits a pair best: what one correlation would predict at each split.

The correlation is the one at which the copula, cut into the pair's own bins, has the observed
covariance of normal scores. Ties therefore do not bias it. By Hoeffding's identity that covariance
is a weighted sum over the splits, and it rises with the correlation.
"""

import math
from functools import cache

import numpy as np
from scipy.special import ndtri

from localdep.inference.splits import Tables
from localdep.runtime.compiling import kernel

# The nodes of `_shares_of_ceiling`, which keep the error of phi under 0.002.
_ANGLES, _DIFFERENCES, _SUMS = 33, 97, 33
_WIDEST = 12.8  # twice the normal score of one row in 2³¹, and a margin
_PER_DIFFERENCE, _PER_SUM = (_DIFFERENCES - 1) ** 2 / _WIDEST, (_SUMS - 1) / _WIDEST
_ROUNDING = 1e-9  # of the correlation of the scores


def fit_gaussian(tables: Tables, chosen: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the correlation of each `chosen` pair, and the counts that it predicts for `both`.

    Entries of other pairs are 0.
    """
    sizes = tables.n_bins.ravel()
    n = np.repeat(np.repeat(tables.n, 2), sizes)
    opens = tables.first_bin[:-1]
    with np.errstate(divide="ignore", invalid="ignore"):  # in pairs that are not chosen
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
        steps, squares = scores[1:] - scores[:-1], falls * scores
    expected = np.zeros(tables.both.size)
    shares = _shares_of_ceiling()

    def excess(pairs: np.ndarray, signs: np.ndarray, angles: np.ndarray) -> np.ndarray:
        found = np.empty((2, pairs.size))
        _predict(pairs, signs, angles, tables, z, steps, shares, expected, found)
        return found

    # Start from the correlation of the scores, which is close unless there are many ties.
    observed = -excess(chosen, np.ones(chosen.size), np.zeros(chosen.size))[0]
    scale = np.sqrt(np.add.reduceat(squares, opens).reshape(-1, 2)[chosen].prod(axis=1))
    signs, radians = np.where(observed < 0, -1.0, 1.0), math.pi / (2 * (_ANGLES - 1))
    angles = np.arcsin(np.minimum(np.abs(observed) / scale, 1)) / radians
    # The covariance is linear between nodes. Newton's method looks for the two that hold the root.
    left = np.arange(chosen.size)
    low, high = np.zeros(left.size), np.full(left.size, _ANGLES - 1.0)
    while left.size:
        node = np.clip(np.floor(angles[left]), low, high - 1)
        # An excess within rounding of 0 counts as negative, so that a copy gets a correlation of 1.
        this, following = excess(chosen[left], signs[left], node) / scale[left] - _ROUNDING
        low, high = np.where(following < 0, node + 1, low), np.where(this > 0, node, high)
        angles[left] = np.clip(node - this / np.maximum(following - this, 1e-200), low, high)
        goes_on = ((following < 0) | (this > 0)) & (low < high)
        left, low, high = left[goes_on], low[goes_on], high[goes_on]
    excess(chosen, signs, angles)
    return signs * np.sin(angles * radians), expected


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
def _predict(
    chosen: np.ndarray,
    signs: np.ndarray,
    angles: np.ndarray,
    tables: Tables,
    z: np.ndarray,
    steps: np.ndarray,
    table: np.ndarray,
    expected: np.ndarray,
    excess: np.ndarray,
) -> None:
    """Set `expected` at each pair's angle, by interpolating between the two nodes around it.

    `excess` is the copula's covariance less the observed one, at those two nodes. A negative
    correlation is a positive one with y negated.
    """
    first_bin, at_most, _, first_cell, both, _ = tables
    for c in range(chosen.size):
        p, sign, node = chosen[c], signs[c], min(int(angles[c]), _ANGLES - 2)
        x_first, y_first, end = first_bin[2 * p], first_bin[2 * p + 1], first_bin[2 * p + 2]
        n, cell, left, right = at_most[end - 1], first_cell[p], 0.0, 0.0
        fraction = angles[c] - node
        for i in range(x_first, y_first - 1):
            u, h = at_most[i] / n, z[i]
            for y_bin in range(y_first, end - 1):
                j, here = np.uint64(y_bin), np.uint64(cell + y_bin - y_first)
                k, rows = sign * z[j], n / 2 + sign * (at_most[j] - n / 2)
                ceiling = u * (n - rows) if h < k else (1 - u) * rows
                across = math.sqrt(math.fabs(h - k) * _PER_DIFFERENCE)
                along = math.fabs(h + k) * _PER_SUM
                down, over, this, following = np.int64(across), np.int64(along), 0.0, 0.0
                for corner in range(4):
                    a, b = down + (corner >> 1), over + (corner & 1)
                    weight = ceiling * (1 - math.fabs(across - a)) * (1 - math.fabs(along - b))
                    at = (node * _DIFFERENCES + a) * _SUMS + b
                    this += weight * table[np.uint64(at)]
                    following += weight * table[np.uint64(at + _DIFFERENCES * _SUMS)]
                seen = sign * (both[here] - u * at_most[j])
                left += steps[i] * steps[j] * (this - seen)
                right += steps[i] * steps[j] * (following - seen)
                expected[here] = u * at_most[j] + sign * (this + fraction * (following - this))
            cell += end - y_first
        excess[0, c], excess[1, c] = left, right
