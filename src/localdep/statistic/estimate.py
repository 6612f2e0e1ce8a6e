"""The estimate of the quantile dependence function q, averaged over each cell."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from localdep.runtime.compiling import kernel
from localdep.statistic.columns import Columns, pack_columns
from localdep.statistic.partition import Partition
from localdep.statistic.regions import Regions, make_regions
from localdep.statistic.scores import (
    AMOUNT,
    FRACTION,
    MIDRANK,
    NODE,
    SOURCE,
    TARGET,
    Axes,
    make_axes,
)

ORDERED = (True, True)


class Cells(NamedTuple):
    """Some pairs' cell means. Pair i has x's scores at ``which[i, 0]``, y's at ``which[i, 1]``."""

    columns: Columns
    pairs: np.ndarray
    regions: Regions  # those of the first pair; the others have as many cells
    x: Axes
    y: Axes
    which: np.ndarray
    q: np.ndarray  # (pairs, cells of x, cells of y)
    rank_covariance: np.ndarray

    @property
    def varies(self) -> np.ndarray:
        """Whether both variables of each pair take several values on its complete rows."""
        return (self.x.n_distinct[self.which[:, 0]] > 1) & (self.y.n_distinct[self.which[:, 1]] > 1)

    @property
    def spearman(self) -> np.ndarray:
        """Each pair's rank correlation; NaN if a variable is constant or has no order."""
        product = self.x.rank_variance[self.which[:, 0]] * self.y.rank_variance[self.which[:, 1]]
        spread = np.sqrt(np.where(product > 0, product, np.nan))
        return np.clip(self.rank_covariance / spread, -1, 1)


def estimate_q(
    x_codes: np.ndarray,
    y_codes: np.ndarray,
    partition: Partition,
    is_ordered: tuple[bool, bool] = ORDERED,
) -> np.ndarray:
    """How correlated are the two splits, on average, in each of the k × k cells?

    The codes are dense ranks from 0, equal for tied rows. The result is the mean over all ways to
    break the ties, and costs O(n + k²). An unordered variable has a cell for each level.

    Examples
    --------
    >>> from localdep.statistic import make_partition
    >>> codes = np.arange(5)
    >>> estimate_q(codes, codes, make_partition(5, "full")).diagonal().round(9)
    array([1., 1., 1., 1.])
    """
    return estimate_pair(x_codes, y_codes, partition, is_ordered).q[0]


def estimate_pair(
    x_codes: np.ndarray,
    y_codes: np.ndarray,
    partition: Partition,
    is_ordered: tuple[bool, bool] = ORDERED,
    method: str = "posthoc",
) -> Cells:
    """Estimate q for two complete columns, as a batch of one pair."""
    nominal = [side for side in (0, 1) if not is_ordered[side]]
    columns = pack_columns([x_codes[None], y_codes[None]], nominal)
    n_x, n_y = (columns.n_levels * np.logical_not(is_ordered)).tolist()
    return estimate_pairs(columns, np.array([[0, 1]]), make_regions(partition, method, (n_x, n_y)))


def estimate_pairs(
    columns: Columns,
    pairs: np.ndarray,
    regions: Regions,
    partitions: Mapping[int, Partition] | None = None,
) -> Cells:
    """Estimate q for pairs of columns, each on its complete rows.

    If the pairs differ in their numbers of rows, `partitions` has one for each. All have as many
    cells as those of `regions`, and so have the unordered columns of one side.
    """
    is_ordered = regions.is_ordered
    partitions = partitions or {regions.partition.n: regions.partition}
    n, which = columns.n_complete(pairs), np.empty(pairs.shape, np.int64)
    axes: list[Axes] = []
    for side, own in enumerate((pairs, pairs[:, ::-1])):
        first, which[:, side] = columns.alike(own[:, 0], n)
        counts, start = columns.tie_blocks(own[first])
        if axes and _has_blocks(axes[0], counts, start) and is_ordered[0] == is_ordered[1]:
            axes.append(axes[0])  # two long columns without ties need only one copy of the scores
        else:
            axes.append(make_axes(counts, start, partitions, is_ordered[side]))
    x, y = axes
    x_start, y_start = columns.start[pairs].T
    layout = np.column_stack([x_start, columns.start[pairs[:, 0] + 1], y_start, which, n])
    # Fixed-point sums are exact, so not even the last bit depends on the order of the rows.
    unit = 2.0 ** (61 - np.ceil(np.log2(n)))
    q, rank_covariance = np.empty((n.size, x.k, y.k)), np.empty(n.size)
    table = np.empty(x.n_nodes.max() * y.n_nodes.max())
    _cell_means(
        columns.codes, layout, unit,
        _sizes(x), x.blocks, x.transfers, np.stack([x.means, x.heights], axis=1),
        _sizes(y), y.blocks, y.transfers, np.stack([y.means, y.heights], axis=1),
        table.view(np.int64), np.empty_like(table), q, rank_covariance,
    )  # fmt: skip
    return Cells(columns, pairs, regions, x, y, which, q, rank_covariance)


