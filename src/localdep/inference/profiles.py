"""One pair beside its Gaussian copula, split by split: the map of the gap, and the two tails."""

from typing import NamedTuple

import numpy as np
from scipy.special import betaincinv

from localdep.inference.copula import fit_gaussian, gaussian_copula
from localdep.inference.effects import pair_tables
from localdep.inference.gaps import RARE, critical_deviance, rows_per_phi

_TAIL_POINTS = 14
_FEWEST_IN_TAIL = 10
# Below this correlation the rows run between the other two corners, so the tails are there.
_FALLING = -0.2


class DepartureMap(NamedTuple):
    """The gap between phi and the Gaussian copula's phi, with x on axis 0."""

    u: np.ndarray  # the share of rows at or below each split of x
    v: np.ndarray
    gap: np.ndarray
    beyond_chance: np.ndarray
    correlation: float


class TailCurve(NamedTuple):
    """How often y is in its tail when x is in its own, for tails of growing size."""

    x_end: int  # -1 for the lowest values, +1 for the highest
    y_end: int
    share: np.ndarray  # of the rows that are in the tail of x
    rate: np.ndarray
    low: np.ndarray
    high: np.ndarray
    gaussian: np.ndarray
    independent: np.ndarray


def departure_map(x_codes: np.ndarray, y_codes: np.ndarray, inflation: float = 1.0) -> DepartureMap:
    """Where does one correlation fail to describe two complete columns of dense ranks?"""
    tables = pair_tables(x_codes, y_codes)
    correlation, expected = fit_gaussian(tables, np.array([0]))
    n, shape = len(x_codes), tables.n_bins[0]
    x_low, y_low = (side[:-1] for side in np.split(tables.at_most, shape[:1]))
    x_unit, y_unit = (side[:-1] for side in np.split(rows_per_phi(tables, RARE), shape[:1]))
    seen, due = (cells.reshape(shape)[:-1, :-1] for cells in (tables.both, expected))
    # The deviance of each split, approximated as in `gaps`, with half a row for continuity.
    shift = np.sign(seen - due) * np.maximum(np.abs(seen - due) - 0.5, 0)
    a = due + shift / 3
    b, c = x_low[:, None] - a, y_low - a
    with np.errstate(divide="ignore", invalid="ignore"):  # an empty quadrant, where none was due
        deviance = shift**2 * (1 / a + 1 / b + 1 / c + 1 / (n - a - b - c))
    beyond_chance = deviance > inflation * critical_deviance(seen.size)
    gap = (seen - due) / np.outer(x_unit, y_unit)
    return DepartureMap(x_low / n, y_low / n, gap, beyond_chance, float(correlation[0]))


def best_correlation(x_codes: np.ndarray, y_codes: np.ndarray) -> float:
    """Return the correlation of the Gaussian copula that fits two complete columns best."""
    return float(fit_gaussian(pair_tables(x_codes, y_codes), np.array([0]))[0][0])


def tail_curves(
    x_codes: np.ndarray, y_codes: np.ndarray, level: float = 0.95, inflation: float = 1.0
) -> tuple[list[TailCurve], float]:
    """Return the curves for the lowest and the highest x, and the Gaussian copula's correlation.

    Every point is a real table, whose tails are as near in size as ties allow. The limits are
    Clopper and Pearson's, at Bonferroni's level for all points of both curves. Rows with memory
    count as fewer, by the factor `inflation`.
    """
    correlation = best_correlation(x_codes, y_codes)
    direction = -1 if correlation < _FALLING else 1
    n, curves = len(x_codes), []
    for end in (-1, 1):
        # Turn both variables so that the tail is their low end.
        x, y = (
            codes if side < 0 else codes.max() - codes
            for codes, side in ((x_codes, end), (y_codes, end * direction))
        )
        x_low, y_low = (np.cumsum(np.bincount(codes))[:-1] for codes in (x, y))
        sizes = np.geomspace(min(max(_FEWEST_IN_TAIL, n / 1000), n / 4), n / 2, _TAIL_POINTS)
        x_splits = np.unique(_nearest(x_low, sizes))
        y_splits = _nearest(y_low, x_low[x_splits])
        trials, u, v = x_low[x_splits], x_low[x_splits] / n, y_low[y_splits] / n
        splits = zip(x_splits, y_splits, strict=True)
        both = np.array([np.count_nonzero((x <= i) & (y <= j)) for i, j in splits])
        miss = (1 - level) / (4 * len(both))
        inside, outside = both / inflation, (trials - both) / inflation
        low = np.where(inside > 0, betaincinv(inside, outside + 1, miss), 0)
        high = np.where(outside > 0, betaincinv(inside + 1, outside, 1 - miss), 1)
        gaussian = gaussian_copula(u, v, direction * correlation) / u
        curves.append(TailCurve(end, end * direction, u, both / trials, low, high, gaussian, v))
    return curves, correlation


def _nearest(ascending: np.ndarray, targets: np.ndarray) -> np.ndarray:
    return np.searchsorted(np.sqrt(ascending[:-1] * ascending[1:]), targets)
