"""The real 2 × 2 tables of pairs of columns, at some dozens of splits a side.

A split lies between two distinct values. Splits are about evenly spaced in the log odds of their
share, so a rare end is seen as sharply as the middle, but no closer than sampling noise can
resolve. They are chosen from both ends inwards, so that negating a column mirrors them.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple, Protocol

import numpy as np

from localdep.runtime.compiling import kernel

MOST_BINS = 256
_RAREST = 5  # rows beyond the outermost split, unless ties put one further out
_CELLS_AT_ONCE = 1 << 18
_PAIRS_AT_ONCE = 1 << 10


class RankedColumns(Protocol):
    """Columns of dense ranks, end to end; -1 is missing."""

    @property
    def codes(self) -> np.ndarray: ...
    @property
    def start(self) -> np.ndarray: ...
    @property
    def n_levels(self) -> np.ndarray: ...


class Tables(NamedTuple):
    """The cumulative tables of several pairs, end to end.

    The splits cut each side into bins. Those of pair p's x begin at ``first_bin[2 * p]``, and
    those of its y at ``first_bin[2 * p + 1]``. Each bin but the last ends at a split.
    """

    first_bin: np.ndarray
    at_most: np.ndarray  # the rows in this bin and those below it
    top_code: np.ndarray  # the highest code in this bin
    first_cell: np.ndarray
    both: np.ndarray  # the rows at or below two bins, with x on axis 0

    @property
    def n(self) -> np.ndarray:
        """The number of complete rows of each pair."""
        return self.at_most[self.first_bin[1::2] - 1]

    @property
    def n_bins(self) -> np.ndarray:
        """The number of bins of x and of y, in shape (pairs, 2)."""
        return (self.first_bin[1:] - self.first_bin[:-1]).reshape(-1, 2)


def tabulate(columns: RankedColumns, pairs: np.ndarray) -> Iterator[Tables]:
    """Count the tables of `pairs` on their complete rows, in batches that fit a processor's cache.

    A pair costs two passes over its rows.
    """
    codes = np.require(columns.codes, np.int32, ["C", "W"])
    start, n_levels, pairs = (
        np.require(array, np.int64, ["C", "W"])
        for array in (columns.start, columns.n_levels, pairs)
    )
    room = int(n_levels[pairs].max(initial=0)) + 1
    counts, bin_of = np.zeros((6, room), np.int32), np.empty((2, room), np.uint8)
    marks = np.empty(2 + MOST_BINS, np.int64)
    while len(pairs):
        batch = pairs[:_PAIRS_AT_ONCE]
        first_bin, first_cell = (np.zeros(k * len(batch) + 1, np.int64) for k in (2, 1))
        at_most, top_code = np.empty((2, 2 * len(batch) * min(room, MOST_BINS)), np.int64)
        both = np.empty(min(len(batch) * MOST_BINS**2, _CELLS_AT_ONCE), np.int32)
        tables = first_bin, at_most, top_code, first_cell, both
        done = _count(codes, start, n_levels, batch, counts, marks, bin_of, *tables)
        bins, cells = first_bin[2 * done], first_cell[done]
        yield Tables(
            first_bin[: 2 * done + 1],
            at_most[:bins],
            top_code[:bins],
            first_cell[: done + 1],
            both[:cells],
        )
        pairs = pairs[done:]


@kernel
def _count(
    codes: np.ndarray,
    start: np.ndarray,
    n_levels: np.ndarray,
    pairs: np.ndarray,
    counts: np.ndarray,
    marks: np.ndarray,
    bin_of: np.ndarray,
    first_bin: np.ndarray,
    at_most: np.ndarray,
    top_code: np.ndarray,
    first_cell: np.ndarray,
    both: np.ndarray,
) -> int:
    """Fill the tables of as many pairs as `both` has room for, and return their number.

    `counts` has two rows each, for x and y: of the rows with each code, which it leaves at zero;
    of the codes that occur; and of the rows below those.
    """
    for p in range(pairs.shape[0]):
        cell = first_cell[p]
        if cell + MOST_BINS * MOST_BINS > both.size:
            return p
        x_start, y_start = start[pairs[p, 0]], start[pairs[p, 1]]
        n_rows, n = start[pairs[p, 0] + 1] - x_start, 0
        # Unsigned indices spare the test for negative ones.
        for row in range(n_rows):
            x, y = codes[np.uint64(x_start + row)], codes[np.uint64(y_start + row)]
            if x | y >= 0:
                counts[0, np.uint32(x)] += 1
                counts[1, np.uint32(y)] += 1
                n += 1

        # List the values that these rows have, and the rows below each.
        fewest, largest = 12, 1
        for side in range(2):
            seen, passed = 0, 0
            for level in range(n_levels[pairs[p, side]]):
                size = counts[side, np.uint64(level)]
                counts[side, np.uint64(level)] = 0
                counts[2 + side, np.uint64(seen)] = level
                passed += size
                counts[4 + side, np.uint64(seen + 1)] = passed
                seen += size > 0
                largest = size if size > largest else largest
            marks[side], fewest = seen, seen if seen < fewest else fewest
        # Beside a column of few values, the other one can afford closer splits. The second term
        # keeps the splits of any n below MOST_BINS.
        closeness = fewest / 12
        log_odds_step = closeness * 2.2 / math.sqrt(math.sqrt(n + 1.0)) + math.log(n + 1.0) / 90

        for side in range(2):
            seen, first = marks[side], first_bin[2 * p + side]
            # Walk from the top to the median, then from the bottom. A mark is the number of values
            # below a split. Those from the top fill `marks` from its end, so they ascend too.
            low, high = 2, marks.size - 1
            marks[high] = seen
            for walk in range(2):
                k, due, step = 0, _RAREST + 0.0, _RAREST + 0.0
                while k < seen:
                    mark = k if walk else seen - k
                    below = counts[4 + side, mark]
                    size = abs(counts[4 + side, mark + 2 * walk - 1] - below)
                    passed = below if walk else n - below
                    is_median = 2 * (passed + size) > n
                    # A large block of ties gets a split at both its ends.
                    if k > 0 and (passed >= due or size >= 2 * step or is_median):
                        step = log_odds_step * passed * (n - passed) / n
                        step += (0.5 + closeness) * math.sqrt(passed + 0.0) + 1
                        due = passed + step
                        if not walk:
                            high -= 1
                            marks[high] = mark
                        elif mark < marks[high]:
                            marks[low] = mark
                            low += 1
                    if is_median:
                        break
                    # Where all blocks are small, stride over those that cannot hold a split.
                    room = (due if 2 * due < n else n / 2) - passed
                    k += int(room / largest) if largest < 2 * step and room > largest else 1

            bins, level = low - 2 + marks.size - high, 0
            for b in range(bins):
                mark = marks[2 + b] if 2 + b < low else marks[high + b + 2 - low]
                top = counts[2 + side, mark - 1] if mark else -1
                at_most[first + b], top_code[first + b] = counts[4 + side, mark], top
                for code in range(level, top + 1):
                    bin_of[side, np.uint64(code)] = b
                level = top + 1
            first_bin[2 * p + side + 1] = first + bins

        height = first_bin[2 * p + 1] - first_bin[2 * p]
        width = first_bin[2 * p + 2] - first_bin[2 * p + 1]
        first_cell[p + 1] = cell + height * width
        for k in range(height * width):
            both[np.uint64(cell + k)] = 0
        for row in range(n_rows):
            x, y = codes[np.uint64(x_start + row)], codes[np.uint64(y_start + row)]
            if x | y >= 0:
                place = bin_of[0, np.uint32(x)] * width + bin_of[1, np.uint32(y)]
                both[np.uint64(cell + place)] += 1
        for i in range(height):
            running = 0
            for j in range(width):
                running += both[np.uint64(cell + j)]
                both[np.uint64(cell + j)] = running + (
                    both[np.uint64(cell + j - width)] if i else 0
                )
            cell += width
    return pairs.shape[0]
