"""The distribution of each score function over the rows: its levels and its moments."""

import math
from typing import NamedTuple

import numpy as np

from localdep.runtime.compiling import kernel
from localdep.statistic.regions import ScoreFunctions
from localdep.statistic.scores import BELOW, ROWS, TOTAL, Axes, group_scores

# The columns of ScoreDistributions.moments. All but STD describe the standardised function.
(
    START,  # its first row in `levels`
    STOP,
    STD,
    SKEWNESS,
    KURTOSIS,
    HIGH,  # the highest level
    LOW,
    BLUR,  # the mean squared distance to the nearer extreme level: 0 for an indicator
    OFF_HIGH,  # the number of rows below the highest level
    OFF_LOW,  # and above the lowest
    REPEATS,  # how many cells from this one on are the same function; 0 for the later of them
    SPACING,  # from the cell before
) = range(12)

# The quantiles of the cells that, with their mirror images, stand for all cells.
_PROBES = 0, 0.08, 0.25, 0.49
# The groups of rows, and for each function of each variable its span of them, its n and its mean.
_Flat = tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]


class ScoreDistributions(NamedTuple):
    """The score functions of several variables."""

    n: np.ndarray
    levels: np.ndarray  # rows of (standardised level, count), descending within each function
    moments: np.ndarray  # (variables, functions, 12)
    spacing: np.ndarray  # sqrt((1 - r) / (1 + r)) for the correlation r of neighbouring cells
    probes: np.ndarray  # some typical cells, the two end cells and the wide functions
    correlation: np.ndarray  # (variables, probes, probes), if there are wide functions or classes


def describe(axes: Axes, variables: np.ndarray, functions: ScoreFunctions) -> ScoreDistributions:
    """Centre and scale the score functions of some of the `axes`, and take their moments."""
    n, k, bounds = axes.n[variables], axes.k, axes.overlap_start[variables]
    groups, heights = axes.overlaps, np.abs(axes.heights[variables])
    spans = np.stack([bounds[:, :-1], bounds[:, 1:], groups[bounds[:, :-1], BELOW]], axis=-1)
    probes, correlation = np.arange(k), np.empty((n.size, 0, 0))
    if not axes.is_ordered:  # levels are taken as unrelated, which errs on the safe side
        correlation = np.broadcast_to(np.eye(k), (n.size, k, k))
    if functions.wide:
        cells = (np.array(_PROBES) * k).astype(int)
        cells = np.unique([cells, k - 1 - cells])
        probes = np.append(cells, k + np.arange(len(functions.wide)))
        coefficients = np.empty((n.size, probes.size, k))
        coefficients[:, : cells.size] = np.eye(k)[cells]
        coefficients[:, cells.size :] = functions.coefficients
        correlation, parts = np.empty((n.size, probes.size, probes.size)), [groups]
        spans = np.pad(spans, ((0, 0), (0, len(functions.wide)), (0, 0)))
        # Scores are padded to the longest variable's groups, so those of like length go together.
        lengths = np.log2(bounds[:, -1] - bounds[:, 0] + 256).astype(int)
        for own in (lengths == length for length in np.unique(lengths)):
            sizes, scores = group_scores(axes, variables[own], coefficients[own])
            correlation[own], offset = correlations(sizes, scores), sum(map(len, parts))
            wide, spans[own, k:] = _as_groups(sizes, scores[..., cells.size :], offset)
            parts.append(wide)
        groups = np.concatenate(parts)
        heights = np.pad(heights, ((0, 0), (0, len(functions.wide))), constant_values=1)

    spans = spans.astype(np.int64)
    levels = np.empty((int((spans[..., 1] - spans[..., 0] + 2).sum()), 2))
    moments, means = np.zeros((*heights.shape, SPACING + 1)), np.empty(heights.size)
    flat = groups, spans.reshape(-1, 3), n.repeat(heights.shape[1]), means
    _standardise(flat, levels, moments.reshape(-1, SPACING + 1))
    moments[..., SPACING] = np.inf
    if axes.is_ordered:
        _space_cells(flat, k, heights.shape[1], moments.reshape(-1, SPACING + 1))
    opens = moments[..., SPACING] > 0
    if functions.wide:  # beside wide functions, the end cells have weights of their own
        opens[:, [min(1, k - 1), k - 1]] = True
    moments[..., REPEATS][opens] = np.bincount(opens.cumsum())[1:]
    moments[..., STD] *= heights
    return ScoreDistributions(n, levels, moments, moments[:, 1:k, SPACING], probes, correlation)


