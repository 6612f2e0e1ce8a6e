"""Name the form of a dependence, from a 9 × 9 table of each pair.

The questions come in this order. Does the mean rank of one variable turn as the other rises? One
turn is a bend or a spread, and more are "other". Do the corners hold more rows than the Gaussian
copula puts there? That is a tail. What is left is a trend, if one explains it.

`python benchmarks/bench_effects.py forms` shows how often each form is named rightly.
"""

from typing import NamedTuple

import numpy as np

from localdep.inference.gaps import HIGH_HIGH, HIGH_LOW, LOW_HIGH, LOW_LOW, POSITIVE
from localdep.inference.splits import Tables

FORMS = (
    "none",
    "increasing",
    "decreasing",
    "u_shape",
    "hump",
    "spread",
    "upper_tail",
    "lower_tail",
    "both_tails",
    "other",
)
NONE, INCREASING, DECREASING, U_SHAPE, HUMP, SPREAD, UPPER, LOWER, BOTH, OTHER = range(len(FORMS))

_PERCENTS = np.array([3, 10, 22, 40, 60, 78, 90, 97])
# The splits at 3% and 10% from each corner, in the order of the kinds of gap.
_CORNER_X = np.array([0, 1, 0, 1, 7, 6, 7, 6])
_CORNER_Y = np.array([0, 1, 7, 6, 0, 1, 7, 6])
_CORNER_SIGNS = np.array([1, 1, -1, -1, -1, -1, 1, 1])

_TREND_SCORE = 2.5
_MEAN_ERRORS = 1.9  # standard errors on each of two means that are compared
_SHORTEST_ARM = 0.2  # of a turn, as a share of the whole range of the means
_SMALLEST_TURN = 0.05  # in standard deviations of the rank
_SMALLEST_TAIL = 0.06  # in phi
_CLASS_ERRORS = 3.0  # standard errors from which the sign of a level's phi counts
_LARGEST_TAIL = 0.27  # as a share of the rows
_CURVE = 0.65  # the correlation from which a crowded corner may be a mere curve

# A U in y along x, and a spread of x that grows with y, put the same signs on the map of q. They
# differ once x is folded at the turn: under a spread, middling x still reach the highest y. These
# are the log odds of a spread, from `python benchmarks/bench_effects.py weights`.
_FOLDED_EDGES = np.array([0, 0.1, 0.3, 0.7, 0.9, 1])
_SPREAD_WEIGHTS = np.array(
    [
        [5.2, -5.1, 0.6, 10.4, 11.8],
        [4.9, 1.1, -5.5, 3.8, 12.6],
        [-2.7, 1.9, -0.1, -0.3, 1.9],
        [-13.3, -8.2, 5.7, -0.9, -7.6],
        [-2.2, -6.6, -0.3, -2.5, -5.6],
    ]
)
_SPREAD_INTERCEPT = 7.2
_UNDECIDED = 700  # over n: log odds nearer to zero than this name no form


class Forms(NamedTuple):
    """The form of each pair, and which way it lies."""

    form: np.ndarray
    # 0 for x, 1 for y: the variable that bends, or whose spread changes.
    subject: np.ndarray
    # +1 if a spread grows with the other variable, or if tails pair high with high; else -1.
    direction: np.ndarray


