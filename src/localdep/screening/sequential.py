"""Test pairs that each have their own null, at a cost that grows only with their evidence.

A pair is permuted until a set number of replicates are at least as extreme (Besag and Clifford
1991). That p-value is valid at every level, and for noise it takes a few dozen replicates. A pair
too extreme for counting gets the tail bound.
"""

import math
from typing import NamedTuple

import numpy as np

from localdep.null.cell_tails.saddlepoint import log_normal_tail
from localdep.null.maximum.counted import TailBound, log_bound
from localdep.null.model import Variable, standardise
from localdep.null.permutation import deal, new_deck, random_word, rows_dealt
from localdep.runtime.compiling import kernel
from localdep.runtime.lanes import LANES, if_greater, load, splat, store
from localdep.screening.kernels import Columns, complete_rows, tally, tie_signature
from localdep.screening.moments import (
    describe_tails,
    entry_value,
    reweighted,
    rough_score,
    sharpen_largest,
)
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
    log_factorial: np.ndarray  # of 0, ..., n


class Effort(NamedTuple):
    """How long to permute."""

    hits: int
    most_replicates: int
    bound_below: float  # a pair whose tail bound is smaller is not permuted
    key: np.uint64


class Scored(NamedTuple):
    """One pair's regions."""

    n: int
    x: Variable
    y: Variable
    table: np.ndarray
    deviation: np.ndarray
    values: np.ndarray  # the table, standardised
    weights: np.ndarray
    tails: np.ndarray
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
    tails = describe_tails(x, y, layout.log_factorial)
    return Scored(x_codes.size, x, y, table, deviation, values, weights, tails, bound)


@kernel
def pvalue_each(columns: Columns, pairs: np.ndarray, layout: Layout, effort: Effort) -> np.ndarray:
    """Return a row for each pair: statistic, p-value, tail bound, and hits (-1 if not permuted)."""
    out = np.empty((len(pairs), 4))
    for i in range(len(pairs)):
        pair = _score_pair(columns, pairs[i], layout, np.int64(_COARSE))
        statistic = rough = _rough_statistic(pair)
        if log_bound(pair.bound, statistic) < math.log(_SHARPEN_BELOW):
            fine = _score_pair(columns, pairs[i], layout, np.int64(_FINE))
            statistic = _sharp_scores(fine, min(rough, 6.0) / 2, layout.tolerance).max()
        bound = min(1.0, math.exp(log_bound(pair.bound, statistic)))
        pvalue, hits = bound, -1
        if bound >= effort.bound_below:
            pvalue, hits = _permute(pair, rough, layout, effort)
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
    scores = np.zeros(pair.values.shape)
    for s in range(len(scores)):
        for t in range(len(scores)):
            value, weight = pair.values[s, t], pair.weights[s, t]
            tail = _tail(pair.tails, s, t, value)
            if weight > 1 or (weight and abs(value) >= entry_value(floor, tail)):
                skewness = pair.x.skewness[s], math.copysign(1, value) * pair.y.skewness[t]
                scores[s, t] = reweighted(rough_score(abs(value), tail, *skewness, pair.n), weight)
    sharpen_largest(scores, pair.values, pair.x, pair.y, pair.weights, tolerance)
    return scores


@kernel
def _tail(tails: np.ndarray, s: int, t: int, value: float) -> tuple[float, float, float, float]:
    i, j, side = np.uint64(s), np.uint64(t), np.uint64(value < 0)
    return tails[i, j, side, 0], tails[i, j, side, 1], tails[i, j, side, 2], tails[i, j, side, 3]


@kernel
def _rough_statistic(pair: Scored) -> float:
    """Return the largest score that a region reaches by `entry_value` and by `rough_score`.

    `_permute` applies the same two conditions to the replicates, so its count is exact.
    """
    values, weights, tails, best = pair.values, pair.weights, pair.tails, 0.0
    x_skewness, y_skewness = pair.x.skewness, pair.y.skewness
    first = np.argmax(np.abs(values)) // len(values)  # taken first, to raise the bar early
    for step in range(-1, len(values)):
        s = first if step < 0 else step
        for t in range(len(values)):
            value, weight = values[s, t], weights[s, t]
            if weight == 0:
                continue
            size, tail = abs(value), _tail(tails, s, t, value)
            low = reweighted(best, 1 / weight)
            if size < entry_value(low, tail):
                continue
            skewness = x_skewness[s], math.copysign(1, value) * y_skewness[t]
            high = rough_score(size, tail, *skewness, pair.n)
            if high <= low:
                continue
            if size >= entry_value(high, tail):
                low = high
            while high - low > 1e-9:
                middle = (low + high) / 2
                low, high = (middle, high) if size >= entry_value(middle, tail) else (low, middle)
            best = max(best, reweighted(low, weight))
    return best


@kernel
def _permute(pair: Scored, statistic: float, layout: Layout, effort: Effort) -> tuple[float, int]:
    """Deal until enough replicates reach `statistic`. Return the p-value and their number."""
    m, tails, deviation = len(pair.weights), pair.tails, pair.deviation
    x_skewness, y_skewness = pair.x.skewness, pair.y.skewness
    needed, upper, lower = np.empty((m, m)), np.full(m * m, np.inf), np.full(m * m, -np.inf)
    for s in range(m):
        for t in range(m):
            if pair.weights[s, t]:
                # A replicate equal to the data must count, however the two were rounded.
                needed[s, t] = score = reweighted(statistic, 1 / pair.weights[s, t]) - 1e-5
                upper[s * m + t] = entry_value(score, _tail(tails, s, t, 1.0)) * deviation[s, t]
                lower[s * m + t] = -entry_value(score, _tail(tails, s, t, -1.0)) * deviation[s, t]
    # The stream follows from the data alone: not from the pair's place, nor from the worker.
    x, y = pair.x.axis, pair.y.axis
    key = random_word(effort.key ^ tie_signature(x.counts)) ^ tie_signature(y.counts)
    deck = new_deck(x, y, layout.ramps.heights, layout.mixing, pair.weights, key)
    q, entered, hits = deck.q, np.empty((m, LANES)), 0

    def reaches(lane: int) -> bool:
        for s in range(m):
            for t in range(m if entered[s, lane] else 0):
                value = q[s * m + t, lane]
                if value > upper[s * m + t] or value < lower[s * m + t]:
                    size, tail = abs(value) / deviation[s, t], _tail(tails, s, t, value)
                    y_signed = math.copysign(1, value) * y_skewness[t]
                    if rough_score(size, tail, x_skewness[s], y_signed, pair.n) >= needed[s, t]:
                        return True
        return False

    for done in range(0, effort.most_replicates, LANES):
        deal(deck)
        for s in range(m):
            above = below = splat(0.0)
            for region in range(s * m, (s + 1) * m):
                values, at = load(q, region), np.uint64(region)
                above = if_greater(values, splat(upper[at]), splat(1.0), above)
                below = if_greater(splat(lower[at]), values, splat(1.0), below)
            store(entered, s, above + below)
        for lane in range(min(LANES, effort.most_replicates - done)):
            hits += reaches(lane)
            if hits == effort.hits:
                return hits / (done + lane + 1), hits
    return (1 + hits) / (1 + effort.most_replicates), hits
