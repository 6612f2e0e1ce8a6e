"""Kernels of the confidence band: bootstrap samples, ranked afresh, reduced as they are drawn."""

from typing import NamedTuple

import numpy as np

from localdep.runtime.compiling import kernel
from localdep.statistic.estimate import cell_means
from localdep.statistic.partition import Ramps
from localdep.statistic.scores import place_blocks


class Rows(NamedTuple):
    """The dense codes of the sample, and the scores of its partition."""

    x: np.ndarray
    y: np.ndarray
    ramps: Ramps


class Binomial(NamedTuple):
    """Each cell's q seen as a share of `trials`, from 0 at `floor` to 1 at ``floor + span``."""

    floor: np.ndarray
    span: np.ndarray
    trials: np.ndarray


@kernel
def resampled_q(rows: Rows, rng: np.random.Generator) -> np.ndarray:
    """Draw n rows with replacement, and estimate q from their ranks among themselves."""
    n, ramps = rows.x.size, rows.ramps
    x, y = np.empty(n, np.int32), np.empty(n, np.int32)
    for i in range(n):
        row = int(rng.random() * n)
        x[i], y[i] = rows.x[row], rows.y[row]
    x_axis = place_blocks(_rerank(x), ramps.cell, ramps.fraction, ramps.heights.size)
    y_axis = place_blocks(_rerank(y), ramps.cell, ramps.fraction, ramps.heights.size)
    return cell_means(x_axis, y_axis, x, y, ramps.heights)


@kernel
def _rerank(codes: np.ndarray) -> np.ndarray:
    """Make `codes` dense again, in place and by counting, and return the sizes of their blocks."""
    counts = np.zeros(codes.size, np.int64)
    for code in codes:
        counts[np.uint32(code)] += 1
    dense = np.empty(codes.size, np.int32)
    n_blocks = 0
    for code in range(codes.size):
        count = counts[code]
        dense[code], counts[n_blocks] = n_blocks, count
        n_blocks += count > 0
    for i in range(codes.size):
        codes[i] = dense[np.uint32(codes[i])]
    return counts[:n_blocks]


@kernel
def spread(rows: Rows, q: np.ndarray, rng: np.random.Generator, n_replicates: int) -> np.ndarray:
    """Return the sum, sum of squares, minimum and maximum of each cell's deviations from `q`."""
    k = len(q)
    out = np.zeros((4, k, k))
    for _ in range(n_replicates):
        replicate = resampled_q(rows, rng)
        for s in range(k):
            for t in range(k):
                deviation = replicate[s, t] - q[s, t]
                out[0, s, t] += deviation
                out[1, s, t] += deviation * deviation
                out[2, s, t] = min(out[2, s, t], deviation)
                out[3, s, t] = max(out[3, s, t], deviation)
    return out


@kernel
def divergence(share: float, truth: float) -> float:
    """Return the Kullback-Leibler divergence of one trial, for a `truth` strictly inside (0, 1)."""
    successes = share * np.log(share / truth) if share > 0 else 0.0
    return successes + ((1 - share) * np.log((1 - share) / (1 - truth)) if share < 1 else 0.0)


@kernel
def largest_deviances(
    rows: Rows, model: Binomial, truth: np.ndarray, rng: np.random.Generator, n_replicates: int
) -> np.ndarray:
    """Return each replicate's largest deviance, over the cells, from the shares in `truth`."""
    k = len(truth)
    largest = np.zeros(n_replicates)
    for i in range(n_replicates):
        replicate, best = resampled_q(rows, rng), 0.0
        for s in range(k):
            for t in range(k):
                share = (replicate[s, t] - model.floor[s, t]) / model.span[s, t]
                share, true, trials = min(max(share, 0.0), 1.0), truth[s, t], model.trials[s, t]
                # The deviance is at most trials * gap² / variance: most cells need no logarithm.
                variance = min(share * (1 - share), true * (1 - true))
                if trials * (share - true) ** 2 > best * variance:
                    best = max(best, 2 * trials * divergence(share, true))
        largest[i] = best
    return largest


@kernel
def share_limits(shares: np.ndarray, budgets: np.ndarray, end: float) -> np.ndarray:
    """Move each share toward `end` (0 or 1) until its divergence has used up its budget."""
    limits = np.empty(shares.size)
    for i in range(shares.size):
        inside, outside = shares[i], end
        while abs(outside - inside) > 1e-12:
            middle = (inside + outside) / 2
            if divergence(shares[i], middle) <= budgets[i]:
                inside = middle
            else:
                outside = middle
        limits[i] = outside
    return limits
