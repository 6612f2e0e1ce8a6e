"""What a pair shows beyond its covariates and its memory, and what may make that doubtful."""

from typing import NamedTuple

import numpy as np

from localdep.null.adjusted import Adjusted, PairNull
from localdep.null.covariates import MOST_CONTINUOUS

CHANCE_LEVEL = 0.05  # the strength is less what chance adds in all but this share of samples
_CONTRARY = 2.5  # a z of the other sign that keeps a dependence from being called monotone


class Beyond(NamedTuple):
    """The size and the direction of a dependence, measured from the centre of an adjusted null."""

    partial_strength: float
    x_cell: int  # where that is found
    y_cell: int
    sign: int  # 0 if cells of both signs stand out


def beyond_null(q: np.ndarray, z: np.ndarray, adjusted: Adjusted, critical: float) -> Beyond:
    """Find the largest correlation within strata of two cells' scores, less what chance could add.

    Of each cell's distance from the centre of the null, that share counts by which its z exceeds
    the `critical` one.
    """
    cells = np.s_[: q.shape[0], : q.shape[1]]
    z, centre, spread = z[cells], adjusted.centre[cells], adjusted.spread[cells]
    size = np.abs(z)
    correlation = np.abs(q - centre) / np.maximum(spread, 1e-12)
    strengths = correlation * np.maximum(1 - critical / np.maximum(size, 1e-12), 0)
    # Rounded, so that the last bit cannot choose between cells that ties make equal.
    ranking = (strengths if strengths.any() else size).round(9)
    s, t = np.unravel_index(ranking.argmax(), z.shape)
    sign = int(np.sign(z[s, t]))
    is_mixed = (-sign * z).max() > min(_CONTRARY, critical)
    return Beyond(float(min(strengths.max(), 1.0)), int(s), int(t), 0 if is_mixed else sign)


class Doubts(NamedTuple):
    """Why a pair's level may not hold."""

    too_many: float = 0  # the number of covariates that are matched loosely, if it is too large
    misfit: bool = False  # the covariates act on both variables in a way that the fit misses
    memory: bool = False  # both keep a memory that the covariates do not explain
    trend: bool = False
    period: float = 0.0  # of a season that both have, in rows


def doubts_about(pair: PairNull) -> Doubts:
    """Check the two variables for what this null cannot absorb."""
    x, y, matching = pair.x, pair.y, pair.x.matching
    too_many = len(matching.loose) * (len(matching.loose) > MOST_CONTINUOUS)
    misfit = matching.shared_strata is None and bool(x.fit.misfit and y.fit.misfit)
    if not pair.serial:
        return Doubts(too_many, misfit, x.has_memory and y.has_memory)
    first, second = x.persistence, y.persistence
    shared = [c for c in first.seasons if any(abs(c - other) <= 1 for other in second.seasons)]
    period = matching.n / shared[0] if shared else 0.0
    return Doubts(too_many, misfit, False, first.trend and second.trend, period)
