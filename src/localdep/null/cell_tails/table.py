"""Each region's map from its value to a local p-value, carried as a normal score.

The maps are fixed before any replicate is drawn, so the test is exact whatever their accuracy;
accuracy only decides how evenly the regions share the error.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import log_ndtr, ndtri_exp

from localdep.null.cell_tails.saddlepoint import EVERY_ATOM_UP_TO
from localdep.runtime.compiling import kernel


class Margins(NamedTuple):
    """Increasing piecewise-linear maps from standardised value to weighted normal score."""

    deviation: np.ndarray  # (functions, functions): the unit of each region's value
    tail: np.ndarray  # (functions, functions, 2): the map above and below zero; -1 if untested
    start: np.ndarray  # map i has the knots start[i], ..., start[i+1]-1
    values: np.ndarray
    scores: np.ndarray
    discrete: np.ndarray  # the knots are the only possible values, so the map is a staircase
    tolerance: float  # values closer than this differ by rounding only


@kernel
def interpolate(
    values: np.ndarray, scores: np.ndarray, low: int, high: int, discrete: bool, value: float
) -> float:
    """Read the score of `value` from the knots low, ..., high."""
    if value <= values[low]:
        return scores[low]
    if value >= values[high]:
        return scores[high]
    length = high - low
    while length > 1:  # a search without branches, as they could not be predicted
        half = length >> 1
        low += half * (values[np.uint64(low + half)] < value)
        length -= half
    if discrete and scores[low] < EVERY_ATOM_UP_TO:
        return scores[low + 1]
    share = (value - values[low]) / (values[low + 1] - values[low])
    return scores[low] + share * (scores[low + 1] - scores[low])


@kernel
def local_scores(margins: Margins, tables: np.ndarray, slack: float) -> np.ndarray:
    """Score (samples, functions, functions) values, each first moved `slack` tolerances inward."""
    out = np.zeros(tables.shape)
    for sample in range(len(tables)):
        for s in range(tables.shape[1]):
            for t in range(tables.shape[2]):
                value = tables[sample, s, t]
                tail = margins.tail[s, t, 1 if value < 0 else 0]
                if tail >= 0:
                    out[sample, s, t] = interpolate(
                        margins.values,
                        margins.scores,
                        margins.start[tail],
                        margins.start[tail + 1] - 1,
                        margins.discrete[tail],
                        abs(value) / margins.deviation[s, t] - slack * margins.tolerance,
                    )
    return out


@kernel
def critical_values(margins: Margins, score: float) -> np.ndarray:
    """For each map, find the largest standardised value whose score is at most `score`."""
    values, scores = margins.values, margins.scores
    out = np.empty(margins.discrete.size)
    for tail in range(out.size):
        knot, last = margins.start[tail], margins.start[tail + 1] - 1
        while knot < last and scores[knot + 1] <= score:
            knot += 1
        out[tail] = values[knot] + margins.tolerance
        staircase = margins.discrete[tail] and scores[knot] < EVERY_ATOM_UP_TO
        if knot < last and scores[knot] < score and not staircase:
            share = (score - scores[knot]) / (scores[knot + 1] - scores[knot])
            out[tail] += share * (values[knot + 1] - values[knot])
    return out


def rounding_tolerance(n: int) -> float:
    """Bound, with room to spare, the rounding error of a standardised value."""
    return 1e-11 * max(n, 10)


def weighted_score(score: np.ndarray, weight: np.ndarray | float) -> np.ndarray:
    """Return the normal score of a tail probability divided by `weight`."""
    return -ndtri_exp(log_ndtr(-score) - np.log(weight))
