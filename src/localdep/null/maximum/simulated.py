"""The null distribution of the largest local score, by permutation.

Each replicate is reduced to that one number at once, so memory does not grow with
replicates × cells.
"""

import math

import numpy as np
from scipy.special import ndtri

from localdep.null.cell_tails.table import Margins, interpolate, local_scores
from localdep.null.cell_tails.tabulate import all_orders
from localdep.null.model import NullModel
from localdep.null.permutation import Deck, deal, new_deck, rows_dealt
from localdep.null.settings import Settings, stream_key
from localdep.runtime.compiling import kernel
from localdep.runtime.lanes import LANES, if_greater, load, splat, store
from localdep.runtime.parallel import run_blocks

# Replicates move inward by less than the observed value does, so that on an atom they count as
# at least as extreme, however the two were rounded.
REPLICATE_SLACK = 0.5
_STEPS_PER_BLOCK = 10_000_000


def steps_per_replicate(model: NullModel) -> int:
    """Measure the cost of one replicate, in rows plus regions."""
    dealt = min(rows_dealt(model.x.axis.counts), rows_dealt(model.y.axis.counts))
    return int(dealt) + model.scales.weights.size


def enumerate_maxima(model: NullModel, margins: Margins) -> np.ndarray:
    """Return the largest score of every permutation."""
    x, y = (
        np.repeat(v.scores * v.deviation, v.sizes.astype(int), axis=0) for v in (model.x, model.y)
    )
    tables = x.T @ y[all_orders(model.n)] / model.n
    return local_scores(margins, tables, REPLICATE_SLACK).max(axis=(1, 2))


def simulate_maxima(
    model: NullModel, margins: Margins, n_resamples: int, settings: Settings
) -> np.ndarray:
    """Return the largest score of `n_resamples` random permutations."""
    x, y, weights = model.x.axis, model.y.axis, model.weights
    if rows_dealt(y.counts) < rows_dealt(x.counts):  # only x's largest block can be skipped
        x, y, weights = y, x, weights.T.copy()
        margins = margins._replace(
            deviation=margins.deviation.T.copy(), tail=margins.tail.transpose(1, 0, 2).copy()
        )
    heights, mixing = model.scales.partition.ramps.heights, model.scales.mixing
    # Any pair of levels is correct; near the usual maximum the fewest regions need a second look.
    usual = float(-ndtri(0.5 / (1 + weights.sum()) ** 0.8))
    ceiling = usual + 0.8
    lines = lines_above(margins, usual, ceiling)
    steps = steps_per_replicate(model)
    size = LANES * math.ceil(max(_STEPS_PER_BLOCK, 16 * model.n) / steps / LANES)

    def block(index: int) -> np.ndarray:
        deck = new_deck(x, y, heights, mixing, weights, stream_key(settings.seed, index))
        return largest_scores(deck, margins, lines, ceiling, min(size, n_resamples - index * size))

    blocks = range(math.ceil(n_resamples / size))
    return np.concatenate(
        run_blocks(
            block, blocks, n_jobs=settings.n_jobs, progress=settings.progress, label="Calibrating"
        )
    )


@kernel
def lines_above(margins: Margins, usual: float, ceiling: float) -> np.ndarray:
    """Give each region two lines in its value, the larger of which is at least its score.

    That holds for scores up to `ceiling`, and the lines are tightest near `usual`. Columns:
    slope and intercept above zero, then below.
    """
    values, scores = margins.values, margins.scores
    per_tail = np.empty((margins.discrete.size, 2))
    for tail in range(len(per_tail)):
        first, last = margins.start[tail], margins.start[tail + 1] - 1
        before, near, top = first, first + 1, first + 1
        while top < last and scores[top] < ceiling:
            top += 1
            near += scores[near] < usual + 0.1
            before += before + 1 < near and scores[before + 1] < usual - 0.1
        lowest = np.inf
        for low, high in ((first, top), (before, near)):  # for a convex and for a concave map
            slope = (scores[high] - scores[low]) / (values[high] - values[low])
            intercept = -np.inf
            for knot in range(first, top + 1):
                intercept = max(intercept, scores[knot] - slope * values[knot])
            height = intercept + slope * (values[before] + values[near]) / 2
            if height < lowest:
                lowest = height
                per_tail[tail, 0], per_tail[tail, 1] = slope, intercept + 1e-9
    tails, deviation = margins.tail.reshape(-1, 2), margins.deviation.reshape(-1)
    lines = np.zeros((deviation.size, 4))
    for region in range(deviation.size):
        for side in range(2):
            if tails[region, side] >= 0:
                slope, intercept = per_tail[tails[region, side]]
                lines[region, 2 * side] = (1 - 2 * side) * slope / deviation[region]
                lines[region, 2 * side + 1] = intercept
    return lines


@kernel
def largest_scores(
    deck: Deck, margins: Margins, lines: np.ndarray, ceiling: float, n_replicates: int
) -> np.ndarray:
    """Deal replicates and return each one's largest score.

    The lines are evaluated for all regions and lanes at once. Only the few regions whose line
    exceeds the best score found so far are looked up exactly.
    """
    q, tails, deviation = deck.q, margins.tail.reshape(-1), margins.deviation.reshape(-1)
    values, scores, start, discrete = (
        margins.values,
        margins.scores,
        margins.start,
        margins.discrete,
    )
    slack = REPLICATE_SLACK * margins.tolerance
    m = len(margins.deviation)
    bounds, row_bounds, leaders = np.empty_like(q), np.empty((m, LANES)), np.empty((1, LANES))
    out = np.empty(n_replicates)

    def exact(region: int, lane: int) -> float:
        value = q[region, lane]
        tail = tails[2 * region + (value < 0)]
        if tail < 0:
            return 0.0
        value = abs(value) / deviation[region] - slack
        return interpolate(values, scores, start[tail], start[tail + 1] - 1, discrete[tail], value)

    for done in range(0, n_replicates, LANES):
        deal(deck)
        highest, leader = splat(-np.inf), splat(0.0)
        for s in range(m):
            row_highest, row_leader = splat(-np.inf), splat(0.0)
            position = splat(float(s * m))
            for region in range(s * m, (s + 1) * m):
                value, at = load(q, region), np.uint64(region)
                above = value * splat(lines[at, 0]) + splat(lines[at, 1])
                below = value * splat(lines[at, 2]) + splat(lines[at, 3])
                bound = if_greater(above, below, above, below)
                store(bounds, region, bound)
                row_leader = if_greater(bound, row_highest, position, row_leader)
                row_highest = if_greater(bound, row_highest, bound, row_highest)
                position = position + splat(1.0)
            store(row_bounds, s, row_highest)
            leader = if_greater(row_highest, highest, row_leader, leader)
            highest = if_greater(row_highest, highest, row_highest, highest)
        store(leaders, 0, leader)
        for lane in range(min(LANES, n_replicates - done)):
            first = int(leaders[0, lane])
            best = exact(first, lane)
            bar = min(best, ceiling)
            for s in range(m):
                if row_bounds[s, lane] > bar:
                    for region in range(s * m, (s + 1) * m):
                        if bounds[np.uint64(region), lane] > bar and region != first:
                            best = max(best, exact(region, lane))
                            bar = min(best, ceiling)
            out[done + lane] = best
    return out
