"""Bootstrap samples for the confidence band: ranked afresh, and reduced as they are drawn."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.special import rel_entr

from localdep.statistic import Columns, Partition, estimate_pairs

_WORK_AT_ONCE = 100_000  # rows and cells


class Rows(NamedTuple):
    """The dense codes of the sample, and its partition."""

    x: np.ndarray
    y: np.ndarray
    partition: Partition


class Binomial(NamedTuple):
    """Each cell's q seen as a share of `trials`, from 0 at `floor` to 1 at ``floor + span``."""

    floor: np.ndarray
    span: np.ndarray
    trials: np.ndarray


def resampled_q(rows: Rows, rng: np.random.Generator, n_replicates: int) -> Iterator[np.ndarray]:
    """Draw n rows with replacement and estimate q from their own ranks, some samples at a time."""
    n, both = rows.x.size, np.array([rows.x, rows.y], np.int32)
    at_once, n_levels = 1 + _WORK_AT_ONCE // (n + rows.partition.k**2), both.max(axis=1) + 1
    for done in range(0, n_replicates, at_once):
        size = min(at_once, n_replicates - done)
        codes = both.take((rng.random(size * n) * n).astype(np.int64), axis=1).ravel()
        columns = Columns(
            codes, n * np.arange(2 * size + 1), n_levels.astype(np.int64).repeat(size)
        )
        yield estimate_pairs(columns, np.arange(2 * size).reshape(2, -1).T, {n: rows.partition}).q


def spread(rows: Rows, q: np.ndarray, rng: np.random.Generator, n_replicates: int) -> np.ndarray:
    """Return the sum, sum of squares, minimum and maximum of each cell's distances from `q`."""
    out = np.zeros((4, *q.shape))
    for replicates in resampled_q(rows, rng, n_replicates):
        replicates -= q
        out[:2] += replicates.sum(axis=0), np.square(replicates).sum(axis=0)
        out[2:] = (
            np.minimum(out[2], replicates.min(axis=0)),
            np.maximum(out[3], replicates.max(axis=0)),
        )
    return out


def divergence(share: np.ndarray, truth: np.ndarray) -> np.ndarray:
    """Return the Kullback-Leibler divergence of one trial."""
    return rel_entr(share, truth) + rel_entr(1 - share, 1 - truth)


def largest_deviances(
    rows: Rows, model: Binomial, truth: np.ndarray, rng: np.random.Generator, n_replicates: int
) -> np.ndarray:
    """Return each replicate's largest deviance, over the cells, from the shares in `truth`."""
    largest, tiny = [], np.finfo(float).eps
    for replicates in resampled_q(rows, rng, n_replicates):
        share = np.clip((replicates - model.floor) / model.span, tiny, 1 - tiny)
        # As `divergence`, with NumPy's logarithm, which is several times faster.
        each = share * np.log(share / truth) + (1 - share) * np.log((1 - share) / (1 - truth))
        largest.append(2 * (each * model.trials).max(axis=(1, 2)))
    return np.concatenate(largest)


def share_limits(shares: np.ndarray, budgets: np.ndarray, end: float) -> np.ndarray:
    """Move each share toward `end` (0 or 1) until its divergence has used up its budget."""
    inside, outside = shares, np.full(shares.size, end)
    for _ in range(40):
        middle = (inside + outside) / 2
        fits = divergence(shares, middle) <= budgets
        inside, outside = np.where(fits, middle, inside), np.where(fits, outside, middle)
    return outside
