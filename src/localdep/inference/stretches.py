"""How far does each run of one pair reach, and which rows show its two ends?"""

from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from localdep.inference.trend_bins import middle_ranks
from localdep.inference.trends import INTERVALS, Course, Runs, shares_of_alpha
from localdep.null.maximum.rule import SMALLEST_PVALUE

_AS_GOOD = 6.0  # a ramp fits as well as the best one if its chi-square is within this much
_NEAR_TURN = 2  # bins
_RARE = 0.25  # of the rows of a stretch's average bin: a smaller one ends it only if y still moves
# Among this many bins, a stretch has a cliff if all means before some step lie apart from all after
# it: by a third of its move, by this share of all rows, and by so many standard errors.
_CLIFF_BINS, _CLIFF_HEIGHT, _CLIFF_ERRORS = 28, 0.25, 4
_END_ROWS, _END_SHARES = 10, (0.08, 0.15, 0.3, 0.5)  # of a stretch, tried in turn


class Stretch(NamedTuple):
    """Bins of x over which y moves one way. Every range of bins includes both its ends."""

    direction: int
    bins: tuple[int, int]
    start: tuple[int, int]  # the bins whose rows show where y starts
    end: tuple[int, int]
    pvalue: float
    cliff: int | None  # the last bin before a step that makes most of the move


def stretches_of(
    course: Course, runs: Runs, n_bins: int, inflation: float, alpha: float
) -> list[Stretch]:
    """Part the only pair's runs at their turns, and widen each as far as y keeps moving."""
    listed = [run for run in np.concatenate(runs).T.tolist() if run[0]]
    groups = [list(group) for _, group in groupby(listed, key=lambda run: run[0])]
    cores = [(group[0][0], group[0][1], group[-1][2]) for group in groups]
    sizes, means, noise = course.sizes[0], course.means[0], course.noise[0] * inflation
    errors, filled = np.sqrt(noise / np.maximum(sizes, 1e-9)), np.flatnonzero(sizes).tolist()
    turns = [filled[0]]
    for (sign, first, _), (_, _, last) in pairwise(cores):
        first = max(first, turns[-1]) + 1
        turns.append(first + int((sign * means - errors)[first : max(last, first + 1)].argmax()))

    found, limits = [], pairwise([*turns, filled[-1]])
    for (sign, first, last), (low, high) in zip(cores, limits, strict=False):
        own = np.array([at for at in filled if low <= at <= high])
        if own.size < 2:
            continue
        ramp = own[_widest_ramp(sizes[own], sign * means[own], noise)]
        ends = [min(ramp[0], first), max(ramp[1], last)]
        for side, (limit, step) in enumerate(((low, -1), (high, 1))):
            if limit in turns[1:] and abs(ends[side] - limit) <= _NEAR_TURN:
                ends[side] = limit
            else:
                way = own[::step][own[::step] * step > ends[1 - side] * step]
                at = int(np.count_nonzero(way * step <= ends[side] * step)) - 1
                if at >= 0:
                    ends[side] = way[_settle(at, sizes[way], step * sign * means[way], errors[way])]
        own = own[(own >= ends[0]) & (own <= ends[1])]
        if own.size < 2:
            continue
        rise, at = sign * means[own], own.tolist()
        start, end = _ends(sizes[own], rise, noise)
        pvalue = _pvalue(sign * course.z[0], (at[0], at[-1]), n_bins, alpha)
        gaps = np.minimum.accumulate(rise[::-1])[::-1][1:] - np.maximum.accumulate(rise)[:-1]
        step = int(gaps.argmax())
        error = np.hypot(*errors[own[step : step + 2]])
        least = max(np.ptp(rise) / 3, _CLIFF_HEIGHT, _CLIFF_ERRORS * error)
        cliff = at[step] if n_bins >= _CLIFF_BINS and gaps[step] > least else None
        windows = (at[0], at[-1]), (at[0], at[start]), (at[end], at[-1])
        found.append(Stretch(sign, *windows, pvalue, cliff))
    return found


def _settle(at: int, sizes: np.ndarray, means: np.ndarray, errors: np.ndarray) -> int:
    """Move the top end of a rise on while y still rises, or back from where it has fallen."""
    while at + 1 < means.size and means[at + 1] - means[at] > np.hypot(*errors[at : at + 2]):
        at += 1
    sure = means - errors
    while at and sizes[at] < _RARE * sizes[:at].mean() and sure[at] < sure[:at].max():
        at -= 1
    peak = at // 2 + int(sure[at // 2 : at + 1].argmax())
    return peak if means[peak] - means[at] > 2 * np.hypot(errors[peak], errors[at]) else at


def _widest_ramp(sizes: np.ndarray, means: np.ndarray, noise: float) -> np.ndarray:
    """Fit lines that are flat, then rise, then are flat. Return the widest rise that fits well."""
    places, ends = middle_ranks(sizes), np.array(np.triu_indices(sizes.size, 1))
    ramps = np.clip(places, *places[ends][:, :, None])
    ramps -= (ramps @ sizes / sizes.sum())[:, None]
    fits = np.maximum(ramps @ (sizes * means), 0) ** 2 / (ramps**2 @ sizes)
    # What the best ramp misses counts as noise, unless it is too much to be that.
    missed = sizes @ (means - np.average(means, weights=sizes)) ** 2 - fits.max()
    noise = max(noise, (missed < fits.max()) * missed / max(sizes.size - 3, 1), 1e-9 * fits.max())
    good = ends[:, fits >= fits.max() - _AS_GOOD * noise]
    return np.array([good[0].min(), good[1].max()])


def _ends(sizes: np.ndarray, means: np.ndarray, noise: float) -> tuple[int, int]:
    """Find the inner bin of each end of a rise: the ends grow until they clearly differ."""
    from_start, from_end = np.cumsum(sizes), np.cumsum(sizes[::-1])
    for share in _END_SHARES:
        rows = min(max(_END_ROWS, share * from_start[-1]), from_start[-1] / 2)
        # An end stops short of a bin that would swamp it.
        start, end = (
            int(np.abs(np.log(total[:-1] / rows)).argmin()) for total in (from_start, from_end)
        )
        end = max(sizes.size - 1 - end, start + 1)
        low, high = slice(start + 1), slice(end, None)
        before, after = (np.average(means[own], weights=sizes[own]) for own in (low, high))
        if after - before > 3 * np.sqrt(noise / sizes[low].sum() + noise / sizes[high].sum()):
            break
    return start, end


def _pvalue(z: np.ndarray, bins: tuple[int, int], n_bins: int, alpha: float) -> float:
    """Return the best adjusted p-value of the significant rises that lie most nearly in `bins`."""
    shares, (first, last) = shares_of_alpha()[n_bins], np.minimum(INTERVALS, n_bins - 1).T
    pvalues = np.where(shares > 0, 2 * ndtr(-z) / np.maximum(shares, 1e-9), 1)
    outside = np.maximum(bins[0] - first, 0) + np.maximum(last - bins[1], 0)
    best = np.lexsort([pvalues, outside, pvalues > alpha])[0]
    return float(np.clip(pvalues[best], SMALLEST_PVALUE, 1))