def name_forms(
    tables: Tables,
    chosen: np.ndarray,
    expected: np.ndarray,
    correlation: np.ndarray,
    strength: np.ndarray,
    departure: np.ndarray,
    inflation: np.ndarray,
) -> Forms:
    """Name the forms of the `chosen` pairs. The last four arguments are of those pairs only.

    `strength` and `departure` hold the gaps by kind, and `expected` the Gaussian copula's counts.
    Rows with memory count as fewer, by the factor `inflation`.
    """
    cells = coarse_cells(tables, chosen)
    both, due = (values[cells] / inflation[:, None, None] for values in (tables.both, expected))
    counts = cell_counts(tables.both[cells]) / inflation[:, None, None, None]
    rows = np.arange(len(chosen))

    # Entry 0 follows the mean of y along x, and entry 1 that of x along y.
    means, depth, span, trend = turns(counts)
    dips, peaks = np.where(depth < np.maximum(_SHORTEST_ARM * span, _SMALLEST_TURN), 0, depth)
    bends = np.maximum(dips, peaks)
    along = (bends[:, 1] > bends[:, 0]).astype(np.int64)
    turn, dip, peak = bends[rows, along], dips[rows, along], peaks[rows, along]
    is_tangled = 2 * np.maximum(np.minimum(dip, peak), bends[rows, 1 - along]) > turn
    # A deep turn beside a strong trend is a jump in a few rows, as where clock times wrap.
    is_tangled |= (np.abs(trend) > 0.6) & (turn > 0.7)

    form, sign = _trend_or_tail(both, due, correlation, strength, departure)
    has_trend = sign * trend * np.sqrt(both[:, -1, -1]) > _TREND_SCORE
    # A pair that wavers is still a trend if one correlation describes it fairly well.
    wavers = depth.max(axis=(0, 2)) > _SMALLEST_TURN
    has_trend &= ~wavers | (3 * departure.max(axis=1) < strength.max(axis=1))
    form[np.where(form <= DECREASING, ~has_trend, turn > 0)] = OTHER
    subject = np.zeros(len(chosen), np.int64)
    if (bent := np.flatnonzero((turn > 0) & ~is_tangled)).size:
        sign[bent] = np.where(dip > peak, 1, -1)[bent]
        folded = fold(counts[bent, along[bent]], means[bent, along[bent]], sign[bent])
        odds = (folded * _SPREAD_WEIGHTS).sum(axis=(1, 2)) + _SPREAD_INTERCEPT
        odds *= both[bent, -1, -1]
        bend = np.where(odds < -_UNDECIDED, np.where(sign[bent] > 0, U_SHAPE, HUMP), OTHER)
        form[bent] = np.where(odds > _UNDECIDED, SPREAD, bend)
        subject[bent] = np.where(odds > 0, along[bent], 1 - along[bent])
    return Forms(form, subject, sign)


def class_form(table: np.ndarray, level: int, inflation: float) -> tuple[int, int]:
    """Name how one level differs along an ordered variable: in spread, in one tail, or otherwise.

    `table` is a pair's table with the classes on axis 0. Return the form, and +1 if the level is
    the more spread out.
    """
    n, size, low = float(table[-1, -1]), float(table[level, -1]), table[-1, :-1].astype(float)
    phi = (table[level, :-1] * n - size * low) / np.sqrt(size * (n - size) * low * (n - low))
    if low.size < 4:
        return OTHER, 1
    error, peak, dip = np.sqrt(inflation / n), int(phi.argmax()), int(phi.argmin())
    lesser, greater = sorted([phi[peak], -phi[dip]])
    if lesser > max(0.45 * greater, _CLASS_ERRORS * error):
        signs = np.sign(phi[np.abs(phi) > max(0.3 * lesser, _CLASS_ERRORS * error)])
        return SPREAD if np.count_nonzero(np.diff(signs)) == 1 else OTHER, 1 if peak < dip else -1
    # More of the level at one end, and little to see in the middle.
    middle = np.abs(phi[np.abs(low - n / 2) <= np.abs(low - n / 2).min()]).max()
    if middle + error < 0.45 * greater:
        if phi[peak] == greater and 4 * low[peak] < n:
            return LOWER, 1
        if phi[dip] == -greater and 4 * low[dip] > 3 * n:
            return UPPER, 1
    return OTHER, 1


def coarse_cells(tables: Tables, chosen: np.ndarray) -> np.ndarray:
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


def cell_counts(both: np.ndarray) -> np.ndarray:
    """Turn cumulative tables into counts, each beside its transpose: (pairs, 2, 9, 9)."""
    counts = np.empty((len(both), 2, 9, 9))
    plain = counts[:, 0]
    plain[:] = both
    plain[:, 1:] -= both[:, :-1]
    plain[:, :, 1:] -= plain[:, :, :-1].copy()
    counts[:, 1] = plain.transpose(0, 2, 1)
    return counts


