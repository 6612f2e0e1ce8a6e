"""The paper's formulas written out slowly. Nothing here imports localdep."""

from fractions import Fraction
from itertools import permutations
from math import ceil, isqrt

import numpy as np


def memberships(n, grid):
    """Return the (k, n-1) matrix of the share of each grid point that counts in each cell."""
    m = n - 1
    if grid == "full":
        return np.eye(m)
    if isinstance(grid, int):
        cells = [ceil(Fraction(i * grid, n)) - 1 for i in range(1, n)]
        return (np.arange(grid)[:, None] == np.array(cells)).astype(float)
    width = isqrt(m)
    per_end = (m - width) // (2 * width)
    rest = m - 2 * per_end * width
    # Count in half points, so that two middle cells can share the centre.
    halves = [2 * width] * per_end
    halves = halves + ([2 * rest] if rest < 2 * width else [rest, rest]) + halves
    owner = np.repeat(np.arange(len(halves)), halves).reshape(m, 2)
    return np.array([(owner == cell).mean(axis=1) for cell in range(len(halves))])


def chance_at_or_below(values):
    """Return P(rank of row r <= i) for i = 1..n-1, when ties are broken at random."""
    values = np.asarray(values)
    smaller = (values[None, :] < values[:, None]).sum(axis=1)
    equal = (values[None, :] == values[:, None]).sum(axis=1)
    return np.clip((np.arange(1, len(values))[:, None] - smaller) / equal, 0, 1)


def smooth(unsmoothed, cells):
    means = cells / cells.sum(axis=1, keepdims=True)
    return means @ unsmoothed @ means.T


def q(x, y, grid="balanced"):
    """Average (C_n - uv) / sqrt(u(1-u)v(1-v)) over each cell; `grid` may be a membership matrix."""
    n = len(x)
    copula = chance_at_or_below(x) @ chance_at_or_below(y).T / n
    u = np.arange(1, n) / n
    unsmoothed = (copula - np.outer(u, u)) / np.sqrt(np.outer(u * (1 - u), u * (1 - u)))
    return smooth(unsmoothed, grid if isinstance(grid, np.ndarray) else memberships(n, grid))


def scores(values, grid="balanced"):
    """Return the centred (k, n) cell scores, for which q = scores(x) @ scores(y).T / n."""
    n = len(values)
    u = np.arange(1, n)[:, None] / n
    cells = memberships(n, grid)
    return cells @ ((chance_at_or_below(values) - u) / np.sqrt(u * (1 - u))) / cells.sum(1)[:, None]


def permuted_q(x, y, orders, grid="balanced"):
    """Return q for each order of y's rows."""
    return scores(x, grid) @ scores(y, grid).T[np.asarray(orders)] / len(x)


def random_orders(n, size, seed):
    return np.random.default_rng(seed).permuted(np.tile(np.arange(n), (size, 1)), axis=1)


def exact_test(x, y, grid="balanced"):
    """Return the adjusted p-value of every cell, from all permutations."""
    null = permuted_q(x, y, list(permutations(range(len(x)))), grid)
    tails = np.empty(null.shape)
    for s, t in np.ndindex(null.shape[1:]):
        values = null[:, s, t]
        ordered = np.sort(values)
        at_most = np.searchsorted(ordered, values + 1e-9)
        at_least = len(values) - np.searchsorted(ordered, values - 1e-9)
        tails[:, s, t] = np.minimum(at_most, at_least)
    smallest = np.sort(tails.min(axis=(1, 2)))
    observed = tails[0]  # the first permutation is the identity
    local = 2 * observed / len(null)
    adjusted = np.searchsorted(smallest, observed, side="right") / len(null)
    return np.minimum(1, np.maximum(adjusted, local))  # eta is at most alpha
