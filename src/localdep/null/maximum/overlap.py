"""How much the weighted regions of the multiscale test repeat each other and the cells.

Each region counts only as far as it crosses without its closest relative among those that come
before it, the heaviest first (Hunter 1976). A few typical cells stand for all.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri, roots_laguerre

from localdep.null.model import NullModel
from localdep.null.moments import OFF_HIGH, OFF_LOW

_TYPICAL_TAIL = 3e-5  # relatives are chosen at this local level
_OVERSHOOTS, _SHARES = roots_laguerre(4)


class Overlap(NamedTuple):
    """For each distinct pair, the heavy regions and then the typical cells."""

    of_pair: np.ndarray
    weights: np.ndarray
    relative: np.ndarray  # (distinct pairs, regions)
    correlation: np.ndarray  # with that relative; 0 if there is none
    reach: np.ndarray  # (distinct pairs, heavy regions, 2): -log chance of each side's extreme

    def n_tests(
        self, pair: np.ndarray, z: np.ndarray, clumps: np.ndarray, allowance: float
    ) -> np.ndarray:
        """Add the heavy regions to the cells' `clumps`, in units of one cell's test."""
        own, n_heavy, tail = self.of_pair[pair], self.reach.shape[1], ndtr(-z)[:, None]
        distinct, which = np.unique(self.weights, return_inverse=True)
        tails = np.minimum(tail * distinct, 0.499)
        tails, level = tails[:, which], -ndtri(tails)[:, which]
        # Given a crossing, the excess over the level is nearly exponential.
        mean_excess = np.exp(-level * level / 2 - np.log(tails)) / np.sqrt(2 * np.pi) - level
        r = self.correlation[own]
        gap = np.take_along_axis(level, self.relative[own], axis=1) - r * level
        gap = gap[..., None] - (r * mean_excess)[..., None] * _OVERSHOOTS
        alone = ndtr(gap / np.sqrt(1 - r * r + 1e-12)[..., None]) @ _SHARES
        alone[r == 0] = 1
        sides = (self.reach[own] * allowance >= -np.log(tails[:, :n_heavy, None])).sum(axis=-1)
        heavy = (alone[:, :n_heavy] * np.log1p(-sides * tails[:, :n_heavy])).sum(axis=1)
        return heavy / np.log1p(-2 * tail[:, 0]) + clumps * alone[:, n_heavy:].mean(axis=1)


def overlap_of(model: NullModel) -> Overlap | None:
    """Find each region's closest relative; None if all regions have the same weight."""
    x, y, regions = model.x, model.y, model.regions
    if not (regions.x.wide or regions.y.wide) or regions.weights.max() == 1:
        return None
    weights = regions.weights[np.ix_(x.probes, y.probes)]
    is_cell = (x.probes < regions.x.k)[:, None] & (y.probes < regions.y.k)
    heavy = np.argwhere((weights > 1) | ((weights == 1) & ~is_cell))
    s, t = np.concatenate([heavy, np.argwhere(is_cell)]).T
    weights, n_heavy = np.append(weights[tuple(heavy.T)], np.ones(is_cell.sum())), len(heavy)
    keys = model.which[:, 0] * len(y.n) + model.which[:, 1]
    keys, of_pair = np.unique(keys, return_inverse=True)
    i, j = np.divmod(keys, len(y.n))

    r = np.abs(
        x.correlation[i][:, s[:, None], s[:n_heavy]] * y.correlation[j][:, t[:, None], t[:n_heavy]]
    )
    varies = r[:, :n_heavy].diagonal(axis1=1, axis2=2) > 0
    # Among equal weights the most central region goes first, whichever variable is x.
    standing = weights * 1e3 + (r * r).sum(axis=-1).round(6) - np.arange(s.size) * 1e-9
    standing[:, n_heavy:] = 0
    r *= standing[:, None, :n_heavy] > standing[:, :, None]
    level = -ndtri(np.minimum(_TYPICAL_TAIL * weights, 0.1))[:, None]
    distance = (level[:n_heavy].T - r * (level + 1 / level)) / np.sqrt(1 - r * r + level**-2)
    relative = np.where(r > 0, distance, np.inf).argmin(axis=-1)

    n, ends = x.n[i, None, None, None], [OFF_HIGH, OFF_LOW]
    a = x.moments[i][:, x.probes[s[:n_heavy]]][..., ends][..., :, None]
    b = y.moments[j][:, y.probes[t[:n_heavy]]][..., ends][..., None, :]
    corners = np.where(a + b <= n, a * b / np.sqrt((n - a) * (n - b)), np.inf)
    reach = np.minimum(corners[..., 0, :], corners[..., 1, ::-1]) * varies[..., None]
    correlation = np.take_along_axis(r, relative[..., None], -1)[..., 0]
    return Overlap(of_pair, weights, relative, correlation, reach)
