"""Which regions a method tests, and what share of the error each gets."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from typing import NamedTuple

import numpy as np

from localdep.statistic.partition import Partition, make_partition

METHODS = ("posthoc", "multiscale", "scan")

# How the scan divides its error among the multiscale test's regions, boxes and grids. Chosen on the
# paper's models and on TUNING in benchmarks/paper/local_models.py.
MULTISCALE_SHARE, BOX_SHARE, GRID_SHARE = 0.75, 0.15, 0.1

# The error allowed to each region of a kind, as a multiple of what all the fine cells get together.
# Each kind also stands with its axes swapped. "halves" and "tails" are contrasts: the low half, or
# the lowest tenth, minus the high one. Chosen on the models of benchmarks/paper/power.py, and
# checked on others by benchmarks/paper/held_out.py.
ERROR_SHARES = {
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
class ScoreFunctions:
    """The score functions of one axis: its k cells, then the `wide` ones, of one span or two."""

    is_ordered: bool
    widths: np.ndarray  # of the cells; after `Regions.for_sizes`, a row for each sample
    wide: tuple[tuple[Span, ...], ...] = ()

    @property
    def k(self) -> int:
        """The number of cells."""
        return self.widths.shape[-1]

    def spans(self, function: int) -> tuple[Span, ...]:
        """Return the spans of cells that make up one function."""
        if function < self.k:
            return (Span(function, function + 1),)
        return self.wide[function - self.k]

    def means_over(self, spans: Sequence[Span]) -> np.ndarray:
        """Return the (spans, k) coefficients that average their cells over the grid points."""
        ends, cells = np.array([span[:2] for span in spans]).reshape(-1, 2), np.arange(self.k)
        widths = self.widths[..., None, :] * ((ends[:, :1] <= cells) & (cells < ends[:, 1:]))
        return widths / widths.sum(axis=-1, keepdims=True)

    @cached_property
    def coefficients(self) -> np.ndarray:
        """The (wide functions, k) matrix that gives the wide functions from the cells."""
        parts = [(place, span) for place, spans in enumerate(self.wide) for span in spans]
        signs = np.zeros((len(self.wide), len(parts)))
        for part, (place, span) in enumerate(parts):
            signs[place, part] = span.sign
        return signs @ self.means_over([span for _, span in parts])


class Rectangle(NamedTuple):
    """A part of the region of x function `s` and y function `t`."""

    s: int
    t: int
    x: Span
    y: Span


@dataclass(frozen=True, eq=False)
class Regions:
    """The pairs of score functions that are tested.

    A region's local p-value is divided by its entry in `weights`, which is at least 1, or 0 for a
    region that is not tested. Every pair of cells is tested.
    """

    partition: Partition
    x: ScoreFunctions
    y: ScoreFunctions
    weights: np.ndarray

    @property
    def is_ordered(self) -> tuple[bool, bool]:
        """Whether x and y are split at values, rather than into one level and the rest."""
        return self.x.is_ordered, self.y.is_ordered

    @property
    def n_classes(self) -> tuple[int, int]:
        """The number of levels of an unordered x and y; 0 for an ordered one."""
        return 0 if self.x.is_ordered else self.x.k, 0 if self.y.is_ordered else self.y.k

    @property
    def cells(self) -> tuple[slice, slice]:
        """Where the cells stand among the regions."""
        return slice(self.x.k), slice(self.y.k)

    def for_sizes(self, n: np.ndarray) -> "Regions":
        """Return the same regions for samples of `n` rows, whose k cells have other widths."""
        if not (self.x.wide or self.y.wide) or (n == self.partition.n).all():
            return self
        sizes, which = np.unique(n, return_inverse=True)
        bounds = [make_partition(size, self.partition.grid).bounds for size in sizes.tolist()]
        widths = np.diff(bounds)[which]
        x, y = (replace(own, widths=widths) if own.wide else own for own in (self.x, self.y))
        return replace(self, x=x, y=y)

    def values(self, q: np.ndarray) -> np.ndarray:
        """Extend tables of cell means, in the last two axes, by the wide functions."""
        if self.x.wide:
            q = np.concatenate([q, self.x.coefficients @ q], axis=-2)
        if self.y.wide:
            q = np.concatenate([q, q @ self.y.coefficients.swapaxes(-1, -2)], axis=-1)
        return q

    @cached_property
    def rectangles(self) -> list[Rectangle]:
        """The parts of all tested regions that are larger than a cell."""
        wide = self.weights > 0
        wide[self.cells] = False
        return [
            Rectangle(s, t, *spans)
            for s, t in np.argwhere(wide).tolist()
            for spans in product(self.x.spans(s), self.y.spans(t))
        ]

    def leaning(self, q: np.ndarray, flags: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return each rectangle's mean q, and its sign if its region is flagged, else 0.

        `flags` has the regions' signs. A contrast is a signed sum of its rectangles' means, and
        only the rectangles that lean the same way as that sum get a sign. At least one does.
        """
        parts = self.rectangles
        left = self.x.means_over([part.x for part in parts])
        right = self.y.means_over([part.y for part in parts])
        means = ((left @ q) * right).sum(axis=-1)
        places = [(part.s, part.t, part.x.sign * part.y.sign) for part in parts]
        s, t, sign = np.array(places, int).reshape(-1, 3).T
        signs = np.sign(flags[..., s, t]) * sign
        return means, np.where(signs * means > 0, signs, 0)

    def scale(self, s: int, t: int) -> str:
        """Name the kind of a region that is larger than a cell."""
        sides = self.x.spans(s), self.y.spans(t)
        if any(len(spans) > 1 for spans in sides):
            return "contrast"
        n_whole = (sides[0][0] == Span(0, self.x.k)) + (sides[1][0] == Span(0, self.y.k))
        return ("coarse", "band", "whole")[n_whole]


