"""The cell scores of a variable, in the form that makes a k × k table cost O(n + k²).

Read across the cells, a rank's scores are 0, ..., 0, a fraction, 1, ..., 1 (times each cell's
height). They are therefore a mixture of two neighbouring *nodes*, where node j is the vector that
is 1 from cell j on. A table of node pairs takes four additions a row, and running sums turn it into
the table of cells.

A tie block gets the mean scores of its ranks. Inside one cell that is again such a mixture. A block
that crosses a boundary gets a node of its own, after the k+1 plain ones, and a short list of
*transfers* says how that node is shared out among the plain ones.

An unordered variable has a node for each level, and no running sums.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from localdep.runtime.compiling import kernel
from localdep.statistic.partition import Partition

RESOLUTION = 16_384  # groups are single blocks to twice this many rows; beyond, variances lose 1e-4

NODE, FRACTION, MIDRANK = range(3)  # the columns of Axes.blocks
TARGET, SOURCE, AMOUNT = range(3)  # of Axes.transfers
ROWS, TOTAL, CELL, BELOW = range(4)  # of Axes.overlaps


class Axes(NamedTuple):
    """The scores of several variables that have the same number of cells.

    A *group* is a tie block or, in long data, neighbouring blocks of one cell that hold at most
    1/RESOLUTION of the rows. It has one row in `overlaps` for each cell that it reaches into: its
    size, the total of its rows' shares in that cell, the cell, and the number of rows below it.
    """

    is_ordered: bool
    n: np.ndarray
    start: np.ndarray  # variable i has the blocks start[i], ..., start[i+1]-1, ascending
    counts: np.ndarray  # the rows in each block, which may be none
    blocks: np.ndarray  # FRACTION lies on NODE and the rest on the next; MIDRANK is within ±1
    n_nodes: np.ndarray
    n_transfers: np.ndarray
    transfers: np.ndarray  # (variables, 3k, 3)
    heights: np.ndarray  # (variables, k)
    means: np.ndarray  # (variables, k): of the shares
    overlap_start: np.ndarray  # (variables, k+1): each cell's first row in `overlaps`
    overlaps: np.ndarray
    n_distinct: np.ndarray  # the number of values that each variable takes
    n_off_mode: np.ndarray  # the number of rows outside its largest block
    rank_variance: np.ndarray  # of MIDRANK

    @property
    def k(self) -> int:
        """The number of cells."""
        return self.heights.shape[1]

    def ties(self, variable: int) -> np.ndarray | None:
        """Return the sizes of one variable's tie blocks, or None if it has no ties."""
        counts = self.counts[self.start[variable] : self.start[variable + 1]]
        return counts[counts > 0] if counts.max() > 1 or not self.is_ordered else None


def make_axis(counts: np.ndarray, partition: Partition, is_ordered: bool = True) -> Axes:
    """Score one variable whose tie blocks, ascending, have `counts` rows."""
    start = np.array([0, len(counts)])
    return make_axes(np.array(counts, np.int64), start, {partition.n: partition}, is_ordered)


def make_axes(
    counts: np.ndarray, start: np.ndarray, partitions: Mapping[int, Partition], is_ordered: bool
) -> Axes:
    """Score variables whose tie blocks lie end to end in `counts`, each on its n's partition."""
    n = np.add.reduceat(counts, start[:-1])
    if not is_ordered:
        return _class_axes(counts, start, n)
    sizes = np.array(sorted(partitions))
    ramps, which = [partitions[size].ramps for size in sizes], np.searchsorted(sizes, n)
    ends = np.array([each.ends for each in ramps], np.int64)[which]
    heights = np.array([each.heights for each in ramps])[which]
    fraction = np.concatenate([r.fraction for r in ramps]) if ramps[1:] else ramps[0].fraction
    first_rank, k = (np.cumsum(sizes) - sizes)[which], ends.shape[1]

    blocks, transfers = np.empty((counts.size, 3)), np.empty((n.size, 3 * k, 3))
    overlaps = np.empty(((np.minimum(np.diff(start), 4 * RESOLUTION) + 3 * k).sum(), 4))
    used, overlap_start = np.empty((4, n.size), np.int64), np.empty((n.size, k + 1), np.int64)
    means, squares = np.empty((n.size, k)), np.empty(n.size)
    _place_blocks(
        counts, start, ends, fraction, first_rank,
        blocks, transfers, used, means, overlap_start, overlaps, squares,
    )  # fmt: skip
    return Axes(
        True, n, start, counts, blocks, used[0], used[1], transfers, heights, means / n[:, None],
        overlap_start, overlaps[: overlap_start[-1, -1]], used[2], n - used[3], squares / n,
    )  # fmt: skip


