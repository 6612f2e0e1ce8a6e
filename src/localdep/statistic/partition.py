"""How the grid points 1/n, ..., (n-1)/n of one axis are divided into cells."""

from dataclasses import dataclass
from functools import cached_property
from math import isqrt
from typing import NamedTuple

import numpy as np

from localdep.runtime.errors import InputError, Option

BALANCED_UP_TO = 2_500
CELLS_BEYOND = 50


class Ramps(NamedTuple):
    """The cell scores of tie-free ranks.

    Cell s spans the ranks up to ``ends[s]``. It gives rank r the score ``heights[s]`` times a share
    that is 1 below the cell, ``fraction[r - 1]`` inside it and 0 above it.
    """

    ends: np.ndarray
    fraction: np.ndarray
    heights: np.ndarray


@dataclass(frozen=True, eq=False)
class Partition:
    """The cells of one axis; both axes use the same.

    Grid point i occupies the interval (i-1, i], and cell s is ``(bounds[s], bounds[s+1]]``, so a
    bound that ends in .5 shares a point between two cells.
    """

    n: int
    grid: str | int
    bounds: np.ndarray

    @property
    def k(self) -> int:
        """The number of cells."""
        return self.bounds.size - 1

    @property
    def edges(self) -> np.ndarray:
        """The k+1 cell boundaries as quantiles."""
        if isinstance(self.grid, int):
            return np.arange(self.k + 1) / self.k
        return self.bounds / (self.n - 1)

    @property
    def centres(self) -> np.ndarray:
        """The middle grid point of each cell, as the rank at which it splits the sample."""
        return np.ceil((self.bounds[:-1] + self.bounds[1:]) / 2).astype(np.int64)

    @cached_property
    def ramps(self) -> Ramps:
        """The scores: for rank r, the mean over a cell's points i of 1(r <= i) / sqrt(u(1-u))."""
        n = self.n
        u = np.arange(1, n) / n
        below = np.zeros(n)  # below[r - 1]: the weight of the points under rank r
        np.cumsum(1 / np.sqrt(u * (1 - u)), out=below[1:])
        floors, ceilings = np.floor(self.bounds).astype(int), np.ceil(self.bounds).astype(int)
        at_bounds = (below[floors] + below[ceilings]) / 2
        weights = np.diff(at_bounds)
        ranks_in_cell = np.diff(ceilings)
        ranks_in_cell[-1] += 1  # rank n lies above every point
        fraction = np.repeat(at_bounds[1:], ranks_in_cell)
        fraction -= below
        fraction /= np.repeat(weights, ranks_in_cell)
        return Ramps(np.cumsum(ranks_in_cell), fraction, weights / np.diff(self.bounds))

    def __reduce__(self) -> tuple[type, tuple[int, str | int, np.ndarray]]:
        return Partition, (self.n, self.grid, self.bounds)  # without the ramps, which take O(n)


def make_partition(n: int, grid: str | int = "auto") -> Partition:
    """Which grid points form each cell, for a sample of `n` rows?

    The partition's `grid` is the rule that applies: "auto" becomes "balanced" up to 2,500 rows.

    Examples
    --------
    >>> make_partition(25).bounds
    array([ 0.,  4.,  8., 12., 16., 20., 24.])
    """
    points = n - 1
    if grid == "auto" and n <= BALANCED_UP_TO:
        grid = "balanced"
    if grid == "balanced":
        width = isqrt(points)
        per_end = (points - width) // (2 * width)
        split_middle = points - 2 * per_end * width >= 2 * width
        bounds = _mirrored(np.arange(per_end + 1) * width, points, split_middle)
    elif grid == "auto":
        low_half = np.round(np.arange(CELLS_BEYOND // 2) * points / CELLS_BEYOND)
        bounds = _mirrored(low_half, points, split_middle=True)
    elif grid == "full":
        bounds = np.arange(n, dtype=float)
    else:
        k = int(grid)
        if k > points:
            raise InputError(
                Option("grid", k),
                f" asks for more cells than the {points} grid points of {n} rows. Use ",
                *(Option("grid", points), " or less, or ", Option("grid", "auto"), "."),
            )
        bounds = np.minimum(np.arange(k + 1) * n // k, points).astype(float)
    bounds.flags.writeable = False
    return Partition(n, grid, bounds)


def _mirrored(low_bounds: np.ndarray, points: int, split_middle: bool) -> np.ndarray:
    middle = [points / 2] if split_middle else []
    return np.concatenate([low_bounds, middle, points - low_bounds[::-1]]).astype(float)
