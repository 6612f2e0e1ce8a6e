"""Pairs of variables under independence: all that a null distribution depends on."""

import hashlib
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from localdep.null.moments import STD, ScoreDistributions, describe
from localdep.statistic import Axes, Regions, make_axis


class Ties(NamedTuple):
    """The sizes of the tie blocks of x and of y, ascending; None for a variable without ties."""

    x: np.ndarray | None = None
    y: np.ndarray | None = None

    @property
    def fingerprint(self) -> str:
        """A short text that is equal for equal ties, and empty for none."""
        if self.x is None and self.y is None:
            return ""
        digest = hashlib.sha256()
        for counts in (self.x, self.y):
            if counts is not None:
                digest.update(counts.astype("<i8").tobytes())
            digest.update(bytes(8))  # no block has size 0, so this separates x from y
        return digest.hexdigest()[:32]


@dataclass(frozen=True, eq=False)
class NullModel:
    """The regions to test, and pairs of variables whose rows are matched at random.

    Pair i has the functions of x at ``which[i, 0]``, and those of y at ``which[i, 1]``.
    """

    regions: Regions
    x: ScoreDistributions
    y: ScoreDistributions
    which: np.ndarray

    @property
    def n(self) -> np.ndarray:
        """Each pair's number of rows."""
        return self.x.n[self.which[:, 0]]

    @cached_property
    def std(self) -> np.ndarray:
        """The (pairs, x functions, y functions) standard deviations of the regions' values."""
        x, y = self.x.moments[self.which[:, 0], :, STD], self.y.moments[self.which[:, 1], :, STD]
        unit = (self.n[:, None] - 1) ** -0.25  # on both sides, so that swapping them changes no bit
        return (x * unit)[:, :, None] * (y * unit)[:, None, :]

    @property
    def weights(self) -> np.ndarray:
        """The weight of each region of each pair; 0 if it is not tested or cannot vary."""
        return np.where(self.std > 0, self.regions.weights, 0.0)

    def repeated(self, n_pairs: int) -> "NullModel":
        """Let a model of one pair serve several; one of as many pairs is returned as it is."""
        if len(self.which) == n_pairs:
            return self
        return replace(self, which=np.repeat(self.which, n_pairs, axis=0))


def make_model(regions: Regions, x: Axes, y: Axes, which: np.ndarray | None = None) -> NullModel:
    """Describe the pairs `which` of two sets of axes; by default, the first of each."""
    which, described = np.zeros((1, 2), np.int64) if which is None else which.copy(), []
    for side, axes in enumerate((x, y)):
        own = which[:, side]
        # Variables without ties differ only in their n.
        is_plain = (axes.n_distinct == axes.n) & axes.is_ordered
        keys = np.where(is_plain, -axes.n, np.arange(axes.n.size))
        _, first, inverse = np.unique(keys[own], return_index=True, return_inverse=True)
        sized = regions.for_sizes(axes.n[own[first]])
        described.append(describe(axes, own[first], sized.y if side else sized.x))
        which[:, side] = inverse
    return NullModel(regions, described[0], described[1], which)


def axes_with(ties: Ties, regions: Regions) -> tuple[Axes, Axes]:
    """Score two variables that have these ties."""
    partition = regions.partition

    def axis(counts: np.ndarray | None, is_ordered: bool) -> Axes:
        counts = np.ones(partition.n, np.int64) if counts is None else counts
        return make_axis(counts, partition, is_ordered)

    x = axis(ties.x, regions.x.is_ordered)
    return x, axis(ties.y, regions.y.is_ordered) if ties.fingerprint else x
