"""From the largest z to a p-value: by counting replicates, and past the counts by a bound."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import erf, log_ndtr

from localdep.null.maximum.rule import Z_TOLERANCE, MaximumDistribution

_ENOUGH = 100  # a count this large is good to 10%
_SAFETY = 1.5  # checked by benchmarks/closed_form_accuracy.py --tiny


class TailBound(NamedTuple):
    """What bounds the chance that some region's z reaches a level."""

    x_spacing: np.ndarray
    y_spacing: np.ndarray
    extra_weight: float  # the sum of the weights, less 1 for each cell

    def log(self, z: np.ndarray) -> np.ndarray:
        """Return the logarithm of the bound at each z.

        If any cell crosses, one crosses whose two predecessors do not. So this is Bonferroni's sum
        with each cell discounted, along each axis, by the chance that its predecessor stays below.
        That chance is taken from the normal distribution and inflated by a safety factor. Cells
        that ties make equal count once.
        """
        reach, count = _SAFETY * np.maximum(z, 2.0) / math.sqrt(2), np.ones(np.shape(z))
        for spacing in (self.x_spacing, self.y_spacing):
            blocks = np.array_split(reach, 1 + reach.size * spacing.size // 2**20)
            count *= 1 + np.concatenate([erf(np.outer(b, spacing)).sum(axis=1) for b in blocks])
        return np.log(2 * (count + self.extra_weight)) + log_ndtr(-z)


@dataclass(frozen=True, eq=False)
class Counted(MaximumDistribution):
    """Replicates of the largest z."""

    maxima: np.ndarray  # ascending
    route: str  # "exact" if these are all permutations, "large-sample" in some old files
    bound: TailBound

    @property
    def n_resamples(self) -> int:
        """The number of replicates."""
        return self.maxima.size

    def is_approximate(self, z: np.ndarray) -> np.ndarray:
        """Which of these p-values come from the tail bound or the Gaussian limit?"""
        return self._uses_bound(z) | (self.route == "large-sample")

    def critical_z(self, levels: np.ndarray) -> np.ndarray:
        """Return the largest z whose p-value is above each of `levels`."""
        levels, inverse = np.unique(levels, return_inverse=True)
        low, width, marks = np.zeros(levels.size), 64.0, np.arange(1, 16)
        for _ in range(14):  # narrow it down to the precision of a double
            width /= 16
            pvalues = self.pvalue((low[:, None] + width * marks).ravel()).reshape(-1, marks.size)
            low += width * (pvalues > levels[:, None]).sum(axis=1)
        return low[inverse]

    def _tail(self, z: np.ndarray) -> np.ndarray:
        count, size = self._n_as_extreme(z), self.maxima.size
        if self.route == "exact":
            return np.maximum(count, 1) / size
        tail = (1 + count) / (1 + size)  # the observed sample is one more draw
        if (beyond := self._uses_bound(z)).any():
            tail[beyond] = np.exp(self._log_bound(z[beyond]))
        return tail

    @property
    def _fewest(self) -> int:
        """The count below which the bound takes over: always beyond p = 0.001 or the last draw."""
        return min(_ENOUGH, self.maxima.size // 1000)

    def _n_as_extreme(self, z: np.ndarray) -> np.ndarray:
        return self.maxima.size - np.searchsorted(self.maxima, z - Z_TOLERANCE)

    def _uses_bound(self, z: np.ndarray) -> np.ndarray:
        return (self._n_as_extreme(z) <= self._fewest) & (self.route != "exact")

    def _log_bound(self, z: np.ndarray) -> np.ndarray:
        last_counted = math.log((1 + self._fewest) / (1 + self.maxima.size))
        if self._fewest < _ENOUGH:
            return np.minimum(last_counted, self.bound.log(z))
        # Leave the last counted p-value without a jump, falling more slowly than the bound until
        # the two meet.
        bounds = self.bound.log(np.append(z, self.maxima[-1 - self._fewest]))
        fall = bounds[:-1] - bounds[-1]
        return np.minimum(last_counted + 0.75 * fall, max(bounds[-1], last_counted) + fall)
