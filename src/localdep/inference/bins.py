"""Count the rows of many pairs in bins of ranks: the tables that boxes and grids are read from."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from localdep.runtime.compiling import inner, kernel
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


class _Binning(NamedTuple):
    """The bin of each level of each column, kept from one pair to the next."""

    bin_of_level: np.ndarray
    start: np.ndarray
    n_bins: np.ndarray
    n_rows: np.ndarray  # the rows that were binned, or -1 if a partner's gaps took some away
    counts: np.ndarray  # room to count the levels of one column


def tabulate(columns: Columns, pairs: np.ndarray) -> Iterator[tuple[slice, Tables]]:
    """Yield the tables of an (m, 2) array of pairs in batches, each with its place in `pairs`."""
    pairs, n_levels = np.ascontiguousarray(pairs, np.int64), columns.n_levels
    is_nominal, start = np.isin(pairs, columns.nominal), np.append(0, np.cumsum(n_levels))
    most_bins = bins_for(np.diff(columns.start).max())
    side = 1 + n_levels[pairs[is_nominal]].max(initial=most_bins)
    binning = _Binning(
        bin_of_level=np.empty(start[-1], np.uint8),
        start=start,
        n_bins=np.zeros(n_levels.size, np.int64),
        n_rows=np.full(n_levels.size, -1, np.int64),
        counts=np.empty(n_levels.max(), np.int32),
    )
    size = max(_BATCH_ENTRIES // side**2, 1)
    for first in range(0, len(pairs), size):
        batch = slice(first, first + size)
        below = np.empty((len(pairs[batch]), side, side), np.int32)
        tables = Tables(below, np.empty_like(pairs[batch]), is_nominal[batch])
        _fill_tables(columns.codes, columns.start, pairs[batch], binning, tables)
        yield batch, tables


@inner
def bins_for(n: int) -> int:
    """Return how many bins an ordered variable of `n` rows gets, if it has that many values."""
    return 16 if n < 128 else 32 if n < 2_500 else 64 if n < 50_000 else MOST_BINS


@kernel
def _fill_tables(
    codes: np.ndarray, start: np.ndarray, pairs: np.ndarray, binning: _Binning, tables: Tables
) -> None:
    for pair in range(pairs.shape[0]):
        first, second = pairs[pair, 0], pairs[pair, 1]
        x, y = codes[start[first] : start[first + 1]], codes[start[second] : start[second + 1]]
        n = 0
        for row in range(x.size):
            n += (x[row] | y[row]) >= 0
        for side in range(2):
            column, own, other = (second, y, x) if side else (first, x, y)
            if binning.n_rows[column] != n:
                _bin_column(own, other, n, tables.is_nominal[pair, side], column, binning)
            tables.n_bins[pair, side] = binning.n_bins[column]

        below, rows, columns = tables.below[pair], binning.n_bins[first], binning.n_bins[second]
        for i in range(rows + 1):
            for j in range(columns + 1):
                below[i, j] = 0
        x_bins = binning.bin_of_level[binning.start[first] :]
        y_bins = binning.bin_of_level[binning.start[second] :]
        for row in range(x.size):
            if (x[row] | y[row]) >= 0:  # unsigned indices spare numba's check for negatives
                below[x_bins[np.uint32(x[row])], y_bins[np.uint32(y[row])]] += 1
        for i in range(rows):
            above, line, in_line = below[i], below[i + 1], 0
            for j in range(columns + 1):
                in_line += line[j]
                line[j] = above[j] + in_line


@inner
def _bin_column(
    own: np.ndarray, other: np.ndarray, n: int, is_nominal: bool, column: int, binning: _Binning
) -> None:
    """Put each level in the bin of its middle rank, and number the bins in use from 1."""
    bins = binning.bin_of_level[binning.start[column] : binning.start[column + 1]]
    counts, present, n_levels = binning.counts, 0, 0
    for level in range(bins.size):
        counts[level] = 0
    for row in range(own.size):
        present += own[row] >= 0
        if (own[row] | other[row]) >= 0:
            counts[np.uint32(own[row])] += 1
    for level in range(bins.size):
        n_levels += counts[level] > 0
    wanted, n_bins, before, bin_end = bins_for(n), 0, 0, 0
    bin_for_each = is_nominal or n_levels <= wanted
    for level in range(bins.size):
        middle = (2 * before + counts[level]) * wanted  # in units of which a bin has 2n
        if counts[level] > 0 and (bin_for_each or middle >= bin_end):
            n_bins, bin_end = n_bins + 1, (middle // (2 * n) + 1) * 2 * n
        bins[level] = n_bins
        before += counts[level]
    binning.n_bins[column], binning.n_rows[column] = n_bins, n if n == present else -1
