"""Which regions a method tests, and what share of the error budget each gets."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from localdep.statistic.partition import Partition

METHODS = ("posthoc", "multiscale")


class Span(NamedTuple):
    """The cells start, ..., stop-1 of one axis, whose mean score is counted with `sign`."""

    start: int
    stop: int
    sign: int = 1


@dataclass(frozen=True, eq=False)
class Scales:
    """The score functions of an axis and the weight of each pair of them.

    An axis has its k cells and then the `extras`, each one span or a contrast of two. A region is
    a pair of functions. Its local p-value is divided by its entry in `weights`, which is at least
    1, or 0 for a region that is not tested. Every pair of cells is tested.
    """

    partition: Partition
    extras: tuple[tuple[Span, ...], ...]
    weights: np.ndarray

    def spans(self, function: int) -> tuple[Span, ...]:
        """Return the spans of cells that make up one function."""
        k = self.partition.k
        return (Span(function, function + 1),) if function < k else self.extras[function - k]

    def mean_over(self, span: Span) -> np.ndarray:
        """Return the k coefficients that average the cells of `span` over their grid points."""
        widths = np.zeros(self.partition.k)
        widths[span.start : span.stop] = np.diff(self.partition.bounds[span.start : span.stop + 1])
        return widths / widths.sum()

    @property
    def mixing(self) -> np.ndarray:
        """The (extras, k) matrix that gives the extra functions from the cells."""
        rows = [sum(span.sign * self.mean_over(span) for span in extra) for extra in self.extras]
        return np.array(rows, dtype=float).reshape(len(self.extras), self.partition.k)

    def scale(self, x_function: int, y_function: int) -> str:
        """Name the kind of a region that is larger than a cell."""
        sides = self.spans(x_function), self.spans(y_function)
        if any(len(spans) > 1 for spans in sides):
            return "contrast"
        n_whole = sum(spans[0].stop - spans[0].start == self.partition.k for spans in sides)
        return ("coarse", "band", "whole")[n_whole]


def make_scales(partition: Partition, method: str) -> Scales:
    """Which regions does `method` test on this partition?"""
    k = partition.k
    if method == "posthoc" or k < 3:
        return Scales(partition, (), np.ones((k, k)))
    third = round(k / 3)
    low, middle, high = Span(0, third), Span(third, k - third), Span(k - third, k)
    extras = ((low,), (middle,), (high,), (Span(0, k),), (low, high._replace(sign=-1)))
    weights = np.zeros((k + len(extras),) * 2)
    weights[:k, :k] = 1
    weights[np.ix_([0, k - 1], [0, k - 1])] = k
    weights[k : k + 3, k : k + 3] = max(1, k / 2)
    weights[k + 3 :, k + 3 :] = 3 * k
    return Scales(partition, extras, weights)
