"""The estimate of the quantile dependence function q, averaged over each cell."""

import numpy as np

from localdep.runtime.compiling import kernel
from localdep.statistic.partition import Partition
from localdep.statistic.scores import Axis, place_blocks


def make_axis(counts: np.ndarray, partition: Partition) -> Axis:
    """Score a variable whose tie blocks, ascending, have `counts` rows."""
    ramps = partition.ramps
    return place_blocks(np.array(counts, np.int64), ramps.cell, ramps.fraction, partition.k)


def estimate_q(x_codes: np.ndarray, y_codes: np.ndarray, partition: Partition) -> np.ndarray:
    """How correlated are the two splits, on average, in each of the k × k cells?

    The codes are dense ranks from 0, equal for tied rows. The result is the mean over all ways to
    break the ties, and costs O(n + k²).

    Examples
    --------
    >>> from localdep.statistic import make_partition
    >>> codes = np.arange(5)
    >>> estimate_q(codes, codes, make_partition(5, "full")).diagonal().round(9)
    array([1., 1., 1., 1.])
    """
    x, y = (make_axis(np.bincount(codes), partition) for codes in (x_codes, y_codes))
    return cell_means(x, y, as_codes(x_codes), as_codes(y_codes), partition.ramps.heights)


def as_codes(codes: np.ndarray) -> np.ndarray:
    """Return `codes` in the one array type for which the kernels are compiled."""
    return np.require(codes, np.int32, ["C", "W"])


@kernel
def cell_means(
    x: Axis, y: Axis, x_codes: np.ndarray, y_codes: np.ndarray, heights: np.ndarray
) -> np.ndarray:
    """Compute mean(a_s b_t) - mean(a_s) mean(b_t) over rows that lie in the given blocks."""
    n, k = x_codes.size, heights.size
    # Fixed-point sums are exact, so not even the last bit depends on the order of the rows.
    unit = 2.0 ** (61 - np.ceil(np.log2(n)))
    sums = np.zeros((x.n_nodes, y.n_nodes), np.int64)
    for row in range(n):
        x_block, y_block = np.uint32(x_codes[row]), np.uint32(y_codes[row])
        up, across = np.uint32(x.node[x_block]), np.uint32(y.node[y_block])
        a, b = x.fraction[x_block], y.fraction[y_block]
        only_a, only_b, both = np.int64(a * unit), np.int64(b * unit), np.int64(a * b * unit)
        sums[up, across] += both
        sums[up, across + 1] += only_a - both
        sums[up + 1, across] += only_b - both
        sums[up + 1, across + 1] += np.int64(unit) - only_a - only_b + both

    table = np.empty(sums.shape)
    for s in range(x.n_nodes):
        for t in range(y.n_nodes):
            table[s, t] = sums[s, t] / (unit * n)
    for i in range(x.source.size):
        for t in range(y.n_nodes):
            table[x.target[i], t] += x.share[i] * table[x.source[i], t]
    for s in range(k + 1):
        for i in range(y.source.size):
            table[s, y.target[i]] += y.share[i] * table[s, y.source[i]]
        running = 0.0
        for t in range(k + 1):
            running += table[s, t]
            table[s, t] = running + table[s - 1, t] if s else running

    # Row and column k sum over all nodes, so they hold the means.
    q = np.empty((k, k))
    for s in range(k):
        for t in range(k):
            q[s, t] = (table[s, t] - table[s, k] * table[k, t]) * heights[s] * heights[t]
    return q


@kernel
def with_extras(q: np.ndarray, mixing: np.ndarray) -> np.ndarray:
    """Extend the cells' table by the functions that are rows of `mixing`, along both axes."""
    k, m = len(q), len(q) + len(mixing)
    if m == k:
        return q
    out = np.zeros((m, m))
    for s in range(k):
        for t in range(k):
            out[s, t] = q[s, t]
        for extra in range(m - k):
            share, source, target = mixing[extra, s], q[s], out[k + extra]
            for t in range(k if share else 0):
                target[t] += share * source[t]
    for t in range(k):
        for extra in range(m - k):
            share = mixing[extra, t]
            for s in range(m if share else 0):
                out[s, k + extra] += share * out[s, t]
    return out
