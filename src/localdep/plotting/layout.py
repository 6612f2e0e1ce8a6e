"""Where the rows of a screen's table stand in a picture."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

_MATRIX_SIDE = 7
_MATRIX_MAPS = 28


@dataclass(frozen=True, eq=False)
class ScreenLayout:
    """Where does each row of a screen's table stand in a matrix of its variables?

    Attributes
    ----------
    table : DataFrame
        Rows of the result of `test_pairs`.
    variables : sequence
        The names in x and y, in the formula's order, which makes all pairs a triangle.
    """

    table: pd.DataFrame
    variables: Sequence[Hashable]

    @cached_property
    def _numbered(self) -> tuple[list[Hashable], np.ndarray]:
        sides = np.concatenate([self.table[side].to_numpy(dtype=object) for side in "xy"])
        codes, names = pd.factorize(sides, use_na_sentinel=False)
        places = {name: place for place, name in enumerate(self.variables)}
        order = np.argsort([places.get(name, len(places)) for name in names], kind="stable")
        return list(names[order]), np.argsort(order)[codes].reshape(2, -1)

    def axes(
        self, *, mirror: bool = False
    ) -> tuple[list[Hashable], list[Hashable], np.ndarray, np.ndarray]:
        """Return the names across and down the matrix, and each row's place along both.

        With `mirror`, both sides hold all variables.
        """
        names, (x, y) = self._numbered
        if mirror:
            return names, names, x, y
        (xs, across), (ys, down) = (np.unique(side, return_inverse=True) for side in (x, y))
        return [names[i] for i in xs], [names[i] for i in ys], across, down

    @property
    def is_symmetric(self) -> bool:
        """Is some variable the x of one pair and the y of another?"""
        return np.intersect1d(*self._numbered[1]).size > 0

    @property
    def fits_matrix(self) -> bool:
        """Are the pairs few enough to show every map?"""
        xs, ys, _, _ = self.axes()
        return len(self.table) <= _MATRIX_MAPS and max(len(xs), len(ys)) <= _MATRIX_SIDE

    @property
    def group_columns(self) -> pd.DataFrame:
        """The columns that name each row's group; they come before x."""
        return self.table.iloc[:, : self.table.columns.get_loc("x")]

    def group_label(self, row: int) -> str:
        """Name the group of the row at this position; empty without groups."""
        return ", ".join(f"{name} = {held.iloc[row]}" for name, held in self.group_columns.items())
