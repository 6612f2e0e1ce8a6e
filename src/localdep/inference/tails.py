"""Do the corners hold more rows than one correlation puts there? And how does one class differ?

The constants were tuned on benchmarks/form_models.py: see `benchmarks/bench_effects.py forms`.
"""

import numpy as np

from localdep.inference.gaps import HIGH_HIGH, HIGH_LOW, LOW_HIGH, LOW_LOW, POSITIVE
from localdep.inference.splits import Tables

_PERCENTS = np.array([3, 10, 22, 40, 60, 78, 90, 97])
# The splits at 3% and 10% from each corner, in the order of the kinds of gap.
_CORNER_X = np.array([0, 1, 0, 1, 7, 6, 7, 6])
_CORNER_Y = np.array([0, 1, 7, 6, 0, 1, 7, 6])
_CORNER_SIGNS = np.array([1, 1, -1, -1, -1, -1, 1, 1])

_SMALLEST_TAIL = 0.06  # in phi
_LARGEST_TAIL = 0.27  # as a share of the rows
_CURVE = 0.65  # the correlation from which a crowded corner may be a mere curve
# In standard errors: a corner's excess, its lead over the opposite one, and all four together.
_ONE_CORNER, _LEAD, _TWO_CORNERS, _ALL_CORNERS = 2.0, 4.0, 2.5, 6.5
_LOPSIDED = 0.4  # the largest ratio of the lesser excess to the greater, for a single tail
_CLASS_ERRORS = 3.0  # standard errors from which the sign of a class's phi counts
_MINOR = 0.45  # a phi below this share of the class's largest one is a minor feature


def shared_tails(
    tables: Tables,
    chosen: np.ndarray,
    expected: np.ndarray,
    correlation: np.ndarray,
    departure: np.ndarray,
    inflation: np.ndarray,
) -> np.ndarray:
    """Mark the `chosen` pairs' lower and upper tails, in shape (pairs, 2).

    `expected` holds the Gaussian copula's counts, and `departure` the gaps from them by kind. The
    last three arguments are of the chosen pairs only. Rows with memory count as fewer.
    """
    cells = _coarse_cells(tables, chosen)
    both, expected = (each[cells] / inflation[:, None, None] for each in (tables.both, expected))
    n, x_low, y_low = both[:, -1, -1:], both[:, _CORNER_X, -1], both[:, -1, _CORNER_Y]
    seen, due = both[:, _CORNER_X, _CORNER_Y], expected[:, _CORNER_X, _CORNER_Y]
    excess, a = _CORNER_SIGNS * (seen - due), (seen + due + 1) / 2
    b, c = np.maximum(x_low + 1 - a, 0.5), np.maximum(y_low + 1 - a, 0.5)
    z = excess * np.sqrt(1 / a + 1 / b + 1 / c + 1 / np.maximum(n + 2 - a - b - c, 0.5))
    phi = excess * n / np.sqrt(x_low * (n - x_low) * y_low * (n - y_low))
    outer, inner = phi[:, ::2], phi[:, 1::2]
    # A corner's two splits share rows, and ties may make them one.
    pooled = np.where(z[:, ::2] == z[:, 1::2], 2, 1.6)
    z, phi = (z[:, ::2] + z[:, 1::2]) / pooled, np.maximum(phi[:, ::2], phi[:, 1::2])
    # A tail too far out for these splits shows in the departure.
    is_far = departure[:, :POSITIVE] > np.maximum(phi, _SMALLEST_TAIL)
    z, phi = np.where(is_far, np.maximum(z, 5), z), np.maximum(phi, departure[:, :POSITIVE])

    # The two corners that the trend runs between.
    rising = correlation >= 0
    ends = np.where(rising[:, None], [LOW_LOW, HIGH_HIGH], [LOW_HIGH, HIGH_LOW])
    rows = np.arange(len(both))[:, None]
    (z_low, z_high), (phi_low, phi_high) = z[rows, ends].T, phi[rows, ends].T
    lesser, greater = np.minimum(phi_low, phi_high), np.maximum(phi_low, phi_high)
    # Between two values alone there is no tail, only a trend. Nor is a third of the rows a tail.
    share = np.maximum(np.minimum(x_low, n - x_low), np.minimum(y_low, n - y_low))[:, ::2] / n
    is_end = share[rows, ends] < _LARGEST_TAIL
    has_middle = (x_low[:, 0] < x_low[:, 4]) & (y_low[:, 0] < y_low[:, 2])
    is_tail = has_middle & (greater > _SMALLEST_TAIL)
    is_lopsided = (np.abs(z_high - z_low) > _LEAD) & (lesser < _LOPSIDED * greater)
    one_tail = is_tail & is_lopsided & rising & (np.maximum(z_low, z_high) > _ONE_CORNER)
    two_tails = is_tail & ~is_lopsided & (z.sum(axis=1) > _ALL_CORNERS)
    two_tails &= z_low + z_high > _TWO_CORNERS
    one_tail &= np.where(z_high > z_low, is_end[:, 1], is_end[:, 0])
    two_tails &= (np.minimum(z_low, z_high) > 0) & is_end.all(axis=1)
    # A curve with noise also crowds a corner where it is steep. But that excess fades further out,
    # and is small beside the shortfall at the flat end.
    is_curve, outer, inner = np.abs(correlation) > _CURVE, outer[rows, ends], inner[rows, ends]
    one_tail &= ~is_curve | (2 * outer.max(axis=1) + outer.min(axis=1) > 0)
    two_tails &= ~is_curve | ((outer - 0.7 * inner).sum(axis=1) > 0)
    return two_tails[:, None] | (one_tail[:, None] & np.stack([z_low >= z_high, z_high > z_low], 1))


