"""A result as it is laid out in a picture."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from localdep.null.maximum.rule import SMALLEST_PVALUE
from localdep.ranks import RankedColumn
from localdep.report import Result
from localdep.report.classes import level_order
from localdep.report.wording import format_pvalue

_CLASSES_IN_ROOM = 32


class View:
    """Which variable runs across a picture and which up, and where do their cells stand?

    Ordered variables stand as they were fitted. Classes are sorted by the other variable, and run
    up the picture so that each has a row, unless it must be `as_fitted`.

    Attributes
    ----------
    x, y : RankedColumn
        The variables across and up. Classes are coded in the order shown, and each has a count
        of 1, which gives it equal room on an axis of quantiles.
    edges : pair of arrays
        The boundaries of their cells, from 0 to 1.
    flags : array
        The flag of each cell, with `x` on axis 0.
    at_alpha : str
        The level of the test, for a title.
    growth : float
        The factor by which a picture must grow to name all classes.
    """

    def __init__(self, result: Result, *, as_fitted: bool = False) -> None:
        self.result, self.decision = result, result.decision
        self.at_alpha = f"at α = {result.decision.alpha:.3g}"
        self._step = -1 if result.is_ordered == (False, True) and not as_fitted else 1
        sides = self._lay_out(result.x, result.y), self._lay_out(result.y, result.x)
        columns, edges, self._orders = zip(*sides, strict=True)
        self.x, self.y = columns[:: self._step]
        self.edges = edges[:: self._step]
        self.flags = self.arranged(result.flags)
        self.growth = max(most_classes(result) / _CLASSES_IN_ROOM, 1.0)

    def _lay_out(self, column: RankedColumn, other: RankedColumn) -> tuple:
        """Return a column as it is shown, the edges of its cells, and the order of its classes."""
        if column.is_ordered:
            return column, self.decision.partition.edges, None
        order = level_order(column, other)
        codes, counts = np.argsort(order)[column.codes], np.ones_like(order)
        shown = replace(column, codes=codes, counts=counts, levels=column.levels[order])
        return shown, np.linspace(0, 1, order.size + 1), order

    @property
    def facts(self) -> str:
        """The p-value and the number of rows, for a title."""
        pvalue, relation = self.decision.pvalue, "≈" if self.decision.pvalue_is_approximate else "="
        relation = "≤" if pvalue <= SMALLEST_PVALUE else relation
        return f"p {relation} {format_pvalue(pvalue, self.decision.alpha)}, n = {self.result.n:,}"

    def arranged(self, matrix: np.ndarray) -> np.ndarray:
        """Lay out a matrix of the result's cells, with `x` on axis 0."""
        for axis, order in enumerate(self._orders):
            matrix = matrix if order is None else matrix.take(order, axis)
        return matrix if self._step > 0 else matrix.T

    def corners(self, spans: Sequence, bounds: Sequence[np.ndarray]) -> list[np.ndarray]:
        """Find the ends, across and up, of a span of the result's x and a span of its y.

        A span is a first cell or level, and the one after the last. `bounds` are the positions
        of the boundaries between cells or levels, across and up.
        """
        shown = []
        for (first, stop), order in zip(spans, self._orders, strict=True):
            start = first if order is None else order.tolist().index(first)
            shown.append([start, start + stop - first])
        return [own[ends] for own, ends in zip(bounds, shown[:: self._step], strict=True)]


def most_classes(*results: Result) -> int:
    """Count the classes of the column that has most, or return 0 if all are ordered."""
    columns = [column for result in results for column in (result.x, result.y)]
    return max((len(column.levels) for column in columns if not column.is_ordered), default=0)
