"""The real 2 × 2 tables of pairs of columns, at some dozens of splits a side.

A split lies between two distinct values. Splits are about evenly spaced in the log odds of their
share, so a rare end is seen as sharply as the middle, but no closer than sampling noise can
resolve. They are chosen from both ends inwards, so that negating a column mirrors them. In a
column of classes, each level against the rest takes the place of a split.
"""

from typing import NamedTuple

import numpy as np

from localdep.runtime.compiling import kernel
from localdep.statistic import Columns

MOST_BINS = 256
_RAREST = 5  # rows beyond the outermost split, unless ties put one further out
_MANY_VALUES = 12


class Tables(NamedTuple):
    """The cumulative tables of several pairs, end to end.

    The splits cut each side into bins. Those of pair p's x begin at ``first_bin[2 * p]``, and
    those of its y at ``first_bin[2 * p + 1]``. Each bin but the last ends at a split, and the last
    counts all rows. Along a side of classes, each bin but the last counts its own level alone.
    """

    first_bin: np.ndarray
    at_most: np.ndarray  # the rows in this bin and those below it
    top_code: np.ndarray  # the highest code in this bin
    first_cell: np.ndarray
    both: np.ndarray  # the rows at or below two bins, with x on axis 0
    is_class: np.ndarray  # (pairs, 2)

    @property
    def n(self) -> np.ndarray:
        """The number of complete rows of each pair."""
        return self.at_most[self.first_bin[1::2] - 1]

    @property
    def n_bins(self) -> np.ndarray:
        """The number of bins of x and of y, in shape (pairs, 2)."""
        return (self.first_bin[1:] - self.first_bin[:-1]).reshape(-1, 2)

    def table(self, pair: int) -> np.ndarray:
        """Return one pair's part of `both`, as a matrix."""
        height = self.first_bin[2 * pair + 1] - self.first_bin[2 * pair]
        return self.both[self.first_cell[pair] : self.first_cell[pair + 1]].reshape(height, -1)


def tabulate(columns: Columns, pairs: np.ndarray) -> Tables:
    """Count the tables of `pairs` on their complete rows, of which each has some."""
    # Sides with the same ties are counted once, and cut once for partners that are equally coarse.
    sides, n = np.stack([pairs, pairs[:, ::-1]], axis=1).reshape(-1, 2), columns.n_complete(pairs)
    examples, counted = columns.alike(sides[:, 0], n.repeat(2))
    counts, start = columns.tie_blocks(sides[examples])
    n_values = np.add.reduceat(counts > 0, start[:-1], dtype=np.int64)[counted]
    is_class = np.isin(sides[:, 0], columns.nominal) & (n_values > 2)
    fewest = np.minimum(n_values.reshape(-1, 2).min(axis=1), _MANY_VALUES).repeat(2)
    keys = counted * (_MANY_VALUES + 1) + fewest
    _, examples, cut = np.unique(keys, return_index=True, return_inverse=True)
    own = counted[examples]
    first, at_most, top_code = _bins(
        np.cumsum(counts, out=counts),
        start[own],
        n.repeat(2)[examples],
        fewest[examples] / _MANY_VALUES,
        is_class[examples],
    )

    # For each way of cutting, the bin of each code.
    widths = np.diff(top_code, prepend=-1)
    widths[first[:-1]] = top_code[first[:-1]] + 1
    sizes = np.diff(first)
    bin_of = np.repeat(_ranges(0 * sizes, sizes).astype(np.uint8), widths)
    first_code = (np.cumsum(widths) - widths)[first[cut]]

    sizes = sizes[cut]
    first_cell = np.append(0, np.cumsum(sizes[::2] * sizes[1::2]))
    both = np.zeros(first_cell[-1], np.int32)
    rows = columns.start[pairs[:, 0]], columns.start[pairs[:, 0] + 1], columns.start[pairs[:, 1]]
    layout = np.column_stack([*rows, first_code.reshape(-1, 2), sizes[1::2]])
    count_tables(columns.codes, layout, bin_of, first_cell, both)
    bins, first_bin = _ranges(first[cut], sizes), np.append(0, np.cumsum(sizes))
    tables = Tables(
        first_bin, at_most[bins], top_code[bins], first_cell, both, is_class.reshape(-1, 2)
    )
    for pair in np.flatnonzero(tables.is_class.any(axis=1)).tolist():
        _part_levels(tables, pair)
    return tables


