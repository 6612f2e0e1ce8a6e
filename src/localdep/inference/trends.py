"""Where does y surely rise with x, and where does it fall? For one pair or for many.

Inside each interval of x's bins, the rank of y is tested against the rank of x. The intervals share
alpha in a union bound, so each significant one proves that y's mean rank moves that way somewhere
inside it, whatever happens elsewhere. With covariates, rows are compared only inside their stratum.

`python benchmarks/bench_effects.py directions` shows how often a direction is false.
"""

from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from localdep.inference.trend_bins import MOST_BINS, WIDTH, Binned, middle_ranks
from localdep.null.within_strata import Strata
from localdep.runtime.compiling import kernel

_LENGTHS = (2, 3, 4, 6, 8, 12, 16, 24)
_WHOLE_SHARE = 0.25  # of alpha; the lengths share the rest equally
_FAN, _MOST_FAN = 0.8, 0.6  # see `_add_contrasts`; set on the fans of the benchmark
_ROWS_FOR_MEDIAN = 20
_MARGIN = 1.5  # standard errors by which the spread must move more than the level
# The first and the last bin of each interval, shortest first. The last interval is all of x.
INTERVALS = np.array(
    [(first, first + size - 1) for size in _LENGTHS for first in range(WIDTH - size + 1)]
    + [(0, WIDTH - 1)]
)
_PLACES = np.full((WIDTH, WIDTH), -1)
_PLACES[tuple(INTERVALS.T)] = np.arange(len(INTERVALS))


class Course(NamedTuple):
    """How a score of y, its rank or its distance from the median, runs along x in several pairs."""

    sizes: np.ndarray  # (pairs, WIDTH): the rows in each bin of x
    means: np.ndarray  # the score's mean in each bin, beyond the covariates, less its overall mean
    noise: np.ndarray  # the variance of the score about those means
    explained: np.ndarray  # the share of its variance that the bins explain, less chance
    z: np.ndarray  # (pairs, intervals)
    slope: np.ndarray  # each interval's slope, scaled to be the root of a sum of squares
    correlation: np.ndarray  # of the score with the rank of x

    def take(self, pairs: np.ndarray) -> "Course":
        """Keep the pairs at some positions."""
        return Course(*(values[pairs] for values in self))


class Runs(NamedTuple):
    """The runs of significant intervals of one sign, in the order of x. Each is (pairs, WIDTH)."""

    sign: np.ndarray  # 0 after the last run
    first: np.ndarray  # the first bin
    last: np.ndarray


def level_of(binned: Binned) -> Course:
    """Follow the mean rank of y along x."""
    ranks = middle_ranks(np.ones(WIDTH) @ binned.counts)
    moments = binned.counts @ np.stack([np.ones_like(ranks), ranks, ranks * ranks], axis=2)
    return _course(binned, moments, [own and own.ranks[1] for own in binned.rows])


def spread_of(binned: Binned, level: Course) -> Course:
    """Follow the distance of y's rank from its median along x. `binned` has been `adjusted`.

    Where the level moves, an increasing transform of y can make its spread grow or shrink at will.
    So an interval counts only if the spread moves clearly more than the level: then the low values
    fall while the high ones rise, which holds on every scale.
    """
    counts, ranks = binned.counts, middle_ranks(binned.counts.sum(axis=1))
    # A small bin takes its median from its neighbours too.
    padded = np.pad(counts, [(0, 0), (1, 1), (0, 0)])
    near = counts + (padded[:, :-2] + padded[:, 2:]) * (level.sizes < _ROWS_FOR_MEDIAN)[:, :, None]
    below = np.cumsum(near, axis=2)
    sizes = below[:, :, -1:]
    middles = np.hstack([(2 * below > sizes).argmax(axis=2), (2 * below >= sizes).argmax(axis=2)])
    median = np.take_along_axis(ranks, middles, axis=1).reshape(-1, 2, WIDTH).mean(axis=1)
    distance = np.abs(ranks[:, None] - median[:, :, None])
    distance *= sizes / np.maximum(sizes - 1, 1)  # few rows lie close to their own median
    moments = np.stack([(counts * distance**power).sum(axis=2) for power in range(3)], axis=2)
    scores = [own and distance[p][tuple(own.bins)] for p, own in enumerate(binned.rows)]
    spread = _course(binned, moments, scores)

    # The sum of squares by which the level moves in each interval: along a line, or in any way.
    n_bins, squares = movement(level, *INTERVALS.T)
    chance = (level.noise * binned.inflation)[:, None] * (n_bins + 4 * np.sqrt(2 * n_bins))
    moved = np.maximum(level.slope**2 * (np.abs(level.z) > 2), squares - chance)
    least = spread.slope * (1 - _MARGIN / np.maximum(np.abs(spread.z), _MARGIN))
    return spread._replace(z=spread.z * (least**2 > moved))


