"""Closed-form local scores, for pairs that cannot each afford their own margins.

Each side of each region is described by four numbers: its skewness, its excess kurtosis, and, if
the largest possible value is within reach, that value and its score.
"""

import math

import numpy as np

from localdep.null.cell_tails.saddlepoint import (
    MAX_KNOTS,
    log_normal_tail,
    make_shape,
    mirror,
    normal_score,
    upper_tail,
)
from localdep.null.cell_tails.table import interpolate
from localdep.null.model import Variable
from localdep.runtime.compiling import kernel

SKEWNESS, EXCESS, TOP_VALUE, TOP_SCORE = range(4)
Tail = tuple[float, float, float, float]
_WITHIN_REACH = 20  # rows expected in the quadrant that the largest value leaves empty
_ENTRY_MARGIN = 0.15
_ROUGH_ERROR = 0.15
_SADDLEPOINT_ROUNDS = 12


@kernel
def reweighted(score: float, weight: float) -> float:
    """Return the normal score of a tail probability divided by `weight`."""
    return score if weight == 1 else normal_score(log_normal_tail(score) - math.log(weight))


@kernel
def describe_tails(x: Variable, y: Variable, log_factorial: np.ndarray) -> np.ndarray:
    """Return the (functions, functions, 2, 4) descriptions; side 0 is above zero."""
    n, m = log_factorial.size - 1, x.skewness.size
    (x_level, x_others), (y_level, y_others) = _extremes(x), _extremes(y)
    tails, root = np.zeros((m, m, 2, 4)), math.sqrt(n)
    for s in range(m):
        x_skewness, x_excess = x.skewness[s] / root, (x.kurtosis[s] - 3) / n
        for t in range(m):
            for side in range(2):
                skewness = (1 - 2 * side) * x_skewness * y.skewness[t]
                tails[s, t, side, SKEWNESS] = skewness
                tails[s, t, side, EXCESS] = x_excess * (y.kurtosis[t] - 3) - 6 / n
                for x_end in range(2 if skewness < 0.1 else 0):
                    # The value is largest when no row is off the extreme level of both scores.
                    y_end = (x_end + side + 1) & 1
                    a, b = x_others[s, x_end], y_others[t, y_end]
                    if a + b <= n and 0 < a * b < _WITHIN_REACH * n:
                        log_chance = log_factorial[n - a] + log_factorial[n - b]
                        log_chance -= log_factorial[n] + log_factorial[n - a - b]
                        top = abs(x_level[s, x_end] * y_level[t, y_end]) * math.sqrt(n - 1)
                        tails[s, t, side, TOP_VALUE] = top
                        tails[s, t, side, TOP_SCORE] = _rational_score(log_chance)
    return tails


@kernel
def _extremes(variable: Variable) -> tuple[np.ndarray, np.ndarray]:
    """Return each function's highest and lowest level, and how many rows are not on them."""
    scores, m = variable.scores, variable.scores.shape[1]
    high, low, below, above = np.zeros(m), np.zeros(m), np.zeros(m), np.zeros(m)
    for row in scores:
        for f in range(m):
            high[f], low[f] = max(high[f], row[f]), min(low[f], row[f])
    for group in range(len(scores)):
        row, size = scores[group], variable.sizes[group]
        for f in range(m):
            below[f] += size if row[f] < high[f] - 1e-9 else 0.0
            above[f] += size if row[f] > low[f] + 1e-9 else 0.0
    levels, others = np.empty((m, 2)), np.empty((m, 2), np.int64)
    for f in range(m):
        levels[f, 0], levels[f, 1], others[f, 0], others[f, 1] = high[f], low[f], below[f], above[f]
    return levels, others


@kernel
def _rational_score(log_tail: float) -> float:
    """Approximate `normal_score` to 0.003 (Abramowitz and Stegun 26.2.22), keeping it positive."""
    t = math.sqrt(max(1.4, -2 * log_tail))
    return max(0.01, t - (2.30753 + 0.27061 * t) / (1 + t * (0.99229 + 0.04481 * t)))


