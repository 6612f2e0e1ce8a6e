"""Test pairs that each have their own null, at a cost that grows only with their evidence.

A pair is permuted until a set number of replicates are at least as extreme (Besag and Clifford
1991). That p-value is valid at every level, and for noise it takes a few dozen replicates. A pair
too extreme for counting gets the tail bound.
"""

import math
from typing import NamedTuple

import numpy as np

from localdep.null.lanes import LANES, if_greater, load, splat, store
from localdep.null.model import Variable, standardise
from localdep.null.moments import quantile, reweighted, rough_scores, sharpen_largest
from localdep.null.pairs import Columns, complete_rows, tally, tie_signature
from localdep.null.permutation import Deck, deal, new_deck, random_word, rows_dealt
from localdep.null.pvalues import TailBound, log_bound
from localdep.null.saddlepoint import log_normal_tail
from localdep.statistic.compiled import kernel
from localdep.statistic.estimate import cell_means, with_extras
from localdep.statistic.partition import Ramps
from localdep.statistic.scores import place_blocks

_COARSE, _FINE = 128, 4096  # resolutions of the scores: for a first look, and for the tail
_SHARPEN_BELOW = 0.05


class Layout(NamedTuple):
    """What pairs with the same n have in common."""

    ramps: Ramps
    mixing: np.ndarray
    weights: np.ndarray
    tolerance: float


class Effort(NamedTuple):
    """How long to permute."""

    hits: int
    most_replicates: int
    bound_below: float  # a pair whose tail bound is smaller is not permuted
    key: np.uint64


class Scored(NamedTuple):
    """One pair's regions."""

    x: Variable
    y: Variable
    table: np.ndarray
    deviation: np.ndarray
    values: np.ndarray  # the table, standardised
    weights: np.ndarray
    bound: TailBound


@kernel
def _score_pair(columns: Columns, pair: np.ndarray, layout: Layout, resolution: int) -> Scored:
    x_codes, y_codes, x_counts, y_counts = complete_rows(columns, pair[0], pair[1])
    if rows_dealt(y_counts) < rows_dealt(x_counts):  # only x's largest block can be skipped
        x_codes, y_codes, x_counts, y_counts = y_codes, x_codes, y_counts, x_counts
    (cell, fraction, heights), k = layout.ramps, layout.ramps.heights.size
    x = standardise(place_blocks(x_counts, cell, fraction, k), heights, layout.mixing, resolution)
    y = standardise(place_blocks(y_counts, cell, fraction, k), heights, layout.mixing, resolution)
    table = with_extras(cell_means(x.axis, y.axis, x_codes, y_codes, heights), layout.mixing)
    deviation, values, weights = np.empty_like(table), np.zeros_like(table), np.zeros_like(table)
    scale, total_weight = 1 / math.sqrt(x_codes.size - 1), 0.0
    for s in range(len(table)):
        for t in range(len(table)):
            deviation[s, t] = x.deviation[s] * y.deviation[t] * scale
            if deviation[s, t] > 0:
                values[s, t], weights[s, t] = table[s, t] / deviation[s, t], layout.weights[s, t]
                total_weight += weights[s, t]
    bound = TailBound(x.spacing, y.spacing, total_weight - k * k)
    return Scored(x, y, table, deviation, values, weights, bound)


@kernel
def pvalue_each(columns: Columns, pairs: np.ndarray, layout: Layout, effort: Effort) -> np.ndarray:
    """Return a row for each pair: statistic, p-value, tail bound, and hits (-1 if not permuted)."""
    out = np.empty((len(pairs), 4))
    for i in range(len(pairs)):
        pair = _score_pair(columns, pairs[i], layout, np.int64(_COARSE))
        quick = _quick_statistic(pair)
        statistic = rough_scores(pair.values, pair.x, pair.y, pair.weights, quick - 0.5).max()
        if log_bound(pair.bound, statistic) < math.log(_SHARPEN_BELOW):
            fine = _score_pair(columns, pairs[i], layout, np.int64(_FINE))
            statistic = _sharp_scores(fine, statistic - 2, layout.tolerance).max()
        bound = min(1.0, math.exp(log_bound(pair.bound, statistic)))
        pvalue, hits = bound, -1
        if bound >= effort.bound_below:
            pvalue, hits = _permute(pair, quick, layout, effort)
            pvalue = max(pvalue, min(1.0, 2 * math.exp(log_normal_tail(statistic))))
        out[i, 0], out[i, 1], out[i, 2], out[i, 3] = statistic, pvalue, bound, hits
    return out


