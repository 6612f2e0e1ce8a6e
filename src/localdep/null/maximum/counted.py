"""From the largest local score to a p-value: by counting, and past the counts by a bound."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from localdep.null.cell_tails.saddlepoint import log_normal_tail
from localdep.runtime.compiling import kernel

SMALLEST_PVALUE = 1e-300
_SCORE_TOLERANCE = 1e-9  # equal local p-values of two regions may round differently
_ENOUGH_HITS = 100  # a count this large is good to 10%
_SAFETY = 1.5


class TailBound(NamedTuple):
    """What `log_bound` needs to know of the regions."""

    x_spacing: np.ndarray
    y_spacing: np.ndarray
    extra_weight: float  # the sum of the weights, less 1 for each cell


@kernel
def log_bound(bound: TailBound, score: float) -> float:
    """Bound log P(some region's score reaches `score`).

    If any cell crosses, one crosses whose two predecessors do not. So this is Bonferroni's sum
    with each cell discounted, along each axis, by the chance that its predecessor stays below.
    That chance is taken from the normal distribution and inflated by a safety factor. Cells that
    ties make equal count once.
    """
    count = 1.0
    for spacing in (bound.x_spacing, bound.y_spacing):
        along_axis = 1.0
        for gap in spacing:
            along_axis += math.erf(_SAFETY * max(score, 2.0) * gap / math.sqrt(2))
        count *= along_axis
    return math.log(2 * (count + bound.extra_weight)) + log_normal_tail(score)


@kernel
def _log_bounds(bound: TailBound, scores: np.ndarray) -> np.ndarray:
    out = np.empty(scores.size)
    for i in range(scores.size):
        out[i] = log_bound(bound, scores[i])
    return out


@dataclass(frozen=True, eq=False)
class NullDistribution:
    """The largest score under independence."""

    maxima: np.ndarray  # ascending
    is_complete: bool  # these are all permutations, not a sample
    bound: TailBound

    @property
    def _fewest_hits(self) -> int:
        """The count below which the bound takes over: always beyond p = 0.001 or the last draw."""
        return min(_ENOUGH_HITS, self.maxima.size // 1000)

    def hits(self, scores: np.ndarray) -> np.ndarray:
        """Count the replicates at least as extreme as each score."""
        return self.maxima.size - np.searchsorted(self.maxima, scores - _SCORE_TOLERANCE)

    def uses_bound(self, scores: np.ndarray) -> np.ndarray:
        """Which of these scores lie beyond what the replicates can measure?"""
        return (self.hits(scores) <= self._fewest_hits) & (not self.is_complete)

    def bounds(self, scores: np.ndarray) -> np.ndarray:
        """Return the tail bound on the p-value of each score."""
        return np.exp(np.minimum(0.0, _log_bounds(self.bound, scores)))

    def pvalue(self, scores: np.ndarray) -> np.ndarray:
        """Return the chance that the largest score reaches each of `scores` (a 1-D array)."""
        hits, size = self.hits(scores), self.maxima.size
        # In a sample of permutations, the observed one is one more draw.
        pvalues = np.maximum(hits, 1) / size if self.is_complete else (1 + hits) / (1 + size)
        beyond = self.uses_bound(scores)
        if beyond.any():
            pvalues[beyond] = np.exp(self._log_tail(scores[beyond]))
        # The paper caps eta at alpha: no p-value is below the two-sided local one.
        local = 2 * ndtr(-scores - _SCORE_TOLERANCE)
        return np.clip(np.maximum(pvalues, local), SMALLEST_PVALUE, 1.0)

    def _log_tail(self, scores: np.ndarray) -> np.ndarray:
        last_counted = math.log((1 + self._fewest_hits) / (1 + self.maxima.size))
        bounds = _log_bounds(self.bound, scores)
        if self._fewest_hits < _ENOUGH_HITS:
            return np.minimum(last_counted, bounds)
        # Leave the last counted p-value without a jump, falling more slowly than the bound until
        # the two meet.
        at_change = log_bound(self.bound, self.maxima[-1 - self._fewest_hits])
        fall = bounds - at_change
        return np.minimum(last_counted + 0.75 * fall, max(at_change, last_counted) + fall)

    def critical_scores(self, levels: np.ndarray) -> np.ndarray:
        """Return the largest score whose p-value is above each of `levels`."""
        levels, inverse = np.unique(levels, return_inverse=True)
        low, width = np.zeros(levels.size), 64.0
        for _ in range(56):  # bisect to the precision of a double
            width /= 2
            low += width * (self.pvalue(low + width) > levels)
        return low[inverse]
