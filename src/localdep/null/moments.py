"""Closed-form local scores from moments, for pairs that cannot each afford their own margins."""

import math

import numpy as np

from localdep.null.margins import interpolate
from localdep.null.model import Variable
from localdep.null.saddlepoint import (
    MAX_KNOTS,
    log_normal_tail,
    make_shape,
    mirror,
    normal_score,
    upper_tail,
)
from localdep.statistic.compiled import kernel

_SADDLEPOINT_ROUNDS = 12


@kernel
def reweighted(score: float, weight: float) -> float:
    """Return the normal score of a tail probability divided by `weight`."""
    return score if weight == 1 else normal_score(log_normal_tail(score) - math.log(weight))


@kernel
def quantile(score: float, skewness: float, excess: float) -> float:
    """Approximate the standardised value that has this normal score; increasing in `score`.

    This is Wilson and Hilferty's gamma quantile, with the score first stretched for the kurtosis
    that a gamma distribution would lack or exceed. Good to about 0.1 for scores up to 4.
    """
    skewness = min(3.0, max(-3.0, skewness))
    surplus = (excess - 1.5 * skewness**2) / (1 + skewness**2 / 4)
    stretch = math.sqrt(1 + min(abs(surplus), 1.5) * (score**2 - 3) / 12)
    shifted = (score * stretch if surplus > 0 else score / stretch) - skewness / 6
    return shifted * (1 + skewness * shifted / 6 + (skewness * shifted) ** 2 / 108)


@kernel
def two_level_score(value: float, x_skewness: float, y_skewness: float, n: float) -> float:
    """Score a positive value as if each variable's scores had two levels with their skewness.

    The region is then a 2 × 2 table, whose r* is explicit. Good far into the tail, except in the
    corner cells, where it is too large.
    """
    a = 0.5 - x_skewness / (2 * math.sqrt(x_skewness**2 + 4))
    b = 0.5 - y_skewness / (2 * math.sqrt(y_skewness**2 + 4))
    spread = a * (1 - a) * b * (1 - b)
    room = min(a * (1 - b), b * (1 - a))
    excess = min(value * math.sqrt(spread / (n - 1)), max(room - 0.3 / n, room / 2))
    both, neither = a * b + excess, (1 - a) * (1 - b) + excess
    only_a, only_b = a * (1 - b) - excess, b * (1 - a) - excess
    up_1, up_2 = math.log(both / (a * b)), math.log(neither / ((1 - a) * (1 - b)))
    down_1, down_2 = math.log(only_a / (a * (1 - b))), math.log(only_b / (b * (1 - a)))
    root = math.sqrt(
        max(0.0, 2 * n * (both * up_1 + neither * up_2 + only_a * down_1 + only_b * down_2))
    )
    if root < 0.05:
        return root
    log_odds = up_1 + up_2 - down_1 - down_2
    wald = log_odds * math.sqrt(n * both * neither * only_a * only_b / spread)
    return max(0.0, root + math.log(wald / root) / root)


@kernel
def rough_scores(
    values: np.ndarray, x: Variable, y: Variable, weights: np.ndarray, floor: float
) -> np.ndarray:
    """Score standardised `values` by `two_level_score`; cells that cannot reach `floor` get 0."""
    n, scores = x.sizes.sum(), np.zeros(values.shape)
    for s in range(len(values)):
        for t in range(len(values)):
            size, y_skewness = abs(values[s, t]), math.copysign(1, values[s, t]) * y.skewness[t]
            # Only a short tail gives a score well above the standardised value.
            reach = size * (1.2 + max(0.0, -x.skewness[s] * y_skewness / math.sqrt(n)) * 4)
            if weights[s, t] > 1 or (weights[s, t] and reach >= floor):
                score = two_level_score(size, x.skewness[s], y_skewness, n)
                scores[s, t] = reweighted(score, weights[s, t])
    return scores


@kernel
def sharpen_largest(
    scores: np.ndarray,
    values: np.ndarray,
    x: Variable,
    y: Variable,
    weights: np.ndarray,
    tolerance: float,
) -> None:
    """Replace the largest of the rough `scores` by its saddlepoint score, until one such is on top."""
    knot_values, knot_scores = np.empty(MAX_KNOTS), np.empty(MAX_KNOTS)
    flat, best = scores.reshape(-1), 0.0
    for _ in range(_SADDLEPOINT_ROUNDS):
        s, t = divmod(np.argmax(flat), len(scores))
        rough, value = scores[s, t], abs(values[s, t]) - tolerance
        if rough <= best:
            return
        a, b = (
            make_shape(x.scores[:, s].copy(), x.sizes),
            make_shape(y.scores[:, t].copy(), y.sizes),
        )
        b = b if values[s, t] > 0 else mirror(b)
        count, discrete = upper_tail(a, b, value, knot_values, knot_scores)
        score = interpolate(knot_values, knot_scores, 0, count - 1, discrete, value)
        score = reweighted(score, weights[s, t])
        best = max(best, score)
        for region in range(flat.size):  # ties can make many regions one and the same
            if abs(flat[region] - rough) < 1e-9:
                flat[region] = score
    for region in range(flat.size):
        flat[region] = min(flat[region], best)
