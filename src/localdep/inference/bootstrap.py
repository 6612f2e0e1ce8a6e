"""Bootstrap samples for the confidence band: ranked afresh, and reduced as they are drawn."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.special import rel_entr

from localdep.null.row_scores import add_row
from localdep.runtime.compiling import kernel
from localdep.statistic import Partition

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


class _Buffers(NamedTuple):
    """What one bootstrap sample is estimated in. An axis of length 2 is for x and y."""

    copies: np.ndarray  # of each row
    blocks: np.ndarray  # (2, levels, 2): a tie block's size, and later its node and its fraction
    transfers: np.ndarray  # (2, 3k, 3): target, source, amount
    used: np.ndarray  # (2, 2): the number of nodes and of transfers
    flat: np.ndarray  # the table of node pairs,
    table: np.ndarray  # and the same memory as a matrix


def resampled_q(rows: Rows, rng: np.random.Generator, n_replicates: int) -> Iterator[np.ndarray]:
    """Draw n rows with replacement and estimate q from their own ranks, some samples at a time."""
    n, k, ramps = rows.x.size, rows.partition.k, rows.partition.ramps
    codes, ramp_sums = np.array([rows.x, rows.y], np.int32), np.append(0, np.cumsum(ramps.fraction))
    at_once, n_levels = 1 + _WORK_AT_ONCE // (n + k**2), codes.max(axis=1) + 1
    blocks, table = np.empty((2, n_levels.max(), 2)), np.empty((2 * k + 2, 2 * k + 2))
    transfers, used = np.empty((2, 3 * k, 3)), np.empty((2, 2), np.int64)
    buffers = _Buffers(np.empty(n, np.int32), blocks, transfers, used, table.ravel(), table)
    for done in range(0, n_replicates, at_once):
        size = min(at_once, n_replicates - done)
        q, draws = np.empty((size, k, k)), rng.random((size, n))
        _estimate(draws, codes, n_levels, ramps.ends, ramp_sums, ramps.heights, buffers, q)
        yield q


@kernel
def _estimate(
    draws: np.ndarray,
    codes: np.ndarray,
    n_levels: np.ndarray,
    ends: np.ndarray,
    ramp_sums: np.ndarray,
    heights: np.ndarray,
    buffers: _Buffers,
    q: np.ndarray,
) -> None:
    """Estimate q with the nodes and transfers of `statistic.scores`, on rows that have copies.

    `estimate_pairs` also prepares the null, and takes 2.5 to 5.5 times as long as this.
    """
    copies, blocks, transfers, used, flat, table = buffers
    n, k = copies.size, ends.size
    for sample in range(len(draws)):
        for i in range(n):
            copies[i] = 0
        for i in range(n):
            copies[np.uint32(draws[sample, i] * n)] += 1
        for side in range(2):
            own, moves, rank, cell = k + 1, 0, 0, 0
            for level in range(n_levels[side]):
                blocks[side, level, 0] = 0
            for i in range(n):
                blocks[side, np.uint32(codes[side, i]), 0] += copies[i]
            for level in range(n_levels[side]):
                size = blocks[side, level, 0]
                top, node = rank + int(size), cell
                fraction = (ramp_sums[np.uint64(top)] - ramp_sums[np.uint64(rank)]) / (size + 1e-99)
                if top > ends[cell]:
                    node, fraction, own, start, share = own, 1.0, own + 1, rank, 0.0
                    for target in range(cell, k + 1):
                        is_past, reached = start == top, 1.0
                        if not is_past:
                            cell, stop = target, top if top < ends[target] else ends[target]
                            reached = (start - rank + ramp_sums[stop] - ramp_sums[start]) / size
                            start = stop
                        transfers[side, moves, 0], transfers[side, moves, 1] = target, node
                        transfers[side, moves, 2] = reached - share
                        moves, share = moves + 1, reached
                        if is_past:
                            break
                blocks[side, level, 0], blocks[side, level, 1], rank = node, fraction, top
            used[side, 0], used[side, 1] = own + 1, moves

        for s in range(used[0, 0]):
            for t in range(used[1, 0]):
                table[s, t] = 0
        for i in range(n):
            x, y = np.uint32(codes[0, i]), np.uint32(codes[1, i])
            at = int(blocks[0, x, 0] * len(table) + blocks[1, y, 0])
            add_row(flat, at, len(table), blocks[0, x, 1], blocks[1, y, 1], copies[i] + 0.0)
        for move in range(used[0, 1]):
            row, source = np.uint32(transfers[0, move, 0]), np.uint32(transfers[0, move, 1])
            for t in range(used[1, 0]):
                table[row, t] += transfers[0, move, 2] * table[source, t]
        for s in range(k + 1):
            for move in range(used[1, 1]):
                column, source = np.uint32(transfers[1, move, 0]), np.uint32(transfers[1, move, 1])
                table[s, column] += transfers[1, move, 2] * table[s, source]
            running = 0.0
            for t in range(k + 1):
                running += table[s, t] / n
                table[s, t] = running + (table[s - 1, t] if s else 0.0)
        for s in range(k):
            for t in range(k):
                q[sample, s, t] = (
                    heights[s] * heights[t] * (table[s, t] - table[s, k] * table[k, t])
                )


def spread(rows: Rows, q: np.ndarray, rng: np.random.Generator, n_replicates: int) -> np.ndarray:
    """Return the sum, sum of squares, minimum and maximum of each cell's distances from `q`."""
    out = np.zeros((4, *q.shape))
    for replicates in resampled_q(rows, rng, n_replicates):
        replicates -= q
        out[:2] += replicates.sum(axis=0), np.square(replicates).sum(axis=0)
        out[2] = np.minimum(out[2], replicates.min(axis=0))
        out[3] = np.maximum(out[3], replicates.max(axis=0))
    return out


def largest_deviances(
    rows: Rows, model: Binomial, truth: np.ndarray, rng: np.random.Generator, n_replicates: int
) -> np.ndarray:
    """Return each replicate's largest deviance, over the cells, from the shares in `truth`."""
    largest, tiny = [], np.finfo(float).eps
    for replicates in resampled_q(rows, rng, n_replicates):
        share = np.clip((replicates - model.floor) / model.span, tiny, 1 - tiny)
        # The divergence of one trial. NumPy's logarithm is several times faster than `rel_entr`.
        each = share * np.log(share / truth) + (1 - share) * np.log((1 - share) / (1 - truth))
        largest.append(2 * (each * model.trials).max(axis=(1, 2)))
    return np.concatenate(largest)


def share_limits(shares: np.ndarray, budgets: np.ndarray, end: float) -> np.ndarray:
    """Move each share toward `end` (0 or 1) until its divergence reaches its budget."""
    inside, outside = shares, np.full(shares.size, end)
    for _ in range(40):
        middle = (inside + outside) / 2
        fits = rel_entr(shares, middle) + rel_entr(1 - shares, 1 - middle) <= budgets
        inside, outside = np.where(fits, middle, inside), np.where(fits, outside, middle)
    return outside
