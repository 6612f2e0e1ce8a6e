"""Pairs of ordered columns, counted in up to 32 bins a side. Trends are looked for in these.

Bins are cut only between distinct values, so a column of few values has a bin for each. A *block*
is one value that holds far more rows than its neighbours, such as the zeros among tips. A column's
largest block has a bin of its own, so that it can be left out.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from localdep.inference.splits import count_tables
from localdep.null.within_strata import Strata
from localdep.statistic import Columns

MOST_BINS = 32
WIDTH = MOST_BINS + 2  # a block may cut one bin in three
_STEPS = np.eye(WIDTH) - np.eye(WIDTH, k=-1)
_FEWEST_BINS, _ROWS_IN_BIN = 4, 5
# A block has this many times the rows of each of the three values on either side, and ten rows.
_BLOCK_RATIO, _BLOCK_ROWS, _NEIGHBOURS = 4, 10, np.array([-3, -2, -1, 1, 2, 3])
_BLOCK_AT_END, _BLOCK_INSIDE = 0.01, 0.15  # its smallest share of the rows
_VALUES_BESIDE_BLOCK = 7


class Rows(NamedTuple):
    """The rows of a pair with covariates. Each matrix is (2, rows), for x and for y."""

    bins: np.ndarray
    ranks: np.ndarray  # from 0 to 1
    strata: Strata


class Binned(NamedTuple):
    """The tables of several pairs. Every entry has one item for each pair."""

    counts: np.ndarray  # (pairs, WIDTH, WIDTH), with x on axis 1; the last bins may be empty
    top_code: np.ndarray  # (pairs, 2, WIDTH): the highest code in each bin
    n_bins: np.ndarray  # (pairs, 2)
    block: np.ndarray  # (pairs, 2): the bin of the block, or -1
    has_tails: np.ndarray  # (pairs, 2): are the lowest and the highest value both rare?
    inflation: np.ndarray  # the factor by which memory multiplies a variance
    rows: Sequence[Rows | None]

    def take(self, pairs: np.ndarray) -> "Binned":
        """Keep the pairs at some positions."""
        arrays = [values[pairs] for values in self[:-1]]
        return Binned._make([*arrays, [self.rows[pair] for pair in pairs.tolist()]])

    def swapped(self) -> "Binned":
        """Exchange x and y."""
        sides = [values[:, ::-1] for values in self[1:5]]
        rows = [own and Rows(own.bins[::-1], own.ranks[::-1], own.strata) for own in self.rows]
        return Binned._make([self.counts.transpose(0, 2, 1), *sides, self.inflation, rows])

    def without_blocks(self) -> "Binned":
        """Leave out the rows in which x or y has the value of its block."""
        kept, rows = np.arange(WIDTH) != self.block[:, :, None], list(self.rows)
        for pair, own in enumerate(rows):
            if own is not None:
                mask = (own.bins != self.block[pair, :, None]).all(axis=0)
                strata = strata_of_rows(own.strata, mask)
                rows[pair] = Rows(own.bins[:, mask], own.ranks[:, mask], strata)
        return self._replace(
            counts=self.counts * (kept[:, 0, :, None] & kept[:, 1, None]), rows=rows
        )


def strata_of_rows(strata: Strata, kept: np.ndarray) -> Strata:
    """Return the strata of the rows that a mask keeps."""
    return Strata.of(np.unique(strata.labels[kept], return_inverse=True)[1])


def middle_ranks(counts: np.ndarray) -> np.ndarray:
    """Return the mean rank, from 0 to 1, of each group along the last axis."""
    ends = np.cumsum(counts, axis=-1)
    return (ends - counts / 2) / np.maximum(ends[..., -1:], 1)


def bin_pairs(
    columns: Columns, pairs: np.ndarray, strata: Sequence[Strata | None], inflation: np.ndarray
) -> Binned:
    """Count `pairs` on their complete rows, which `strata` may group."""
    # Sides with the same ties are cut once.
    sides, n = np.stack([pairs, pairs[:, ::-1]], axis=1).reshape(-1, 2), columns.n_complete(pairs)
    examples, cut = columns.alike(sides[:, 0], n.repeat(2))
    ties, start = columns.tie_blocks(sides[examples])
    top_code, block, has_tails = _cut(ties, start, n.repeat(2)[examples])
    widths = np.diff(top_code, prepend=-1)
    bin_of = np.repeat(np.tile(np.arange(WIDTH, dtype=np.uint8), len(widths)), widths.ravel())
    cut = cut.reshape(-1, 2)
    first_code = (np.cumsum(top_code[:, -1] + 1) - top_code[:, -1] - 1)[cut]

    x_start, y_start = columns.start[pairs.T]
    x_stop, width = columns.start[pairs[:, 0] + 1], np.full(len(pairs), WIDTH)
    layout = np.column_stack([x_start, x_stop, y_start, first_code, width])
    below = np.zeros((len(pairs), WIDTH, WIDTH), np.int32)
    count_tables(columns.codes, layout, bin_of, np.arange(len(pairs) + 1) * WIDTH**2, below.ravel())
    # Products take the differences of a cumulative table faster than np.diff does, and exactly.
    counts = _STEPS @ (below.reshape(-1, WIDTH) @ _STEPS.T).reshape(below.shape)

    rows: list[Rows | None] = [None] * len(pairs)
    for p, groups in enumerate(strata):
        if groups is not None and groups.sizes.size > 1:
            length = x_stop[p] - x_start[p]
            codes = np.array([columns.codes[at : at + length] for at in (x_start[p], y_start[p])])
            codes = codes[:, (codes >= 0).all(axis=0)]
            ranks = np.array([middle_ranks(np.bincount(own))[own] for own in codes])
            rows[p] = Rows(bin_of[codes + first_code[p, :, None]].astype(np.int64), ranks, groups)
    facts = top_code, np.count_nonzero(widths, axis=1), block, has_tails
    return Binned._make([counts, *(each[cut] for each in facts), inflation, rows])


def _cut(ties: np.ndarray, start: np.ndarray, n: np.ndarray) -> tuple[np.ndarray, ...]:
    """Cut some sides into bins. `ties` counts the rows of each code, through all sides."""
    codes = np.flatnonzero(ties > 0)
    counts, bounds = ties[codes], np.searchsorted(codes, start)
    first, stop, n_values = bounds[:-1, None], bounds[1:, None], np.diff(bounds)
    most = np.clip(n // _ROWS_IN_BIN, _FEWEST_BINS, MOST_BINS)
    # A frequent value counts as one full bin, which leaves more bins to the other values.
    weights = np.minimum(counts, np.repeat(-(-n // most), n_values))
    ends = np.cumsum(weights)
    low, high = ends[first] - weights[first], ends[stop - 1]
    most = np.clip((high - low)[:, 0] // _ROWS_IN_BIN, _FEWEST_BINS, most)
    steps = np.arange(1, MOST_BINS)
    # A value that lies on a cut joins the outer bin, so that negating a column mirrors its bins.
    shares, nudge = steps / most[:, None], np.where(2 * steps < most[:, None], 0.01, -0.01)
    cuts = np.searchsorted(ends - weights / 2, low + (high - low) * shares + nudge)
    cuts = np.where((n_values <= np.minimum(n // 3, MOST_BINS))[:, None], first + steps, cuts)

    block = _largest_block(counts, bounds, n)[:, None]
    cuts = np.sort(np.hstack([cuts, block, block + 1, stop]))
    is_idle = (cuts <= first) | (cuts > stop) | (np.diff(cuts, prepend=-1) == 0)
    cuts = np.sort(np.where(is_idle, stop, cuts))
    block_bin = np.where(block[:, 0] < 0, -1, (cuts <= block).sum(axis=1))
    has_tails = np.maximum(counts[first], counts[stop - 1])[:, 0] <= np.maximum(n / n_values / 2, 2)
    return codes[cuts - 1] - start[:-1, None], block_bin, has_tails


def _largest_block(counts: np.ndarray, bounds: np.ndarray, n: np.ndarray) -> np.ndarray:
    """Return the position in `counts` of each side's largest block, or -1."""
    first, last, found = bounds[:-1], bounds[1:] - 1, np.full(n.size, -1)
    places = np.flatnonzero(counts >= max(_BLOCK_ROWS, _BLOCK_AT_END * n.min()))
    side = np.searchsorted(last, places)
    n_frequent = np.bincount(side, counts[places] >= _BLOCK_INSIDE / 3 * n[side], n.size)
    # Most places already fail beside their two nearest neighbours, of which one is on their side.
    beside = np.minimum(*(counts.take(places + step, mode="clip") for step in (-1, 1)))
    is_outer = (places == 0) | (places == counts.size - 1)
    places = places[is_outer | (counts[places] >= _BLOCK_RATIO * beside)]
    places = places[np.argsort(counts[places], kind="stable")]
    side, around = np.searchsorted(last, places), places[:, None] + _NEIGHBOURS
    is_inside = (first[side, None] <= around) & (around <= last[side, None])
    is_end = (places == first[side]) | (places == last[side])
    least = np.maximum(
        _BLOCK_RATIO * (counts.take(around, mode="clip") * is_inside).max(axis=1),
        np.where(is_end, _BLOCK_AT_END, _BLOCK_INSIDE) * n[side],
    )
    is_block = (counts[places] >= least) & ((last - first)[side] >= _VALUES_BESIDE_BLOCK)
    is_block &= is_end | (n_frequent[side] == 1)  # else it is one of many round values
    found[side[is_block]] = places[is_block]  # the last, and so the largest, stays
    return found
