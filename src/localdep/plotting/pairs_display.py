"""The picture of a screen."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Self

import numpy as np
import pandas as pd

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from localdep.report import Result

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


class PairsDisplay:
    """Which pairs of a screen are dependent, and how?

    Made by `plot_pairs`.

    Parameters
    ----------
    layout : ScreenLayout
        The table and the order of its variables.
    results : mapping of int to Result
        The fitted test of each map to draw, by the position of its row in the table.

    Attributes
    ----------
    figure_ : matplotlib.figure.Figure
    axes_ : ndarray of matplotlib.axes.Axes
        One-dimensional: the heatmap if there is one, then the maps.
    """

    figure_: Figure
    axes_: np.ndarray

    def __init__(self, layout: ScreenLayout, results: Mapping[int, Result]) -> None:
        self.layout = layout
        self.results = results

    def plot(self, kind: str = "matrix", figure: Figure | None = None) -> Self:
        """Draw a ``"matrix"`` of maps or a ``"heatmap"``, in a new figure or an empty one."""
        if kind not in ("matrix", "heatmap"):
            raise ValueError(f"kind={kind!r:.60} is not a plot. Use 'matrix' or 'heatmap'.")

        from localdep.plotting.heatmap import draw_heatmap
        from localdep.plotting.matrix import draw_matrix

        draw = draw_matrix if kind == "matrix" else draw_heatmap
        self.figure_, axes = draw(self.layout, self.results, figure)
        self.axes_ = np.array(axes, dtype=object)
        return self