@kernel
def flag_each(
    columns: Columns, pairs: np.ndarray, layout: Layout, levels: np.ndarray
) -> np.ndarray:
    """Tally each pair's regions whose tail bound is at most its level."""
    out = np.zeros((len(pairs), 4), np.int64)
    for i in range(len(pairs)):
        pair = _score_pair(columns, pairs[i], layout, np.int64(_FINE))
        low, high = 0.0, 40.0
        for _ in range(20):
            middle = (low + high) / 2
            if log_bound(pair.bound, middle) > math.log(levels[i]):
                low = middle
            else:
                high = middle
        scores = _sharp_scores(pair, low - 1, layout.tolerance)
        tally(pair.table, scores, low, layout.mixing, out[i])
    return out


@kernel
def _sharp_scores(pair: Scored, floor: float, tolerance: float) -> np.ndarray:
    scores = rough_scores(pair.values, pair.x, pair.y, pair.weights, floor)
    sharpen_largest(scores, pair.values, pair.x, pair.y, pair.weights, tolerance)
    return scores


@kernel
def _moments(x: Variable, y: Variable, n: float) -> tuple[np.ndarray, np.ndarray]:
    """Return the skewness and the excess kurtosis of every region, to order 1/n."""
    m, root = x.skewness.size, 1 / math.sqrt(n)
    skewness, excess = np.empty((m, m)), np.empty((m, m))
    for s in range(m):
        a, b = x.skewness[s] * root, (x.kurtosis[s] - 3) / n
        for t in range(m):
            skewness[s, t], excess[s, t] = a * y.skewness[t], b * (y.kurtosis[t] - 3) - 6 / n
    return skewness, excess


@kernel
def _quick_statistic(pair: Scored) -> float:
    """Return the largest score by `quantile`, which the replicates are then measured against."""
    skewness, excess = _moments(pair.x, pair.y, pair.x.sizes.sum())
    values, weights, best = pair.values, pair.weights, 0.0
    # The largest value first, so that few others need their quantile inverted.
    first = divmod(np.argmax(np.abs(values)), len(values))
    for region in range(-1, values.size):
        s, t = first if region < 0 else divmod(region, len(values))
        if weights[s, t] == 0:
            continue
        size, skew = abs(values[s, t]), math.copysign(1, values[s, t]) * skewness[s, t]
        low, high = reweighted(best, 1 / weights[s, t]), 12.0
        if size > quantile(low, skew, excess[s, t]):
            for _ in range(32):
                middle = (low + high) / 2
                if size > quantile(middle, skew, excess[s, t]):
                    low = middle
                else:
                    high = middle
            best = max(best, reweighted(low, weights[s, t]))
    return best


@kernel
def _permute(pair: Scored, score: float, layout: Layout, effort: Effort) -> tuple[float, int]:
    skewness, excess = _moments(pair.x, pair.y, pair.x.sizes.sum())
    skewness, excess = skewness.reshape(-1), excess.reshape(-1)
    weights, deviation = pair.weights.reshape(-1), pair.deviation.reshape(-1)
    lower, upper = np.full(weights.size, -np.inf), np.full(weights.size, np.inf)
    for region in range(weights.size):
        if weights[region]:
            own = reweighted(score, 1 / weights[region])
            above = quantile(own, skewness[region], excess[region])
            below = quantile(own, -skewness[region], excess[region])
            upper[region] = (above - layout.tolerance) * deviation[region]
            lower[region] = (layout.tolerance - below) * deviation[region]
    # The stream follows from the data alone: not from the pair's place, nor from the worker.
    x, y = pair.x.axis, pair.y.axis
    key = random_word(effort.key ^ tie_signature(x.counts)) ^ tie_signature(y.counts)
    deck = new_deck(x, y, layout.ramps.heights, layout.mixing, pair.weights, key)
    return count_crossings(deck, lower, upper, effort.hits, effort.most_replicates)


@kernel
def count_crossings(
    deck: Deck, lower: np.ndarray, upper: np.ndarray, enough: int, most_replicates: int
) -> tuple[float, int]:
    """Deal until `enough` replicates cross a surface. Return the p-value and the crossings."""
    q, crossed, hits = deck.q, np.empty((1, LANES)), 0
    for done in range(0, most_replicates, LANES):
        deal(deck)
        above = below = splat(0.0)
        for region in range(len(q)):
            value = load(q, region)
            above = if_greater(value, splat(upper[region]), splat(1.0), above)
            below = if_greater(splat(lower[region]), value, splat(1.0), below)
        store(crossed, 0, above + below)
        for lane in range(min(LANES, most_replicates - done)):
            hits += crossed[0, lane] > 0
            if hits == enough:
                return hits / (done + lane + 1), hits
    return (1 + hits) / (1 + most_replicates), hits