def make_regions(partition: Partition, method: str, n_classes: tuple[int, int] = (0, 0)) -> Regions:
    """Which regions does `method` test? `n_classes` is 0 for an ordered variable.

    Examples
    --------
    >>> from localdep.statistic import make_partition
    >>> regions = make_regions(make_partition(100), "multiscale")
    >>> len(regions.x.wide), int(np.count_nonzero(regions.weights)) - 11**2
    (6, 22)
    """
    k, widths = partition.k, np.diff(partition.bounds)
    is_multiscale = method != "posthoc" and k > 1 and not all(n_classes)
    wide, families = _families(k) if is_multiscale else ((), {})
    x, y = (
        ScoreFunctions(False, np.ones(count)) if count else ScoreFunctions(True, widths, wide)
        for count in n_classes
    )
    weights = np.zeros((x.k + len(x.wide), y.k + len(y.wide)))
    weights[: x.k, : y.k] = 1
    if is_multiscale:
        # A class is a "whole" of its own, and shares the error with the cells of one axis.
        rows, columns = (
            {"whole": list(range(count))} if count else families for count in n_classes
        )
        effective = _effective_cells(partition) ** (0.5 if any(n_classes) else 1)
        for pair, share in ERROR_SHARES.items():
            for first, second in (pair, pair[::-1]):
                block = np.ix_(rows.get(first, []), columns.get(second, []))
                weights[block] = np.maximum(weights[block], max(1, share * effective))
    return Regions(partition, x, y, weights)


def _families(k: int) -> tuple[tuple[tuple[Span, ...], ...], dict[str, list[int]]]:
    """Return the wide functions of an axis, and the positions of those that ERROR_SHARES names."""
    third = round(k / 3)
    thirds = Span(0, third), Span(third, k - third), Span(k - third, k)

    def low_minus_high(width: int) -> list[tuple[Span, ...]]:
        return [(Span(0, width), Span(k - width, k, sign=-1))]

    families: dict[str, list[tuple[Span, ...]]] = {
        "end cells": [(Span(0, 1),), (Span(k - 1, k),)],
        "thirds": [(span,) for span in thirds if span.stop > span.start],
        "whole": [(Span(0, k),)],
        "halves": low_minus_high(k // 2),
        "tails": low_minus_high(max(1, (k + 5) // 10)),
    }
    # On a coarse partition some functions coincide with a cell or with each other.
    position: dict[tuple[Span, ...], int] = {(Span(s, s + 1),): s for s in range(k)}
    places = {
        name: [position.setdefault(function, len(position)) for function in functions]
        for name, functions in families.items()
    }
    return tuple(position)[k:], places


def _effective_cells(partition: Partition) -> float:
    """Estimate alpha / eta: how many independent tests the k × k correlated cells amount to."""
    k = partition.k
    # Past 50 cells a side, further cells mostly repeat their neighbours. And on a grid nearly as
    # fine as the sample, those near the edges hold too few rows ever to be flagged.
    return min(k**1.5, 50 * k**0.5, 1.5 * partition.n)
