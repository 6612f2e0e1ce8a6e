"""The real 2 × 2 table that stands for one cell of the map."""

import math
from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from localdep.null.within_strata import Strata
from localdep.statistic import Partition


class Split(NamedTuple):
    """A 2 × 2 table. A code is the highest on the low side, or that of a class against the rest."""

    x_code: int
    y_code: int
    observed: float  # the share of rows on both low sides, or in the class
    expected: float  # that share under the null
    phi: float  # positive if a class goes with high values, or with the other class


def expected_share(first: np.ndarray, second: np.ndarray, strata: Strata | None) -> float:
    """Return the share of rows that the null puts in both masks."""
    labels = np.zeros(first.size, np.int64) if strata is None else strata.labels
    a, b, sizes = (np.bincount(labels, weights) for weights in (first, second, None))
    return float(a @ (b / sizes)) / first.size


def split_in_cell(
    codes: Sequence[np.ndarray],
    is_ordered: Sequence[bool],
    partition: Partition,
    cell: tuple[int, int],
    sign: int,
    strata: Strata | None = None,
) -> Split:
    """Tabulate complete rows at the middle of a cell, as best shows a dependence of this sign."""
    n, sides = len(codes[0]), []
    start = np.array([0, n]) if strata is None else strata.start
    sizes = start[1:] - start[:-1]
    for own, ordered, place in zip(codes, is_ordered, cell, strict=True):
        counts = np.bincount(own)
        present, rows = counts.nonzero()[0], own if strata is None else own[strata.order]
        if ordered:
            cuts = present[_cuts(counts[present].cumsum(), partition.centres[place])]
            masks = rows <= cuts.astype(rows.dtype)[:, None]
        else:
            cuts, masks = present[[place]], rows[None] == present[place]
        inside = np.add.reduceat(masks, start[:-1], axis=1, dtype=np.int32)
        shares = inside / sizes
        squares = (inside * (1 - shares)).sum(axis=1).tolist()
        sides.append(zip(cuts.tolist(), masks, shares, squares, strict=True))
    splits, turn = [], 1 if is_ordered[0] == is_ordered[1] else -1
    for (x_code, first, u, x_squares), (y_code, second, v, y_squares) in product(*sides):
        seen, due = np.count_nonzero(first & second), float((u * v) @ sizes)
        phi = (seen - due) / math.sqrt(x_squares * y_squares) if x_squares * y_squares else 0.0
        # Rounded, so that a copy has exactly 1 and the last bit chooses no split.
        splits.append(Split(x_code, y_code, seen / n, due / n, round(turn * phi, 10)))
    return max(splits, key=lambda split: (sign * split.phi, split))


def _cuts(ends: np.ndarray, rank: int) -> list[int]:
    """Return the blocks after which a column can be split next to `rank`.

    Tied rows cannot be parted. Inside their block q mixes the splits at its two ends, so both
    are candidates, unless one would leave a side empty.
    """
    block = int(ends.searchsorted(rank))
    cuts = [block - 1, block] if ends[block] > rank else [block]
    return [cut for cut in cuts if 0 <= cut < len(ends) - 1]