def _has_blocks(axes: Axes, counts: np.ndarray, start: np.ndarray) -> bool:
    return np.array_equal(axes.start, start) and np.array_equal(axes.counts, counts)


def _sizes(axes: Axes) -> np.ndarray:
    cumulates = np.full(axes.n.size, axes.is_ordered)
    return np.column_stack([axes.start[:-1], axes.n_nodes, axes.n_transfers, cumulates])


@kernel
def _cell_means(
    codes: np.ndarray,
    layout: np.ndarray,
    units: np.ndarray,
    x_sizes: np.ndarray,
    x_blocks: np.ndarray,
    x_transfers: np.ndarray,
    x_cells: np.ndarray,
    y_sizes: np.ndarray,
    y_blocks: np.ndarray,
    y_transfers: np.ndarray,
    y_cells: np.ndarray,
    sums: np.ndarray,
    table: np.ndarray,
    q: np.ndarray,
    rank_covariance: np.ndarray,
) -> None:
    """Compute mean(a_s b_t) - mean(a_s) mean(b_t) over each pair's complete rows."""
    for pair in range(q.shape[0]):
        x, y, unit = layout[pair, 3], layout[pair, 4], units[pair]
        x_first, y_first, width = x_sizes[x, 0], y_sizes[y, 0], y_sizes[y, 1]
        for at in range(x_sizes[x, 1] * width):
            sums[np.uint64(at)] = 0
        products, to_y = 0, layout[pair, 2] - layout[pair, 0]
        for row in range(layout[pair, 0], layout[pair, 1]):
            x_code, y_code = codes[np.uint64(row)], codes[np.uint64(row + to_y)]
            if (x_code | y_code) >= 0:
                i, j = np.uint64(x_first + x_code), np.uint64(y_first + y_code)
                at = int(x_blocks[i, NODE] * width + y_blocks[j, NODE])
                a, b = x_blocks[i, FRACTION] * unit, y_blocks[j, FRACTION]
                only_a, only_b, both = int(a), int(b * unit), int(a * b)
                sums[np.uint64(at)] += both
                sums[np.uint64(at + 1)] += only_a - both
                sums[np.uint64(at + width)] += only_b - both
                sums[np.uint64(at + width + 1)] += int(unit) - only_a - only_b + both
                products += int(x_blocks[i, MIDRANK] * y_blocks[j, MIDRANK] * unit)
        scale = 1 / (unit * layout[pair, 5])
        rank_covariance[pair] = products * scale

        for at in range(x_sizes[x, 1] * width):
            table[np.uint64(at)] = sums[np.uint64(at)] * scale
        for move in range(x_sizes[x, 2]):
            target = int(x_transfers[x, move, TARGET]) * width
            source, amount = int(x_transfers[x, move, SOURCE]) * width, x_transfers[x, move, AMOUNT]
            for t in range(width):
                table[np.uint64(target + t)] += amount * table[np.uint64(source + t)]
        for move in range(y_sizes[y, 2]):
            target, source = int(y_transfers[y, move, TARGET]), int(y_transfers[y, move, SOURCE])
            amount = y_transfers[y, move, AMOUNT]
            for s in range(q.shape[1]):
                table[np.uint64(s * width + target)] += (
                    amount * table[np.uint64(s * width + source)]
                )
        for s in range(q.shape[1]):
            running, mean, height = 0.0, x_cells[x, 0, s], x_cells[x, 1, s]
            carries_along, carries_up = y_sizes[y, 3] > 0, s > 0 and x_sizes[x, 3] > 0
            for t in range(q.shape[2]):
                at = s * width + t
                running = table[np.uint64(at)] + (running if carries_along else 0.0)
                total = running + (table[np.uint64(at - width)] if carries_up else 0.0)
                table[np.uint64(at)] = total
                q[pair, s, t] = (total - mean * y_cells[y, 0, t]) * height * y_cells[y, 1, t]
