"""A result as it is laid out in a picture."""

from dataclasses import replace

import numpy as np

from localdep.inference import WideRegion
from localdep.report import Result
from localdep.report.classes import level_order

_CLASSES_IN_ROOM = 32


class View:
    """Which variable runs across a picture and which up, and where do their cells stand?

    Ordered variables stand as they were fitted. Classes are sorted by the other variable, get
    equal room, and run up the picture so that each has a row, unless it must be `as_fitted`.

    Attributes
    ----------
    x, y : RankedColumn
        The variables across and up, with classes coded in the order shown.
    edges : pair of arrays
        The boundaries of their cells, from 0 to 1.
    step : int
        -1 if the two have changed places, else 1.
    """

    def __init__(self, result: Result, *, as_fitted: bool = False) -> None:
        self.result, self.decision = result, result.decision
        self.step = -1 if result.is_ordered == (False, True) and not as_fitted else 1
        columns, edges, self._orders = [], [], []
        for column, other in ((result.x, result.y), (result.y, result.x)):
            order = None if column.is_ordered else level_order(column, other)
            self._orders.append(order)
            if order is None:
                columns.append(column)
                edges.append(self.decision.partition.edges)
            else:
                codes, counts = np.argsort(order)[column.codes], column.counts[order]
                columns.append(
                    replace(column, codes=codes, counts=counts, levels=column.levels[order])
                )
                edges.append(np.linspace(0, 1, order.size + 1))
        self.x, self.y = columns[:: self.step]
        self.edges = tuple(edges[:: self.step])

    def arranged(self, matrix: np.ndarray) -> np.ndarray:
        """Lay out a matrix of the result's cells, with `x` on axis 0."""
        for axis, order in enumerate(self._orders):
            matrix = matrix if order is None else matrix.take(order, axis)
        return matrix if self.step > 0 else matrix.T

    def placed(self, x: int, y: int) -> list[int]:
        """Find the result's two codes, or two cells, in this view."""
        sides = zip((x, y), self._orders, strict=True)
        found = [at if order is None else order.tolist().index(at) for at, order in sides]
        return found[:: self.step]

    def box(self, region: WideRegion) -> list[tuple[int, int]]:
        """Find the cell boundaries of a larger region, across and up."""
        ends = region.x_cells, region.y_cells
        firsts, sizes = self.placed(*(low for low, _ in ends)), [high - low for low, high in ends]
        return [(at, at + size) for at, size in zip(firsts, sizes[:: self.step], strict=True)]

    @property
    def flags(self) -> np.ndarray:
        """The flag of each cell."""
        return self.arranged(self.result.flags)

    @property
    def growth(self) -> float:
        """The factor by which a picture must grow to name all classes."""
        most = max(0 if column.is_ordered else len(column.levels) for column in (self.x, self.y))
        return max(most / _CLASSES_IN_ROOM, 1.0)