def movement(level: Course, first: np.ndarray, last: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Count the filled bins of some intervals, and return the sum of squares between them."""
    terms = level.sizes > 0, *(level.sizes * level.means**power for power in range(3))
    sums = np.pad(np.cumsum(terms, axis=2), [(0, 0), (0, 0), (1, 0)])
    pair = np.arange(len(level.sizes))[:, None]
    n_bins, n, total, squares = sums[:, pair, last + 1] - sums[:, pair, first]
    return n_bins, squares - total**2 / np.maximum(n, 1)


def adjusted(binned: Binned, level: Course) -> Binned:
    """Bin y afresh, less what the covariates give, in the pairs that have any."""
    if not any(binned.rows):
        return binned
    counts, rows = binned.counts.copy(), list(binned.rows)
    for p, own in enumerate(rows):
        if own is not None and own.strata.order.size:
            fitted = level.means[p, own.bins[0]]
            ranks = (fitted + own.strata.residuals((own.ranks[1] - fitted)[:, None])[:, 0]).round(9)
            cuts = np.sort(ranks)[np.arange(1, MOST_BINS) * ranks.size // MOST_BINS]
            bins = np.array([own.bins[0], np.searchsorted(cuts, ranks)])
            counts[p] = np.bincount(bins[0] * WIDTH + bins[1], None, WIDTH**2).reshape(WIDTH, -1)
            rows[p] = own._replace(bins=bins)
    return binned._replace(counts=counts, rows=rows)


def find_runs(z: np.ndarray, n_bins: np.ndarray, alpha: float) -> Runs:
    """Keep the significant intervals that hold no shorter one, and join neighbours of one sign."""
    runs = np.zeros((3, len(z), WIDTH), np.int64)
    scratch = np.empty(WIDTH, np.int64), np.empty(WIDTH, np.int64)
    _join(z, n_bins.copy(), _critical_values(alpha), INTERVALS, *scratch, runs)
    return Runs(*runs)


@cache
def shares_of_alpha() -> np.ndarray:
    """Return each interval's share of alpha, with a row for each number of bins."""
    n_bins, length = np.arange(WIDTH + 1)[:, None], np.diff(INTERVALS)[:, 0] + 1
    n_lengths = (np.array(_LENGTHS) < n_bins).sum(axis=1, keepdims=True)
    is_tested = (INTERVALS[:, 1] < n_bins) & (length < n_bins)
    shares = is_tested * (1 - _WHOLE_SHARE) / np.maximum(n_lengths * (n_bins - length + 1), 1)
    shares[:, -1] = 1 - shares.sum(axis=1)
    return shares


@lru_cache(maxsize=8)
def _critical_values(alpha: float) -> np.ndarray:
    return -ndtri(alpha * shares_of_alpha() / 2)


def _course(binned: Binned, moments: np.ndarray, scores: list) -> Course:
    """Test every interval, from each bin's rows, sum and sum of squares; or from rows' `scores`."""
    sizes, totals, squares = moments.transpose(2, 0, 1)
    n, places, n_bins = sizes.sum(axis=1), middle_ranks(sizes), binned.n_bins[:, 0].copy()
    sums = np.zeros((len(n), 4, len(INTERVALS)))
    mean = totals.sum(axis=1) / np.maximum(n, 1)
    means = totals / np.maximum(sizes, 1) - mean[:, None]
    between, total = (sizes * means**2).sum(axis=1), squares.sum(axis=1) - n * mean**2
    weights = 12 * total / np.maximum(n, 1)  # 1 for untied ranks, and near 0 for a rare flag
    _add_contrasts(moments[:, None], places, n_bins, weights, _PLACES, sums)
    for p, rows in enumerate(binned.rows):
        if rows is not None and rows.strata.order.size:
            (groups, _), _, strata = rows
            residuals, own = strata.residuals(scores[p][:, None])[:, 0], slice(p, p + 1)
            sums[p], weights[p] = 0, 12 * residuals.var() * strata.sizes.max() / residuals.size
            for piece in strata.pieces():
                at, cells = _cells(piece, groups, WIDTH)
                powers = None, residuals[at], residuals[at] ** 2
                found = [np.bincount(cells, each, piece.sizes.size * WIDTH) for each in powers]
                moments = np.stack(found, axis=1).reshape(1, -1, WIDTH, 3)
                _add_contrasts(moments, places[own], n_bins[own], weights[own], _PLACES, sums[own])
            left = beyond_strata(groups, residuals, strata)
            means[p] = np.bincount(groups, left, WIDTH) / np.maximum(sizes[p], 1)
            between[p], total[p] = means[p, groups] @ residuals, residuals @ residuals
            n[p] -= rows.strata.sizes.size - 1

    covariance, x_squares = sums[:, 0], sums[:, 1] + 1e-30
    # The first variance is that of a permutation. The second holds if the spread changes along x,
    # and keeps a handful of rare values from looking like a trend.
    variance = np.maximum(sums[:, 2], sums[:, 3]) * binned.inflation[:, None] + 1e-10 * x_squares
    slope, total = covariance / np.sqrt(x_squares), np.maximum(total, 1e-9)
    free = np.count_nonzero(sizes, axis=1) - 1
    noise = np.maximum(total - between, 1e-9) / np.maximum(n - 1 - free, 1)
    correlation = slope[:, -1] / np.sqrt(total)
    explained = np.maximum((between - free * noise) / total, correlation**2)
    z = covariance / np.sqrt(variance)
    return Course(sizes, means, noise, explained, z, slope, correlation)


def beyond_strata(groups: np.ndarray, scores: np.ndarray, strata: Strata) -> np.ndarray:
    """Subtract from each row's score the effect of its stratum, fitted beside that of its group.

    The strata's plain means would not do: what is left saws up and down where strata differ in x.
    """
    sizes = np.bincount(groups)
    # The small ridge settles groups that share no stratum with the others.
    normal = np.diag(sizes * (1 + 1e-6) + 1e-6)
    for piece in strata.pieces():
        cells = _cells(piece, groups, sizes.size)[1]
        counts = np.bincount(cells, None, piece.sizes.size * sizes.size).reshape(-1, sizes.size)
        normal -= counts.T @ (counts / piece.sizes[:, None])
    totals = np.bincount(groups, strata.residuals(scores[:, None])[:, 0])
    fitted = np.linalg.solve(normal, totals)[groups]
    return scores.mean() + fitted + strata.residuals((scores - fitted)[:, None])[:, 0]


def _cells(piece: Strata, groups: np.ndarray, width: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the rows of some strata, and the place of each in a (strata, `width`) table."""
    rows = piece.order[piece.start[0] : piece.start[-1]]
    return rows, np.repeat(np.arange(piece.sizes.size) * width, piece.sizes) + groups[rows]


@kernel
def _add_contrasts(
    moments: np.ndarray,
    places: np.ndarray,
    n_bins: np.ndarray,
    weights: np.ndarray,
    interval_at: np.ndarray,
    sums: np.ndarray,
) -> None:
    """Add each interval's covariance, x's sum of squares, and two variances of the covariance.

    `moments` is (pairs, strata, bins, 3). Where y fans out, the error of its ranks adds to the
    variance, by an amount that grows with the trend in y's squares. `weights` scales that amount.
    """
    for p in range(moments.shape[0]):
        for stratum in range(moments.shape[1]):
            for first in range(n_bins[p] - 1):
                # Sums over the rows of 1, y and y², each also times x and times x².
                n = x = xx = y = xy = xxy = yy = xyy = xxyy = 0.0
                for last in range(first, n_bins[p]):
                    at, rows = places[p, last] - places[p, first], moments[p, stratum, last, 0]
                    total, squares = moments[p, stratum, last, 1], moments[p, stratum, last, 2]
                    n, x, xx = n + rows, x + rows * at, xx + rows * at * at
                    y, xy, xxy = y + total, xy + total * at, xxy + total * at * at
                    yy, xyy, xxyy = yy + squares, xyy + squares * at, xxyy + squares * at * at
                    i = interval_at[first, WIDTH - 1 if last - first + 1 == n_bins[p] else last]
                    if i < 0 or n < 2:
                        continue
                    u, v, per_row = x / n, y / n, 1 / (n - 1)
                    x_squares = max(xx - u * x, 0.0)
                    both = xxyy - 2 * u * xyy + u * u * yy + v * v * x_squares
                    both -= 2 * v * (xxy - 2 * u * xy + u * u * y)
                    sums[p, 0, i] += (xy - u * y) * (x_squares > 1e-12 * xx)
                    sums[p, 1, i] += x_squares
                    y_squares = max(yy - v * y, 0.0)
                    permuted = x_squares * y_squares * per_row
                    fan = (xyy - u * yy - 2 * v * (xy - u * y)) ** 2 / (y_squares + 1e-12)
                    added = weights[p] * min(_FAN * fan, _MOST_FAN * permuted)
                    sums[p, 2, i] += permuted + added
                    sums[p, 3, i] += both * n * per_row + added


@kernel
def _join(
    z: np.ndarray,
    n_bins: np.ndarray,
    critical: np.ndarray,
    intervals: np.ndarray,
    nearest_end: np.ndarray,
    owner: np.ndarray,
    runs: np.ndarray,
) -> None:
    for p in range(z.shape[0]):
        for b in range(WIDTH):
            nearest_end[b], owner[b] = WIDTH, -1
        # Each step from a bin to the next goes to the shortest interval over it, or the surer.
        for i in range(z.shape[1]):
            first, last = intervals[i, 0], intervals[i, 1]
            if nearest_end[first] <= last or abs(z[p, i]) <= critical[n_bins[p], i]:
                continue
            for b in range(first + 1):
                nearest_end[b] = min(nearest_end[b], last)
            for b in range(first, min(last, n_bins[p] - 1)):
                j = owner[b]
                is_as_short = intervals[j, 1] - intervals[j, 0] == last - first
                if j < 0 or (is_as_short and abs(z[p, i]) > abs(z[p, j])):
                    owner[b] = i
        run = -1
        for b in range(WIDTH):
            if owner[b] >= 0:
                sign = 1 if z[p, owner[b]] > 0 else -1
                if run < 0 or runs[0, p, run] != sign:
                    run += 1
                    runs[0, p, run], runs[1, p, run] = sign, b
                runs[2, p, run] = b + 1
