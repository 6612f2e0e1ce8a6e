"""An effect size, written from its definition."""

import numpy as np
from scipy import optimize


def naive_gap(x_low, y_low, due, critical, rarest=0.0):
    """Return what is left of one table's gap from `due` rows, in units of phi."""
    n, seen = len(x_low), np.sum(x_low & y_low)
    size, sign = abs(seen - due) - 0.5, np.sign(seen - due)
    a = seen - sign / 2
    cells = np.array([a, x_low.sum() - a, y_low.sum() - a, n - x_low.sum() - y_low.sum() + a])

    def excess(s):
        return np.sum(s * s / (cells - sign * np.array([1, -1, -1, 1]) * 2 * s / 3)) - critical

    if size <= 0 or excess(size) <= 0:
        return 0.0
    variance = np.prod([max(low.var(), rarest * (1 - rarest)) for low in (x_low, y_low)])
    return (size - optimize.brentq(excess, 0, size)) / (n * np.sqrt(variance))
