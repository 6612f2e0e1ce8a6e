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
) = range(11)

_PROBES = (
    0,
    0.08,
    0.25,
    0.49,
)  # quantiles of the cells that stand for all, with their mirror images


class ScoreDistributions(NamedTuple):
    """The score functions of several variables."""

    n: np.ndarray
    levels: np.ndarray  # rows of (standardised level, count), descending within each function
    moments: np.ndarray  # (variables, functions, 11)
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
        coefficients = np.vstack([np.eye(k)[cells], functions.coefficients])
        sizes, scores = group_scores(axes, variables, coefficients)
        correlation = correlations(sizes, scores)
        wide, wide_spans = _as_groups(sizes, scores[..., cells.size :], len(groups))
        groups, spans = np.concatenate([groups, wide]), np.concatenate([spans, wide_spans], axis=1)
        heights = np.pad(heights, ((0, 0), (0, len(functions.wide))), constant_values=1)

    spans = spans.astype(np.int64)
    levels = np.empty((int((spans[..., 1] - spans[..., 0] + 2).sum()), 2))
    moments = np.empty((*heights.shape, REPEATS + 1))
    _standardise(groups, spans, n, levels, moments)
    spacing = np.full((n.size, k - 1), np.inf)
    if axes.is_ordered:
        spacing = _spacing(axes, variables, moments[:, :k])
    moments[..., STD] *= heights
    moments[..., REPEATS] = _repeats(spacing, heights.shape[1])
    return ScoreDistributions(n, levels, moments, spacing, probes, correlation)


def correlations(sizes: np.ndarray, scores: np.ndarray) -> np.ndarray:
    """Correlate the functions that `group_scores` evaluated. A constant one gets zeros."""
    shares = (sizes / sizes.sum(axis=1, keepdims=True))[:, None]
    centred = scores - shares @ scores
    covariance = (centred.transpose(0, 2, 1) * shares) @ centred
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


def _spacing(axes: Axes, variables: np.ndarray, moments: np.ndarray) -> np.ndarray:
    """Correlate neighbouring cells. Their product is the first's share, except in a shared block."""
    opening = axes.overlap_start[variables, 1:-1]
    before, after = axes.overlaps[opening - 1], axes.overlaps[opening]
    shared = before[..., TOTAL] * (1 - after[..., TOTAL] / after[..., ROWS])
    shared *= (before[..., BELOW] == after[..., BELOW]) / axes.n[variables, None]
    means, std = axes.means[variables], np.where(moments[..., STD] > 0, moments[..., STD], np.inf)
    r = (means[:, :-1] * (1 - means[:, 1:]) - shared) / (std[:, :-1] * std[:, 1:])
    split = np.where(moments[..., STOP] - moments[..., START] == 2, moments[..., OFF_LOW], np.nan)
    r[split[:, :-1] == split[:, 1:]] = 1
    return np.sqrt(np.maximum(1 - r, 0) / (1 + r))


def _repeats(spacing: np.ndarray, n_functions: int) -> np.ndarray:
    opens = np.ones((len(spacing), n_functions), bool)
    k = spacing.shape[1] + 1
    opens[:, 1:k] = spacing > 0
    if n_functions > k:  # the end cells have weights of their own
        opens[:, [1, k - 1]] = True
    repeats, at = np.zeros(opens.size), np.flatnonzero(opens)
    repeats[at] = np.diff(at, append=opens.size)
    return repeats.reshape(opens.shape)


@kernel
def _standardise(
    groups: np.ndarray, spans: np.ndarray, sizes: np.ndarray, levels: np.ndarray, out: np.ndarray
) -> None:
    """A function is 1 in its span's count of rows, then takes its groups' shares, then is 0."""
    stop = 0
    for variable in range(spans.shape[0]):
        n = sizes[variable]
        for f in range(spans.shape[1]):
            start, left, mean = stop, float(n), 0.0
            for group in range(spans[variable, f, 0] - 1, spans[variable, f, 1] + 1):
                count, level = left, 0.0
                if group < spans[variable, f, 0]:
                    count, level = float(spans[variable, f, 2]), 1.0
                elif group < spans[variable, f, 1]:
                    count = groups[group, ROWS]
                    level = groups[group, TOTAL] / count if count else 0.0
                if count:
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
                second, third, fourth = (
                    second + square,
                    third + square * gap,
                    fourth + square * gap * gap,
                )
                blur += count * near * near
            std = math.sqrt(second / n) if second > 1e-18 * n else 0.0
            scale = 1 / std if std else 0.0
            for i in range(start, stop):
                levels[i, 0] = (levels[i, 0] - mean) * scale
            out[variable, f, START], out[variable, f, STOP], out[variable, f, STD] = (
                start,
                stop,
                std,
            )
            out[variable, f, HIGH], out[variable, f, LOW] = levels[start, 0], levels[stop - 1, 0]
            scale *= scale
            out[variable, f, SKEWNESS] = third / n * scale * math.sqrt(scale)
            out[variable, f, KURTOSIS] = fourth / n * scale * scale
            out[variable, f, BLUR] = blur / n * scale
            out[variable, f, OFF_HIGH] = n - levels[start, 1]
            out[variable, f, OFF_LOW] = n - levels[stop - 1, 1]
