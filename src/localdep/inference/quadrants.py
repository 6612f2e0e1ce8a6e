"""The real 2 × 2 table that stands for one cell of the map."""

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


def association(
    first: np.ndarray, second: np.ndarray, strata: Strata | None = None
) -> tuple[float, float]:
    """Return the share of rows that the null puts in both masks, and their phi beyond that."""
    if strata is not None:
        return strata.association(first, second)
    u, v, both = (np.count_nonzero(rows) / rows.size for rows in (first, second, first & second))
    return u * v, float((both - u * v) / np.sqrt(u * (1 - u) * v * (1 - v)))


def split_in_cell(
    codes: Sequence[np.ndarray],
    is_ordered: Sequence[bool],
    partition: Partition,
    cell: tuple[int, int],
    sign: int,
    strata: Strata | None = None,
) -> Split:
    """Tabulate complete rows at the middle of a cell, as best shows a dependence of this sign."""
    sides = []
    for own, ordered, place in zip(codes, is_ordered, cell, strict=True):
        counts = np.bincount(own)
        present = np.flatnonzero(counts)
        if ordered:
            cuts = present[_cuts(np.cumsum(counts[present]), partition.centres[place])]
            sides.append([(code, own <= code) for code in cuts.tolist()])
        else:
            sides.append([(int(present[place]), own == present[place])])
    splits, turn = [], 1 if is_ordered[0] == is_ordered[1] else -1
    for (x_code, first), (y_code, second) in product(*sides):
        expected, phi = association(first, second, strata)
        observed = np.count_nonzero(first & second) / first.size
        splits.append(Split(x_code, y_code, observed, expected, turn * phi))
    return max(splits, key=lambda split: (sign * split.phi, split))


def _cuts(ends: np.ndarray, rank: int) -> list[int]:
    """Return the blocks after which a column can be split next to `rank`.

    Tied rows cannot be parted. Inside their block q mixes the splits at its two ends, so both
    are candidates, unless one would leave a side empty.
    """
    block, following = np.searchsorted(ends, [rank, rank + 1]).tolist()
    cuts = [block - 1, block] if block == following else [block]
    return [cut for cut in cuts if 0 <= cut < len(ends) - 1]