def correlations(sizes: np.ndarray, scores: np.ndarray) -> np.ndarray:
    """Correlate the functions that `group_scores` evaluated. A constant one gets zeros."""
    shares = (sizes / sizes.sum(axis=1, keepdims=True))[:, None]
    centred = scores - shares @ scores
    centred *= np.sqrt(shares).transpose(0, 2, 1)
    covariance = centred.transpose(0, 2, 1) @ centred
    variance = covariance.diagonal(axis1=1, axis2=2)
    std = np.sqrt(np.where(variance > 1e-18, variance, np.inf))
    return np.clip(covariance / (std[:, :, None] * std[:, None, :]), -1, 1)


def _as_groups(sizes: np.ndarray, scores: np.ndarray, offset: int) -> tuple[np.ndarray, np.ndarray]:
    """Lay out wide functions as `Axes.overlaps` does the cells: descending, with their spans."""
    scores = scores.transpose(0, 2, 1)
    order = np.argsort(-scores, axis=-1, kind="stable")
    groups = np.zeros((*scores.shape, 4))
    groups[..., ROWS] = np.take_along_axis(sizes[:, None], order, axis=-1)
    groups[..., TOTAL] = groups[..., ROWS] * np.take_along_axis(scores, order, axis=-1)
    first = offset + np.arange(0, scores.size, sizes.shape[1]).reshape(scores.shape[:2])
    return groups.reshape(-1, 4), np.stack([first, first + sizes.shape[1], 0 * first], axis=-1)


@kernel
def _standardise(flat: _Flat, levels: np.ndarray, moments: np.ndarray) -> None:
    """A function is 1 in its span's count of rows, then takes its groups' shares, then is 0."""
    groups, spans, sizes, means = flat
    stop = 0
    for f in range(len(spans)):
        first, end, n = spans[f, 0], spans[f, 1], sizes[f] + 0.0
        start, left, mean = stop, n, 0.0
        for group in range(first - 1, end + 1):
            count, level = left, 0.0
            if group < first:
                count, level = spans[f, 2] + 0.0, 1.0
            elif group < end:
                count, level = groups[group, ROWS], groups[group, TOTAL]
            if count:
                level /= count if first <= group else 1.0
                if stop == start or levels[stop - 1, 0] - level > 1e-11:
                    levels[stop, 0], levels[stop, 1] = level, 0.0
                    stop += 1
                levels[stop - 1, 1] += count
                left, mean = left - count, mean + count * level
        mean, high, low = mean / n, levels[start, 0], levels[stop - 1, 0]
        second = third = fourth = blur = 0.0
        for i in range(start, stop):
            level, count = levels[i, 0], levels[i, 1]
            gap, near = level - mean, high - level if 2 * level > high + low else level - low
            square = count * gap * gap
            second += square
            third += square * gap
            fourth += square * gap * gap
            blur += count * near * near
        std = scale = 0.0
        if second > 1e-18 * n:
            std = math.sqrt(second / n)
            scale = 1 / std
        for i in range(start, stop):
            levels[i, 0] = (levels[i, 0] - mean) * scale
        row, per_variance, means[f] = moments[f], scale * scale, mean
        row[START], row[STOP], row[STD], row[BLUR] = start, stop, std, blur / n * per_variance
        row[SKEWNESS] = third / n * per_variance * math.sqrt(per_variance)
        row[KURTOSIS] = fourth / n * per_variance * per_variance
        row[HIGH], row[OFF_HIGH] = levels[start, 0], n - levels[start, 1]
        row[LOW], row[OFF_LOW] = levels[stop - 1, 0], n - levels[stop - 1, 1]


@kernel
def _space_cells(flat: _Flat, n_cells: int, n_functions: int, moments: np.ndarray) -> None:
    """Set the SPACING of each variable's cells from their correlation with the cell before."""
    groups, spans, sizes, means = flat
    for first in range(0, len(spans), n_functions):
        for f in range(first + 1, first + n_cells):
            this, before, group, n = moments[f], moments[f - 1], spans[f, 0], sizes[f]
            # The product of two neighbours is the first, except in a tie block that both reach.
            r, scale = means[f - 1] * (1 - means[f]), before[STD] * this[STD]
            if groups[group - 1, BELOW] == groups[group, BELOW]:
                r -= groups[group - 1, TOTAL] * (1 - groups[group, TOTAL] / groups[group, ROWS]) / n
            r = r / scale if scale else 0.0
            are_splits = (this[STOP] - this[START] == 2) & (before[STOP] - before[START] == 2)
            is_same = (r >= 1) | (are_splits & (this[OFF_HIGH] == before[OFF_HIGH]))
            this[SPACING] = 0.0 if is_same else math.sqrt((1 - r) / (1 + r))
