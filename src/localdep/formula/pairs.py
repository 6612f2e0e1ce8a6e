"""The pairs that a formula asks for, which may be too many to list."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike


@dataclass(frozen=True, eq=False)
class Pairs:
    """Each of `xs` with each of `ys`, or all pairs of `xs` if `ys` is None.

    The pairs fill a matrix, and are listed row by row. Its columns are `xs` and its rows `down`.
    """

    xs: np.ndarray
    ys: np.ndarray | None

    @property
    def down(self) -> np.ndarray:
        """The variables of the matrix's rows."""
        return self.xs if self.ys is None else self.ys

    def __len__(self) -> int:
        # Two variables that stand on both sides make one test, and one makes none with itself.
        on_both_sides = int(np.isin(self.xs, self.down).sum())
        return self.xs.size * self.down.size - on_both_sides * (on_both_sides + 1) // 2

    def without(self, variables: ArrayLike) -> "Pairs":
        """Drop the pairs of some variables."""
        xs, ys = (side[~np.isin(side, variables)] for side in (self.xs, self.down))
        return Pairs(xs, None if self.ys is None else ys)

    def listed(self) -> np.ndarray:
        """List all pairs as an (m, 2) array of (x, y)."""
        return self.block(slice(0, None), slice(0, None))[0]

    def blocks(self, side: int) -> list[tuple[slice, slice]]:
        """Cut the matrix into blocks of about side × side pairs, and skip those that are empty."""
        height = max(1, min(side, self.down.size))
        width = side * side // height
        corners = [
            (top, left)
            for top in range(0, self.down.size, height)
            for left in range(top if self.ys is None else 0, self.xs.size, width)
        ]
        # Related columns often stand together, and a search gains from meeting them early.
        corners.sort(key=lambda corner: abs(corner[1] - corner[0]))
        return [(slice(top, top + height), slice(left, left + width)) for top, left in corners]

    def block(self, down: slice, across: slice) -> tuple[np.ndarray, np.ndarray]:
        """Return the (x, y) of one block, and numbers that order them as in the whole list."""
        pairs, is_listed = self.among(self.down[down, None], self.xs[across])
        rows, columns = np.arange(self.down.size)[down, None], np.arange(self.xs.size)[across]
        return pairs, (rows * self.xs.size + columns)[is_listed]

    def among(self, rows: np.ndarray, columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the (x, y) of those entries of the matrix that are pairs, and their mask."""
        if self.ys is None:
            is_listed, sides = rows < columns, (rows, columns)
        else:
            is_mutual = np.isin(rows, self.xs) & np.isin(columns, self.ys)
            is_listed, sides = ~(is_mutual & (columns >= rows)), (columns, rows)
        return np.column_stack([side[is_listed] for side in np.broadcast_arrays(*sides)]), is_listed