def class_form(table: np.ndarray, level: int, inflation: float) -> tuple[str, int]:
    """Name how one level differs along an ordered variable: in spread, in one tail, or otherwise.

    `table` is a pair's table with the classes on axis 0. Return the form, and +1 if the level is
    the more spread out.
    """
    n, size, low = float(table[-1, -1]), float(table[level, -1]), table[-1, :-1].astype(float)
    phi = (table[level, :-1] * n - size * low) / np.sqrt(size * (n - size) * low * (n - low))
    if low.size < 4:
        return "other", 1
    error, peak, dip = np.sqrt(inflation / n), int(phi.argmax()), int(phi.argmin())
    lesser, greater = sorted([phi[peak], -phi[dip]])
    if lesser > max(_MINOR * greater, _CLASS_ERRORS * error):
        signs = np.sign(phi[np.abs(phi) > max(0.3 * lesser, _CLASS_ERRORS * error)])
        # A class that crowds on one side of the median is not less spread out.
        is_spread = np.count_nonzero(np.diff(signs)) == 1
        is_spread &= (2 * low[peak] - n) * (2 * low[dip] - n) <= 0
        return "spread" if is_spread else "other", 1 if peak < dip else -1
    # More of the level at one end, and little to see in the middle.
    middle = np.abs(phi[np.abs(low - n / 2) <= np.abs(low - n / 2).min()]).max()
    if middle + error < _MINOR * greater:
        if phi[peak] == greater and 4 * low[peak] < n:
            return "lower_tail", 1
        if phi[dip] == -greater and 4 * low[dip] > 3 * n:
            return "upper_tail", 1
    return "other", 1


def _coarse_cells(tables: Tables, chosen: np.ndarray) -> np.ndarray:
    """Find each pair's 9 × 9 cumulative table in `both`, at the splits nearest to fixed shares.

    With few distinct values, splits repeat and some groups are empty.
    """
    n_bins = tables.n_bins
    sides = 2 * chosen[:, None, None] + np.arange(2)[:, None]
    first, last = tables.first_bin[sides], tables.first_bin[sides + 1] - 1
    # One ascending list of all sides' splits, in hundredths of a row.
    keys = np.repeat(np.arange(n_bins.size) << 40, n_bins.ravel()) + 100 * tables.at_most
    targets = (sides << 40) + _PERCENTS * tables.at_most[last]
    above = np.minimum(np.searchsorted(keys, targets), last - 1)
    below = np.maximum(above - 1, first)
    # Of two equally near, the inner one, so that negating a column mirrors the choice.
    nearer = keys[above] + keys[below] - 2 * targets < (_PERCENTS < 50)
    bins = np.concatenate([np.where(nearer, above, below), last], axis=2) - first
    starts = tables.first_cell[chosen, None] + bins[:, 0] * n_bins[chosen, 1:]
    return starts[:, :, None] + bins[:, 1, None, :]