def _ranges(firsts: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    ends = np.cumsum(sizes)
    return np.arange(ends[-1]) + np.repeat(firsts - ends + sizes, sizes)


def _bins(
    ends: np.ndarray, start: np.ndarray, n: np.ndarray, closeness: np.ndarray, is_class: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Cut some sides into bins. Return where each side's begin, and `at_most` and `top_code`.

    `ends` counts the rows up to each code, through all sides; a side's own codes are from `start`.
    """
    bottom = np.where(start > 0, ends[start - 1], 0)
    side, direction = np.tile(np.arange(n.size), 2), np.repeat([1, -1], n.size)
    side, direction = side[~is_class[side]], direction[~is_class[side]]
    # Beside a column of few values, the other one can afford closer splits. The second term keeps
    # the splits of any n below MOST_BINS.
    log_odds_step = closeness * 2.2 / (n + 1.0) ** 0.25 + np.log(n + 1.0) / 90
    passed, step, marks = 0 * side, np.full(side.size, float(_RAREST)), []
    while side.size:
        # Find the block of ties that holds the last row of this step, or else the median.
        rows = n[side]
        row = np.minimum(np.ceil(passed + step).astype(np.int64) - 1, rows // 2)
        origin = bottom[side] + rows * (direction < 0)
        block = np.searchsorted(ends, origin + direction * row - (direction < 0), side="right")
        low, high = np.where(block > 0, ends[block - 1], 0) - origin, ends[block] - origin
        near, far = np.where(direction > 0, [low, high], [-high, -low])
        # A large block gets a split at both its ends.
        is_median = 2 * far > rows
        mark = np.where(is_median | ((near > passed) & (far - near >= 2 * step)), near, far)
        marks.append(((side << 32) + np.where(direction > 0, mark, rows - mark))[mark > 0])
        step = log_odds_step[side] * mark * (rows - mark) / rows
        step += (0.5 + closeness[side]) * np.sqrt(mark) + 1
        side, direction, passed, step = (each[~is_median] for each in (side, direction, mark, step))

    levels = []
    for one in np.flatnonzero(is_class).tolist():
        own = ends[start[one] : np.searchsorted(ends, bottom[one] + n[one]) + 1] - bottom[one]
        levels.append((one << 32) + np.unique(own[own > 0]))
    found = np.sort(np.concatenate([*marks, (np.arange(n.size) << 32) + n]))
    distinct = found[np.diff(found, prepend=-1) > 0]  # the two walks may end at one split
    side, at_most = np.divmod(np.sort(np.concatenate([distinct, *levels])), 1 << 32)
    top_code = np.searchsorted(ends, bottom[side] + at_most) - start[side]
    return np.searchsorted(side, np.arange(n.size + 1)), at_most, top_code


def _part_levels(tables: Tables, pair: int) -> None:
    """Count each of a pair's levels alone, in an order that their names cannot change."""
    table = tables.table(pair)
    sides = [(side, (table, table.T)[side]) for side in np.flatnonzero(tables.is_class[pair])]
    for _, view in sides:
        view[1:-1] = np.diff(view[:-1], axis=0)
    for side, view in sides:
        order = np.lexsort(np.sort(view[:-1], axis=1).T)[::-1]
        view[:-1] = view[order]
        first = tables.first_bin[2 * pair + side]
        tables.at_most[first : first + order.size] = view[:-1, -1]
        tables.top_code[first : first + order.size] = tables.top_code[first + order]


@kernel
def count_tables(
    codes: np.ndarray,
    layout: np.ndarray,
    bin_of: np.ndarray,
    first_cell: np.ndarray,
    both: np.ndarray,
) -> None:
    for p in range(layout.shape[0]):
        x_start, y_start, x_first, y_first = layout[p, 0], layout[p, 2], layout[p, 3], layout[p, 4]
        width, first = layout[p, 5], first_cell[p]
        # Unsigned indices spare the test for negative ones.
        for row in range(layout[p, 1] - x_start):
            x, y = codes[np.uint64(x_start + row)], codes[np.uint64(y_start + row)]
            if x | y >= 0:
                place = bin_of[np.uint64(x_first + x)] * width + bin_of[np.uint64(y_first + y)]
                both[np.uint64(first + place)] += 1
        for opening in range(first, first_cell[p + 1], width):
            running = 0
            for cell in range(opening, opening + width):
                running += both[np.uint64(cell)]
                both[np.uint64(cell)] = running + (
                    both[np.uint64(cell - width)] if opening > first else 0
                )
