"""Each region's local p-value from its first four cumulants, carried as a normal score z.

A region's value is a sum of bounded terms, of which few may be able to vary. It is matched to
the difference of two Poisson counts, which is normal in one limit and a count of rare events in
the other. The score is the signed root of that law's likelihood ratio: it rises with the value,
and on a lattice it lies between the tails with and without the observed atom.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import log_ndtr, ndtri_exp

from localdep.runtime.compiling import inner, kernel

ROUNDING = 1e-11  # values closer than this differ by rounding only
SMALLEST_DEVIATION = 1e-9  # a region that varies less is constant
# One Poisson count would end the short tail too early. benchmarks/adjusted_level.py checks this.
_SHORT_SIDE = 1.25
_STEEPEST = (1 - 1 / _SHORT_SIDE) ** -0.25  # a short tail's score is at most this times z
_LIGHTEST = 0.04  # caps the term for a tail lighter than Poisson's, which is only a first order


class Cumulants(NamedTuple):
    """The null mean, and the second to fourth cumulants, of each region's value."""

    mean: np.ndarray
    variance: np.ndarray
    third: np.ndarray
    fourth: np.ndarray


@dataclass(frozen=True, eq=False)
class CumulantTails:
    """Increasing maps from each region's distance from its null mean to a weighted normal score.

    `allowance` is a shift of the mean that the resampling misses. It is only an estimate, so it
    excuses values on its own side and counts against none on the other. `continuity` is half the
    step between a region's possible values, and excuses both sides.
    """

    cumulants: Cumulants
    weights: np.ndarray
    allowance: np.ndarray | float
    continuity: np.ndarray | float

    @cached_property
    def _excused(self) -> tuple[np.ndarray, np.ndarray]:
        """The lowest and highest values that score 0."""
        mean, margin = self.cumulants.mean, self.continuity + ROUNDING
        return (
            mean + (np.minimum(self.allowance, 0) - margin),
            mean + (np.maximum(self.allowance, 0) + margin),
        )

    @property
    def centre(self) -> np.ndarray:
        """The mean of each region's value."""
        return self.cumulants.mean

    @property
    def nbytes(self) -> int:
        """The memory that the maps hold."""
        return 7 * self.weights.nbytes

    @property
    def std(self) -> np.ndarray:
        """The standard deviation of each region's value; 0 if it is not tested or cannot vary."""
        variance = self.cumulants.variance
        return np.sqrt(variance * ((variance > SMALLEST_DEVIATION**2) & (self.weights > 0)))

    def z(self, values: np.ndarray) -> np.ndarray:
        """Return the weighted z of one table, negative below the null mean."""
        scores = np.zeros(values.shape)
        _signed_scores(np.ascontiguousarray(values), *self._excused, *self.cumulants[1:], scores)
        scores *= self.weights > 0
        heavy = (self.weights > 1) & (scores != 0)
        if heavy.any():
            weighted = _weighted(np.abs(scores[heavy]), self.weights[heavy])
            scores[heavy] = np.copysign(weighted, scores[heavy])
        return scores

    def largest(self, tables: np.ndarray, floor: np.ndarray | float = 0.0) -> np.ndarray:
        """Return the largest absolute score of each of (samples, x functions, y functions)."""
        flat = tables.reshape(len(tables), -1)
        parts = [part.ravel() for part in (*self._excused, *self.cumulants[1:])]
        weights = self.weights.ravel()
        largest, own = np.empty((2, len(tables)))
        _largest_scores(flat, weights, 1.0, *parts, largest)
        for weight in set(weights[weights > 1].tolist()):
            _largest_scores(flat, weights, weight, *parts, own)
            largest = np.maximum(largest, _weighted(own, weight) * (own > 0))
        return largest

    def flags(self, values: np.ndarray, critical: np.ndarray) -> np.ndarray:
        """Count, with its sign, each region whose z is beyond its table's critical one."""
        z = np.array([self.z(table) for table in values])
        return np.sign(z) * (np.abs(z) > critical[:, None, None])

    def critical_values(self, z: float) -> tuple[np.ndarray, np.ndarray]:
        """Return the lowest and highest values of an ordinary cell that do not pass `z`."""
        below, above = distances = np.zeros((2, *self.weights.shape))
        _distances(float(z), *self.cumulants[1:], distances)
        low, high = self._excused
        return low - below, high + above

    def with_memory(self, inflation: np.ndarray, kurtosis: float) -> "CumulantTails":
        """Widen the tails for rows whose memory multiplies each variance by `inflation`.

        The terms then come in runs. The higher cumulants grow as they do for a two-state Markov
        chain with that inflation, whose runs have geometric lengths. Against that, a sum of a few
        slow waves is bounded, which adds the negative `kurtosis`.
        """
        widened = np.array(self.cumulants[1:])
        _widen(widened.reshape(3, -1), inflation.ravel(), kurtosis)
        cumulants = Cumulants(self.cumulants.mean, *widened)
        return CumulantTails(cumulants, self.weights, self.allowance, self.continuity)


