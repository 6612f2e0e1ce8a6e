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


def naive_gap_within(x_low, y_low, labels, critical):
    """Return what is left of one table's gap from what its strata give, in units of their phi."""
    n, due, variance, squares = len(labels), 0.0, 0.0, np.zeros(2)
    for label in np.unique(labels):
        x, y = x_low[labels == label], y_low[labels == label]
        due += x.sum() * y.mean()
        variance += x.size**2 * x.var() * y.var() / max(x.size - 1, 1)  # hypergeometric
        squares += x.size * np.array([x.var(), y.var()])
    if variance < 1e-12:
        return 0.0
    cells = due, x_low.sum() - due, y_low.sum() - due, n - x_low.sum() - y_low.sum() + due
    critical *= variance * (n - 1) / n * sum(1 / cell for cell in cells)
    rows = naive_gap(x_low, y_low, due, critical) * n * x_low.std() * y_low.std()
    return rows / np.sqrt(squares.prod())