def _class_axes(counts: np.ndarray, start: np.ndarray, n: np.ndarray) -> Axes:
    """Let the other levels stand for the low side of a split, and one level for the high side."""
    present = counts[counts > 0].reshape(n.size, -1)  # gaps may leave a level without rows
    shares, k = present / n[:, None], present.shape[1]
    spread, level = np.sqrt(shares * (1 - shares)), np.tile(np.arange(k), n.size)
    node, rest = (np.cumsum(counts > 0) - 1) % k, (n[:, None] - present).ravel()
    blocks = np.column_stack([node, np.ones(node.size), np.zeros(node.size)])
    overlaps = np.column_stack([rest, rest, level, 0 * level]).astype(float)
    first = k * np.arange(n.size)[:, None] + np.arange(k + 1)
    return Axes(
        False, n, start, counts, blocks, np.full(n.size, k + 1), np.zeros(n.size, np.int64),
        np.empty((n.size, 0, 3)), -1 / spread, shares, first, overlaps,
        np.full(n.size, k), n - present.max(axis=1), np.zeros(n.size),
    )  # fmt: skip


@kernel
def _place_blocks(
    counts: np.ndarray,
    start: np.ndarray,
    ends: np.ndarray,
    fraction: np.ndarray,
    first_rank: np.ndarray,
    blocks: np.ndarray,
    transfers: np.ndarray,
    used: np.ndarray,
    totals: np.ndarray,
    overlap_start: np.ndarray,
    overlaps: np.ndarray,
    squares: np.ndarray,
) -> None:
    """Average the tie-free ramps over each block, in one walk up the ranks and the cells."""
    k, overlap = ends.shape[1], -1
    for axis in range(ends.shape[0]):
        n, offset = ends[axis, k - 1], first_rank[axis]
        own_node, n_transfers, rank, cell, latest_cell, room = k + 1, 0, 0, 0, -1, 0
        distinct, mode, square = 0, 0, 0.0
        for block in range(start[axis], start[axis + 1]):
            count, below, share = counts[block], rank, 0.0
            midrank = (2 * below + count - n) / n
            distinct, mode = distinct + (count > 0), count if count > mode else mode
            square += count * midrank * midrank
            crosses = below + count > ends[axis, cell] if count else False
            while rank < below + count:
                total = float(rank - below)
                while rank < below + count and rank < ends[axis, cell]:
                    total += fraction[np.uint64(offset + rank)]
                    rank += 1
                if cell > latest_cell:
                    latest_cell, room = cell, 0
                    totals[axis, cell], overlap_start[axis, cell] = below, overlap + 1
                if crosses or count > room:
                    overlap, room = overlap + 1, 0 if crosses else n // RESOLUTION
                    overlaps[overlap, ROWS] = overlaps[overlap, TOTAL] = 0.0
                    overlaps[overlap, CELL], overlaps[overlap, BELOW] = cell, below
                room -= count
                overlaps[overlap, ROWS] += count
                overlaps[overlap, TOTAL] += total
                totals[axis, cell] += total
                blocks[block, NODE] = own_node if crosses else cell
                blocks[block, FRACTION] = 1.0 if crosses else total / count
                blocks[block, MIDRANK] = midrank
                if crosses:  # after the block's last cell, one more node takes what is left
                    for target in range(cell, cell + 1 + (rank == below + count)):
                        reached = total / count if target == cell else 1.0
                        transfers[axis, n_transfers, TARGET] = target
                        transfers[axis, n_transfers, SOURCE] = own_node
                        transfers[axis, n_transfers, AMOUNT] = reached - share
                        n_transfers, share = n_transfers + 1, reached
                cell += rank == ends[axis, cell]
            own_node += crosses
        # A block's own node has a neighbour too, which receives nothing.
        used[0, axis], used[1, axis] = own_node + (n_transfers > 0), n_transfers
        used[2, axis], used[3, axis], squares[axis] = distinct, mode, square
        overlap_start[axis, k] = overlap + 1


def group_scores(
    axes: Axes, variables: np.ndarray, coefficients: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Evaluate linear combinations of the cell scores on each group of some ordered variables.

    `coefficients` is (functions, k), or one such matrix for each variable. Return the (variables,
    groups) sizes, padded with zeros, and the (variables, groups, functions) scores.
    """
    first, stop = axes.overlap_start[variables, 0], axes.overlap_start[variables, -1]
    owner = np.repeat(np.arange(variables.size), stop - first)
    place = np.arange(owner.size) - np.searchsorted(owner, owner)
    rows, total, cell, below = axes.overlaps[first[owner] + place].T
    opens = np.flatnonzero((place == 0) | (np.diff(below, prepend=-1) != 0))
    cell, last = cell.astype(np.int64), np.append(opens[1:], owner.size) - 1

    per_share = (coefficients * axes.heights[variables, None]).swapaxes(1, 2)
    after = np.cumsum(per_share[:, ::-1], axis=1)[:, ::-1] - per_share
    values = per_share[owner, cell]
    values *= (total / rows)[:, None]
    values = np.add.reduceat(values, opens)
    owner = owner[opens]
    values += after[owner, cell[last]]
    group = np.arange(owner.size) - np.searchsorted(owner, owner)
    sizes = np.zeros((variables.size, group.max() + 1))
    scores = np.zeros((*sizes.shape, coefficients.shape[-2]))
    sizes[owner, group], scores[owner, group] = rows[opens], values
    return sizes, scores