class SeveralTails(NamedTuple):
    """The tails of several pairs, each of which scores a table of its own."""

    each: list[CumulantTails]

    @property
    def centre(self) -> np.ndarray:
        """The mean of each region of each pair."""
        return np.array([tails.centre for tails in self.each])

    def largest(self, tables: np.ndarray, floor: np.ndarray | float = 0.0) -> np.ndarray:
        """Return the largest absolute score of each pair's table."""
        return np.concatenate([own.largest(tables[i, None]) for i, own in enumerate(self.each)])

    def flags(self, values: np.ndarray, critical: np.ndarray) -> np.ndarray:
        """Return the sign of the regions whose z is beyond their pair's critical one, else 0."""
        z = np.array([own.z(table) for own, table in zip(self.each, values, strict=True)])
        return np.sign(z) * (np.abs(z) > critical[:, None, None])


def _weighted(score: np.ndarray, weight: np.ndarray | float) -> np.ndarray:
    """Return the normal score of a tail probability divided by `weight`."""
    return -ndtri_exp(log_ndtr(-score) - np.log(weight))


@kernel
def _widen(cumulants: np.ndarray, inflation: np.ndarray, kurtosis: float) -> None:
    for i in range(inflation.size):
        run, scale = max(inflation[i], 1.0), min(inflation[i], 1.0)
        cumulants[0, i] *= inflation[i]
        cumulants[1, i] *= (1.5 * run * run - 0.5) * scale * math.sqrt(scale)
        cumulants[2, i] *= (3 * run * run - 2) * run * scale * scale
        cumulants[2, i] += kurtosis * cumulants[0, i] * cumulants[0, i]


@inner
def upper_score(distance: float, variance: float, third: float, fourth: float) -> float:
    """Score a value that lies `distance` > 0 above the mean."""
    deviation = math.sqrt(variance)
    z, skewness = distance / deviation, third / (variance * deviation)
    kurtosis, squared = fourth / (variance * variance), skewness * skewness
    jump = math.sqrt(max(kurtosis, squared * (_SHORT_SIDE if skewness < 0 else 1.0)))
    lightness = min(max(squared - kurtosis, 0.0) / 12, _LIGHTEST)
    if jump * z < 1e-4:
        return z * math.sqrt(1 + lightness * z * z)
    # Jumps of this size go up and down at the rates up / jump² and (1 - up) / jump².
    up = (1 + skewness / jump) / 2
    slope = jump * z + 2 * up - 1
    growth = (slope + math.sqrt(slope * slope + 4 * up * max(1 - up, 0.0))) / (2 * up)
    rate = math.log(growth) * slope - up * (growth - 1) - (1 - up) * (1 / growth - 1)
    ratio = 2 * max(rate, 0.0) / (jump * jump)
    return math.sqrt(ratio * (1 + lightness * ratio))


@kernel
def _signed_scores(
    values: np.ndarray,
    low: np.ndarray,
    high: np.ndarray,
    variance: np.ndarray,
    third: np.ndarray,
    fourth: np.ndarray,
    out: np.ndarray,
) -> None:
    for s in range(values.shape[0]):
        for t in range(values.shape[1]):
            excess = values[s, t] - min(max(values[s, t], low[s, t]), high[s, t])
            if excess != 0 and variance[s, t] > SMALLEST_DEVIATION**2:
                side = math.copysign(1.0, excess)
                score = upper_score(abs(excess), variance[s, t], side * third[s, t], fourth[s, t])
                out[s, t] = side * score


@inner
def _least_square(score: float) -> float:
    """Return the z² that even the lightest symmetric tail needs to reach `score`."""
    return (math.sqrt(1 + 4 * _LIGHTEST * score * score) - 1) / (2 * _LIGHTEST)


@kernel
def _largest_scores(
    tables: np.ndarray,
    weights: np.ndarray,
    weight: float,
    low: np.ndarray,
    high: np.ndarray,
    variance: np.ndarray,
    third: np.ndarray,
    fourth: np.ndarray,
    out: np.ndarray,
) -> None:
    for sample in range(len(tables)):
        best = 0.0
        # Far values go first, so that their scores rule most of the others out unseen.
        for floor in (2.5, 1.5, 0.0):
            bar = _least_square(max(best, floor))
            for i in range(weights.size):
                excess = tables[sample, i] - min(max(tables[sample, i], low[i]), high[i])
                reach = _STEEPEST**2 if excess * third[i] < 0 else 1.0
                far = reach * excess * excess > bar * variance[i]
                if far and weights[i] == weight and variance[i] > SMALLEST_DEVIATION**2:
                    skew = third[i] if excess > 0 else -third[i]
                    best = max(best, upper_score(abs(excess), variance[i], skew, fourth[i]))
                    bar = max(bar, _least_square(best))
            if best >= floor:
                break
        out[sample] = best


@kernel
def _distances(
    score: float, variance: np.ndarray, third: np.ndarray, fourth: np.ndarray, out: np.ndarray
) -> None:
    """Invert `upper_score` by bisection, below the mean and above it."""
    for side in range(2):
        for s in range(variance.shape[0]):
            for t in range(variance.shape[1]):
                if variance[s, t] <= SMALLEST_DEVIATION**2:
                    continue
                shape = variance[s, t], (2 * side - 1) * third[s, t], fourth[s, t]
                low, width = 0.0, math.sqrt(variance[s, t])
                while upper_score(width, *shape) <= score:
                    width *= 2
                for _ in range(44):
                    width /= 2
                    if upper_score(low + width, *shape) <= score:
                        low += width
                out[side, s, t] = low
