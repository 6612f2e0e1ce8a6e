"""Where the rows of a screen's table stand in a picture."""

from collections.abc import Hashable, Sequence

import numpy as np
import pandas as pd

_MATRIX_SIDE = 7
_MATRIX_MAPS = 28


class ScreenLayout:
    """Where does each row of a screen's table stand in a matrix of its variables?

    `table` holds rows of the result of `test_pairs`. `variables` gives the order of the names;
    that of the formula makes all pairs a triangle.

    Attributes
    ----------
    names : list
        The variables that the table has, in that order.
    pairs : array of shape (2, rows)
        Each row's x and y, as positions in `names`.
    is_symmetric : bool
        Whether some variable is the x of one pair and the y of another.
    groups : DataFrame
        The columns that name each row's group; they come before x.
    """

    def __init__(self, table: pd.DataFrame, variables: Sequence[Hashable]) -> None:
        self.table, self.variables = table, variables
        sides = np.concatenate([table[side].to_numpy(dtype=object) for side in "xy"])
        codes, names = pd.factorize(sides, use_na_sentinel=False)
        places = {name: place for place, name in enumerate(variables)}
        order = np.argsort([places.get(name, len(places)) for name in names], kind="stable")
        self.names, self.pairs = list(names[order]), np.argsort(order)[codes].reshape(2, -1)
        self.is_symmetric = np.intersect1d(*self.pairs).size > 0
        self.groups = table.iloc[:, : table.columns.get_loc("x")]

    def axes(self, *, mirror: bool = False) -> tuple[list, list, np.ndarray, np.ndarray]:
        """Return the names across and down the matrix, and each row's place along both.

        With `mirror`, both sides of a symmetric layout hold all variables.
        """
        if mirror and self.is_symmetric:
            return self.names, self.names, self.pairs[0], self.pairs[1]
        (xs, across), (ys, down) = (np.unique(side, return_inverse=True) for side in self.pairs)
        return [self.names[i] for i in xs], [self.names[i] for i in ys], across, down

    @property
    def fits_matrix(self) -> bool:
        """Are the pairs few enough to show every map?"""
        xs, ys, _, _ = self.axes()
        return len(self.table) <= _MATRIX_MAPS and max(len(xs), len(ys)) <= _MATRIX_SIDE

    def group_label(self, row: int) -> str:
        """Name the group of the row at this position; empty without groups."""
        return ", ".join(f"{name} = {held.iloc[row]}" for name, held in self.groups.items())