def turns(counts: np.ndarray) -> tuple[np.ndarray, ...]:
    """Return each group's mean rank, the deepest dip and peak, the means' range, and the trend.

    The first three are in standard deviations of the rank, and chance is taken off the turns and
    the range. The trend is Spearman's coefficient of the groups.
    """
    sizes = counts @ np.ones(9)
    shares = sizes[:, ::-1] / sizes.sum(axis=2, keepdims=True)
    scores = np.cumsum(shares, axis=2) - shares / 2 - 0.5
    scores /= np.sqrt((shares * scores**2).sum(axis=2, keepdims=True))
    moments = counts @ np.stack([scores, scores**2], axis=3) / np.maximum(sizes, 1)[..., None]
    means = moments[..., 0]
    # A few rows of variance 1 keep a small or uniform group from looking exact.
    variance = (sizes * (moments[..., 1] - means**2) + 10) / (sizes + 10)
    error = _MEAN_ERRORS * np.sqrt(variance / (sizes + 1e-9))
    trend = (sizes[:, 0] * means[:, 0] * scores[:, 1]).sum(axis=1) / sizes[:, 0].sum(axis=1)
    # A peak is a dip of the negated means. Groups come first, which NumPy reduces fastest.
    low = np.stack([means - error, -means - error]).transpose(3, 0, 1, 2).copy()
    before, after = np.maximum.accumulate(low), np.maximum.accumulate(low[::-1])[::-1]
    depth = (np.minimum(before, after) + low[:, ::-1]).max(axis=0)
    return means, depth, before[-1, 0] + before[-1, 1], trend


def fold(counts: np.ndarray, means: np.ndarray, sign: np.ndarray) -> np.ndarray:
    """Sort the groups from the turn outwards, and return the root of the density on a 5 × 5 grid.

    A hump, whose `sign` is -1, is turned over first.
    """
    order = np.argsort(sign[:, None] * means, axis=1, kind="stable")
    counts = counts[np.arange(len(counts))[:, None], order]
    counts = np.where(sign[:, None, None] > 0, counts, counts[:, :, ::-1])
    shares = counts / counts.sum(axis=(1, 2), keepdims=True)
    margins = np.stack([shares.sum(axis=2), shares.sum(axis=1)])[:, :, None, :]
    # How much of each group lies below each edge, with its rows spread evenly.
    passed = (_FOLDED_EDGES[:, None] - np.cumsum(margins, axis=3)) / (margins + 1e-12) + 1
    passed = np.minimum(np.maximum(passed, 0), 1)
    parts = (passed[:, :, 1:] - passed[:, :, :-1]) / np.diff(_FOLDED_EDGES)[:, None]
    return np.sqrt(parts[0] @ shares @ parts[1].transpose(0, 2, 1))


def _trend_or_tail(
    both: np.ndarray,
    expected: np.ndarray,
    correlation: np.ndarray,
    strength: np.ndarray,
    departure: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """Name the form of pairs whose means do not turn; return it and the sign of the trend."""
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
    is_lopsided = (np.abs(z_high - z_low) > 4) & (lesser < 0.4 * greater)
    one_tail = is_tail & is_lopsided & rising & (np.maximum(z_low, z_high) > 2)
    two_tails = is_tail & ~is_lopsided & (z.sum(axis=1) > 6.5) & (z_low + z_high > 2.5)
    one_tail &= np.where(z_high > z_low, is_end[:, 1], is_end[:, 0])
    two_tails &= (np.minimum(z_low, z_high) > 0) & is_end.all(axis=1)
    # A curve with noise also crowds a corner where it is steep. But that excess fades further out,
    # and is small beside the shortfall at the flat end.
    is_curve, outer, inner = np.abs(correlation) > _CURVE, outer[rows, ends], inner[rows, ends]
    one_tail &= ~is_curve | (2 * outer.max(axis=1) + outer.min(axis=1) > 0)
    two_tails &= ~is_curve | ((outer - 0.7 * inner).sum(axis=1) > 0)

    positive = strength[:, [LOW_LOW, HIGH_HIGH, POSITIVE]].max(axis=1)
    negative = strength[:, [LOW_HIGH, HIGH_LOW, POSITIVE + 1]].max(axis=1)
    along, against = np.where(rising, positive, negative), np.where(rising, negative, positive)
    is_trend = (3 * against < along) & (departure.max(axis=1) < 0.55 * along)
    form = np.where(is_trend, np.where(rising, INCREASING, DECREASING), OTHER)
    form = np.where(one_tail, np.where(z_high > z_low, UPPER, LOWER), form)
    return np.where(two_tails, BOTH, form), np.where(rising, 1, -1)
