"""By how much the memory of two series multiplies the sampling variance of their phi."""

import numpy as np

from localdep.null.memory import by_appearance
from localdep.null.within_strata import Strata

_TAIL = 0.15  # the share of rows beyond each outer split; memory in the spread shows only there
_NEGLIGIBLE = 0.002  # a product of autocorrelations that ends the sum
_IS_SAME_VARIABLE = np.kron(np.eye(2), np.ones((3, 3)))


def memory_inflation(
    x_codes: np.ndarray,
    y_codes: np.ndarray,
    strata: Strata | None = None,
    is_ordered: tuple[bool, bool] = (True, True),
) -> float:
    """Return the factor, at least 1, for two complete series of ranks and their strata.

    It is the largest over a few splits of Bartlett's 1 + 2 Σ r(lag) s(lag). Here r is the
    autocorrelation of one variable's split, and s that of the other's after regression on the first
    variable. What the two series share, such as a season, is thus part of the effect and not of its
    error. The sum ends where r or s has died out.

    Examples
    --------
    >>> x, y = np.random.default_rng(0).integers(100, size=(2, 2_000))
    >>> round(memory_inflation(x, y)), round(memory_inflation(x.repeat(5), y.repeat(5)))
    (1, 4)
    """
    splits = np.vstack(list(map(_splits, (x_codes, y_codes), is_ordered)))
    if strata is not None and strata.sizes.size > 1:
        splits = strata.residuals(splits.T).T
    gram = splits @ splits.T
    own = gram * _IS_SAME_VARIABLE
    slopes = np.linalg.solve(own + 1e-9 * np.eye(6), gram - own).T
    series = np.vstack([splits, splits - slopes @ splits])[:, None, :]

    def autocovariance(lag: int) -> np.ndarray:
        later, earlier = series[:, :, lag:], series[:, :, : len(x_codes) - lag]
        return (later @ earlier.transpose(0, 2, 1)).reshape(4, 3)

    variance, total, lag = autocovariance(0) + 1e-6, np.zeros((3, 3)), 1
    is_alive = np.ones((4, 3), bool)
    while 4 * lag <= len(x_codes):  # the lags double, and the trapezoid rule fills in the others
        correlation = autocovariance(lag) / variance
        is_alive &= (correlation > 0) | (lag == 1)  # an alternating memory is negative at lag 1
        x, y, x_given_y, y_given_x = correlation * is_alive
        terms = x[:, None] * y_given_x + x_given_y[:, None] * y
        total += max(1.0, 0.75 * lag) * terms
        if lag > 1 and terms.max() < _NEGLIGIBLE:
            break
        lag *= 2
    return max(1.0, 1 + float(total.max()))


def _splits(codes: np.ndarray, is_ordered: bool) -> np.ndarray:
    """Return the (3, rows) centred indicators of the two tails and of the side of the median."""
    codes = codes if is_ordered else by_appearance(codes)
    counts = np.bincount(codes)
    offset = (np.cumsum(counts) - counts / 2) / len(codes) - 0.5
    levels = np.array([offset < _TAIL - 0.5, np.sign(offset) / 2, offset > 0.5 - _TAIL])
    return (levels - levels @ counts[:, None] / len(codes)).take(codes, axis=1)