@kernel
def entry_value(score: float, tail: Tail) -> float:
    """Return a standardised value that must be reached to earn `score`; increasing in `score`.

    It is a cheap approximation, a little below the true quantile, that spares most regions
    `rough_score`. Far from the largest value it is Wilson and Hilferty's gamma quantile, with the
    score first shrunk for the kurtosis that a gamma distribution has in excess.
    """
    skewness, excess, top, top_score = tail
    if top_score > 0:
        if score > top_score:
            return np.inf
        low = score - _ENTRY_MARGIN
        return low - (top_score - top) * (low / top_score) ** 3 + min(0.0, skewness) * low / 6
    skewness, low = min(2.0, max(-2.0, skewness)), min(score, 6.0) - _ENTRY_MARGIN
    surplus = min(1.5, max(0.0, 1.5 * skewness**2 - excess)) / (1 + skewness**2)
    shifted = low / math.sqrt(1 + surplus * (low**2 - 3) / 12) - skewness / 6
    return shifted * (1 + skewness * shifted / 6 + (skewness * shifted) ** 2 / 108)


@kernel
def rough_score(value: float, tail: Tail, x_skewness: float, y_skewness: float, n: float) -> float:
    """Score a positive value as if each variable's scores had two levels with their skewness.

    The region is then a 2 × 2 table, whose r* is explicit. It is mostly within 0.1 of the
    saddlepoint score, far into the tail; in the corner cells it is larger. Such a table runs out
    of room before the real value does, so the last stretch is drawn to the largest value.
    """
    a = 0.5 - x_skewness / (2 * math.sqrt(x_skewness**2 + 4))
    b = 0.5 - y_skewness / (2 * math.sqrt(y_skewness**2 + 4))
    spread = a * (1 - a) * b * (1 - b)
    unit, room = math.sqrt(spread / (n - 1)), min(a * (1 - b), b * (1 - a))
    excess = min(value * unit, max(0.9 * room, room - 0.5 / n))
    both, neither = a * b + excess, (1 - a) * (1 - b) + excess
    only_a, only_b = a * (1 - b) - excess, b * (1 - a) - excess
    up_1, up_2 = math.log(both / (a * b)), math.log(neither / ((1 - a) * (1 - b)))
    down_1, down_2 = math.log(only_a / (a * (1 - b))), math.log(only_b / (b * (1 - a)))
    divergence = both * up_1 + neither * up_2 + only_a * down_1 + only_b * down_2
    score = root = math.sqrt(max(0.0, 2 * n * divergence))
    if root > 0.05:
        log_odds = up_1 + up_2 - down_1 - down_2
        wald = log_odds * math.sqrt(n * both * neither * only_a * only_b / spread)
        score = max(0.0, root + math.log(wald / root) / root)
    reached, (_, _, top, top_score) = excess / unit, tail
    if top_score == 0:
        return score * (value / reached) ** 1.5 if reached > 0 else 0.0
    if value > reached and top > reached:
        score += (top_score - score) * min(1.0, (value - reached) / (top - reached)) ** 1.7
    return min(score, top_score)


@kernel
def sharpen_largest(
    scores: np.ndarray,
    values: np.ndarray,
    x: Variable,
    y: Variable,
    weights: np.ndarray,
    tolerance: float,
) -> None:
    """Replace the rough scores that could be the largest by their saddlepoint scores."""
    knot_values, knot_scores = np.empty(MAX_KNOTS), np.empty(MAX_KNOTS)
    flat, best = scores.reshape(-1), 0.0
    still_rough = flat.copy()
    for _ in range(_SADDLEPOINT_ROUNDS):
        top = np.argmax(still_rough)
        (s, t), rough = divmod(top, len(scores)), still_rough[top]
        if rough <= max(0.0, best - _ROUGH_ERROR):
            break
        a = make_shape(x.scores[:, s].copy(), x.sizes)
        b = make_shape(y.scores[:, t].copy(), y.sizes)
        b, value = b if values[s, t] > 0 else mirror(b), abs(values[s, t]) - tolerance
        count, discrete = upper_tail(a, b, value, knot_values, knot_scores)
        score = interpolate(knot_values, knot_scores, np.int64(0), count - 1, discrete, value)
        score = reweighted(score, weights[s, t])
        best = max(best, score)
        for region in range(flat.size):  # ties can make many regions one and the same
            if abs(still_rough[region] - rough) < 1e-9:
                flat[region], still_rough[region] = score, -1.0
    for region in range(flat.size):
        flat[region] = min(flat[region], best)
