"""Count the rows of many pairs in bins of ranks: the tables that boxes and grids are read from."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from localdep.inference.splits import count_tables
from localdep.runtime.compiling import kernel
from localdep.statistic import Columns

MOST_BINS = 128
_BATCH_ENTRIES = 2**17  # the tables of one batch stay in the processor's cache


class Tables(NamedTuple):
    """A cumulative table for each pair of a batch, on that pair's complete rows."""

    below: np.ndarray  # [pair, i, j]: the rows in the first i bins of x and the first j of y
    n_bins: np.ndarray  # [pair, side]; no bin is empty
    is_nominal: np.ndarray  # [pair, side]; each class is a bin

    def of_pair(self, pair: int) -> np.ndarray:
        """Return one pair's table without its padding."""
        rows, columns = self.n_bins[pair] + 1
        return self.below[pair, :rows, :columns].astype(np.int64)


def tabulate(columns: Columns, pairs: np.ndarray) -> Iterator[tuple[slice, Tables]]:
    """Yield the tables of an (m, 2) array of pairs in batches, each with its place in `pairs`."""
    # Sides with the same ties are binned once.
    sides, n = np.stack([pairs, pairs[:, ::-1]], axis=1).reshape(-1, 2), columns.n_complete(pairs)
    examples, group = columns.alike(sides[:, 0], n.repeat(2))
    counts, start = columns.tie_blocks(sides[examples])
    group, is_nominal = group.reshape(-1, 2), np.isin(sides[examples, 0], columns.nominal)
    bin_of, n_bins = np.empty(counts.size, np.uint8), np.empty(examples.size, np.int64)
    _bin_levels(counts, start, is_nominal, bin_of, n_bins)

    width, (x, y) = 1 + n_bins.max(initial=0), pairs.T
    rows = columns.start[x], columns.start[x + 1], columns.start[y]
    layout = np.column_stack([*rows, start[group], np.full(len(pairs), width)])
    size = max(_BATCH_ENTRIES // width**2, 1)
    for first in range(0, len(pairs), size):
        batch = slice(first, first + size)
        below = np.zeros((len(pairs[batch]), width, width), np.int32)
        first_cell = np.arange(len(below) + 1) * width**2
        count_tables(columns.codes, layout[batch], bin_of, first_cell, below.ravel())
        yield batch, Tables(below, n_bins[group[batch]], is_nominal[group[batch]])


@kernel
def _bin_levels(
    counts: np.ndarray,
    start: np.ndarray,
    is_nominal: np.ndarray,
    bin_of: np.ndarray,
    n_bins: np.ndarray,
) -> None:
    """Put each level of each side in the bin of its middle rank. Bins are numbered from 1."""
    for side in range(n_bins.size):
        own, bins = counts[start[side] : start[side + 1]], bin_of[start[side] :]
        n, n_levels = 0, 0
        for level in range(own.size):
            n, n_levels = n + own[level], n_levels + (own[level] > 0)
        wanted = 16 if n < 128 else 32 if n < 2_500 else 64 if n < 50_000 else MOST_BINS
        bin_for_each = is_nominal[side] or n_levels <= wanted
        used, before, bin_end = 0, 0, 0
        for level in range(own.size):
            middle = (2 * before + own[level]) * wanted  # in units of which a bin has 2n
            if own[level] > 0 and (bin_for_each or middle >= bin_end):
                used, bin_end = used + 1, (middle // (2 * n) + 1) * 2 * n
            bins[level], before = used, before + own[level]
        n_bins[side] = used
