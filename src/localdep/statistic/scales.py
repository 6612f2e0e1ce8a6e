"""Which regions a method tests, and what share of the error budget each gets."""

from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from localdep.statistic.partition import Partition

METHODS = ("posthoc", "multiscale")

# The error budget of each region of a kind, as a multiple of what all the fine cells get together.
# Each kind also stands with its axes swapped. "halves" and "tails" are contrasts: the low half, or
# the lowest tenth, minus the high one. Chosen on the paper's models; see docs/multiscale.md.
BUDGET_SHARES = {
    ("whole", "whole"): 1,  # a monotone trend
    ("tails", "tails"): 1 / 2,  # extremes that come together, in any direction
    ("halves", "whole"): 1 / 4,  # a U shape or a fan
    ("tails", "whole"): 1 / 8,  # the same, confined to the extremes
    ("thirds", "whole"): 1 / 8,  # a shift along one band
    ("end cells", "end cells"): 1 / 8,  # dependence in one corner
    ("halves", "halves"): 1 / 16,  # one variable's size goes with the other's
    ("thirds", "thirds"): 1 / 16,  # a broad patch
}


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
    """Which regions does `method` test on this partition?

    Examples
    --------
    >>> from localdep.statistic import make_partition
    >>> scales = make_scales(make_partition(100), "multiscale")
    >>> len(scales.extras), int(np.count_nonzero(scales.weights)) - 11**2
    (6, 22)
    """
    k = partition.k
    if method == "posthoc" or k == 1:
        return Scales(partition, (), np.ones((k, k)))
    extras, weights = _multiscale(k, _effective_cells(partition))
    return Scales(partition, extras, weights.copy())


@lru_cache(maxsize=8)
def _multiscale(k: int, effective_cells: float) -> tuple[tuple[tuple[Span, ...], ...], np.ndarray]:
    families = _families(k)
    # On a coarse partition some functions coincide with a cell or with each other.
    position: dict[tuple[Span, ...], int] = {(Span(s, s + 1),): s for s in range(k)}
    for functions in families.values():
        for function in functions:
            position.setdefault(function, len(position))

    weights = np.zeros((len(position),) * 2)
    weights[:k, :k] = 1
    for pair, share in BUDGET_SHARES.items():
        rows, columns = ([position[function] for function in families[name]] for name in pair)
        block = np.ix_(rows, columns)
        weights[block] = np.maximum(weights[block], max(1, share * effective_cells))
    return tuple(position)[k:], np.maximum(weights, weights.T)


def _families(k: int) -> dict[str, list[tuple[Span, ...]]]:
    """List the score functions that BUDGET_SHARES names, for an axis of two or more cells."""
    third = round(k / 3)
    thirds = Span(0, third), Span(third, k - third), Span(k - third, k)

    def low_minus_high(width: int) -> list[tuple[Span, ...]]:
        return [(Span(0, width), Span(k - width, k, sign=-1))]

    return {
        "end cells": [(Span(0, 1),), (Span(k - 1, k),)],
        "thirds": [(span,) for span in thirds if span.stop > span.start],
        "whole": [(Span(0, k),)],
        "halves": low_minus_high(k // 2),
        "tails": low_minus_high(max(1, (k + 5) // 10)),
    }


def _effective_cells(partition: Partition) -> float:
    """Estimate alpha / eta: how many independent tests the k × k correlated cells amount to."""
    k = partition.k
    # Past 50 cells a side, further cells mostly repeat their neighbours. And on a grid nearly as
    # fine as the sample, those near the edges hold too few rows ever to be flagged.
    return min(k**1.5, 50 * k**0.5, 1.5 * partition.n)
