"""Each region's local p-value from its first four cumulants, carried as a normal score z.

A region's value is a sum of bounded terms, of which few may be able to vary. It is matched to
the difference of two Poisson counts, which is normal in one limit and a count of rare events in
the other. The score is the signed root of that law's likelihood ratio: it rises with the value,
and on a lattice it lies between the tails with and without the observed atom.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from localdep.null.cell_tails import Tails
from localdep.null.cell_tails.table import weighted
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
class CumulantTails(Tails):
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
    def _laws(self) -> np.ndarray:
        """For each region, the lowest and highest value that score 0, then the higher cumulants."""
        mean, margin = self.cumulants.mean, self.continuity + ROUNDING
        low = mean + (np.minimum(self.allowance, 0) - margin)
        high = mean + (np.maximum(self.allowance, 0) + margin)
        return np.array([low, high, *self.cumulants[1:]]).reshape(5, -1)

    @property
    def centre(self) -> np.ndarray:
        """The mean of each region's value."""
        return self.cumulants.mean

    @property
    def nbytes(self) -> int:
        """The memory that the maps hold."""
        return 10 * self.weights.nbytes

    @property
    def std(self) -> np.ndarray:
        """The standard deviation of each region's value; 0 if it is not tested or cannot vary."""
        variance = self.cumulants.variance
        return np.sqrt(variance * ((variance > SMALLEST_DEVIATION**2) & (self.weights > 0)))

    def z(self, values: np.ndarray) -> np.ndarray:
        """Return each region's weighted z, negative below the null mean."""
        scores = self._unweighted(values) * (self.weights > 0)
        heavy = (self.weights > 1) & (scores != 0)
        if heavy.any():
            weights = np.broadcast_to(self.weights, scores.shape)[heavy]
            scores[heavy] = np.copysign(weighted(np.abs(scores[heavy]), weights), scores[heavy])
        return scores

    def largest(self, values: np.ndarray, floor: np.ndarray | float = 0.0) -> np.ndarray:
        """Return the largest unsigned z of each table, without scoring most of its regions."""
        flat, weights = values.reshape(len(values), -1), self.weights.ravel()
        largest, own = np.empty((2, len(values)))
        _largest_scores(flat, self._laws, weights == 1, largest)
        for weight in set(weights[weights > 1].tolist()):
            _largest_scores(flat, self._laws, weights == weight, own)
            largest = np.maximum(largest, weighted(own, weight) * (own > 0))
        return largest

    def critical_values(self, z: float) -> tuple[np.ndarray, np.ndarray]:
        """Find by bisection the lowest and highest values of a cell that do not pass `z`."""
        variance, ends = self.cumulants.variance, self._laws[:2].reshape(2, *self.weights.shape)
        width = np.sqrt(variance * (variance > SMALLEST_DEVIATION**2))
        step = np.array([-width, width])
        while (is_short := (np.abs(self._unweighted(ends + step)) <= z) & (step != 0)).any():
            step[is_short] *= 2
        for _ in range(44):
            step /= 2
            ends = ends + step * (np.abs(self._unweighted(ends + step)) <= z)
        return ends[0], ends[1]

    def _unweighted(self, values: np.ndarray) -> np.ndarray:
        flat = np.ascontiguousarray(values).reshape(-1, self.weights.size)
        scores = np.zeros(flat.shape)
        _signed_scores(flat, self._laws, scores)
        return scores.reshape(values.shape)

    def with_memory(self, inflation: np.ndarray, kurtosis: float) -> "CumulantTails":
        """Widen the tails for rows whose memory multiplies each variance by `inflation`.

        The terms then come in runs. The higher cumulants grow as they do for a two-state Markov
        chain with that inflation, whose runs have geometric lengths. Against that, a sum of a few
        slow waves is bounded, which adds the negative `kurtosis`.
        """
        widened = np.array(self.cumulants[1:])
        _widen(widened.reshape(3, -1), inflation.ravel(), kurtosis)
        return replace(self, cumulants=Cumulants(self.cumulants.mean, *widened))


class SeveralTails(NamedTuple):
    """The tails of a screen's pairs, each of which scores a table of its own."""

    each: list[CumulantTails]

    @property
    def centre(self) -> np.ndarray:
        """The mean of each region of each pair."""
        return np.array([tails.centre for tails in self.each])

    def flags(self, values: np.ndarray, critical: np.ndarray) -> np.ndarray:
        """Return the sign of the regions whose z is beyond their pair's critical one, else 0."""
        z = np.array([own.z(table) for own, table in zip(self.each, values, strict=True)])
        return np.sign(z) * (np.abs(z) > critical[:, None, None])

    def largest(self, values: np.ndarray, floor: np.ndarray | float = 0.0) -> np.ndarray:
        """Return the largest unsigned z of each pair's table."""
        return np.concatenate([own.largest(values[i, None]) for i, own in enumerate(self.each)])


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
def _signed_scores(tables: np.ndarray, laws: np.ndarray, out: np.ndarray) -> None:
    low, high, variance, third, fourth = laws[0], laws[1], laws[2], laws[3], laws[4]
    for sample in range(len(tables)):
        for i in range(variance.size):
            excess = tables[sample, i] - min(max(tables[sample, i], low[i]), high[i])
            if excess != 0 and variance[i] > SMALLEST_DEVIATION**2:
                side = math.copysign(1.0, excess)
                score = upper_score(abs(excess), variance[i], side * third[i], fourth[i])
                out[sample, i] = side * score


@inner
def _least_square(score: float) -> float:
    """Return the z² that even the lightest symmetric tail needs to reach `score`."""
    return (math.sqrt(1 + 4 * _LIGHTEST * score * score) - 1) / (2 * _LIGHTEST)


@kernel
def _largest_scores(
    tables: np.ndarray, laws: np.ndarray, is_wanted: np.ndarray, out: np.ndarray
) -> None:
    low, high, variance, third, fourth = laws[0], laws[1], laws[2], laws[3], laws[4]
    for sample in range(len(tables)):
        best = 0.0
        # Far values go first, so that their scores rule most of the others out unseen.
        for floor in (2.5, 1.5, 0.0):
            bar = _least_square(max(best, floor))
            for i in range(variance.size):
                excess = tables[sample, i] - min(max(tables[sample, i], low[i]), high[i])
                reach = _STEEPEST**2 if excess * third[i] < 0 else 1.0
                far = reach * excess * excess > bar * variance[i]
                if far and is_wanted[i] and variance[i] > SMALLEST_DEVIATION**2:
                    skew = third[i] if excess > 0 else -third[i]
                    best = max(best, upper_score(abs(excess), variance[i], skew, fourth[i]))
                    bar = max(bar, _least_square(best))
            if best >= floor:
                break
        out[sample] = best
