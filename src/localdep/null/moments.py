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
    moments = np.empty((*heights.shape, SPACING + 1))
    _standardise(groups, spans, n, k if axes.is_ordered else 0, levels, moments)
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
def _standardise(
    groups: np.ndarray,
    spans: np.ndarray,
    sizes: np.ndarray,
    n_cells: int,
    levels: np.ndarray,
    out: np.ndarray,
) -> None:
    """A function is 1 in its span's count of rows, then takes its groups' shares, then is 0.

    The first `n_cells` functions are neighbouring cells.
    """
    stop = 0
    for variable in range(spans.shape[0]):
        n, opener, mean_before, std_before, split_before = sizes[variable], 0, 0.0, 0.0, 0.0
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

            spacing, split = math.inf, levels[start, 1] if stop - start == 2 else 0.0
            if 0 < f < n_cells:  # their product is the first's share, except in a shared block
                group, r = spans[variable, f, 0], mean_before * (1 - mean)
                if groups[group - 1, BELOW] == groups[group, BELOW]:
                    beyond = 1 - groups[group, TOTAL] / groups[group, ROWS]
                    r -= groups[group - 1, TOTAL] * beyond / n
                r = r / (std_before * std) if std_before * std else 0.0
                is_same = r >= 1 or (split > 0 and split == split_before)
                spacing = 0.0 if is_same else math.sqrt((1 - r) / (1 + r))
            # Beside wide functions, the end cells have weights of their own.
            is_end = spans.shape[1] > n_cells and (f == 1 or f == n_cells - 1)
            opener = f if spacing > 0 or is_end else opener
            out[variable, f, SPACING], out[variable, f, REPEATS] = spacing, 0.0
            out[variable, opener, REPEATS] += 1
            mean_before, std_before, split_before = mean, std, split
