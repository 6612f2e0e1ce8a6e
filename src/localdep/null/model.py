"""Two variables' scores under independence: all that a calibration depends on."""

import hashlib
import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from localdep.runtime.compiling import kernel
from localdep.statistic import Scales, make_axis
from localdep.statistic.scores import Axis, score_profile

RESOLUTION = 16_384  # exact to twice this many rows; beyond, variances are low by under 1e-4


class Variable(NamedTuple):
    """One variable's standardised score functions."""

    axis: Axis
    sizes: np.ndarray  # rows in each group of (nearly) equal scores
    scores: np.ndarray  # (groups, functions), mean 0 and variance 1 over the rows
    deviation: np.ndarray  # of each function before scaling; 0 where ties make it constant
    skewness: np.ndarray
    kurtosis: np.ndarray
    spacing: np.ndarray  # sqrt((1 - r) / (1 + r)) for the correlation r of neighbouring cells


@kernel
def standardise(axis: Axis, heights: np.ndarray, mixing: np.ndarray, resolution: int) -> Variable:
    """Centre and scale the score functions, and take their moments."""
    sizes, scores = score_profile(axis, heights, mixing, resolution)
    n, m = sizes.sum(), scores.shape[1]
    mean, deviation, inverse = np.zeros(m), np.zeros(m), np.zeros(m)
    skewness, kurtosis, spacing = np.zeros(m), np.zeros(m), np.zeros(heights.size - 1)
    for group in range(sizes.size):
        share, row = sizes[group] / n, scores[group]
        for f in range(m):
            mean[f] += share * row[f]
    for group in range(sizes.size):
        share, row = sizes[group] / n, scores[group]
        for f in range(m):
            deviation[f] += share * (row[f] - mean[f]) ** 2
    for f in range(m):
        deviation[f] = math.sqrt(deviation[f]) if deviation[f] > 1e-18 else 0.0
        inverse[f] = 1 / deviation[f] if deviation[f] else 0.0
    for group in range(sizes.size):
        share, row = sizes[group] / n, scores[group]
        for f in range(m):
            z = (row[f] - mean[f]) * inverse[f]
            row[f] = z
            skewness[f] += share * z * z * z
            kurtosis[f] += share * z * z * z * z
        for s in range(spacing.size):
            spacing[s] += share * (row[s + 1] - row[s]) ** 2  # 2(1 - r)
    for s in range(spacing.size):
        spacing[s] = math.sqrt(spacing[s] / (4 - spacing[s]))
    return Variable(axis, sizes, scores, deviation, skewness, kurtosis, spacing)


@dataclass(frozen=True, eq=False)
class NullModel:
    """The regions to test, and the two variables whose rows are paired at random."""

    scales: Scales
    x: Variable
    y: Variable

    @property
    def n(self) -> int:
        """The number of rows."""
        return self.scales.partition.n

    @property
    def deviation(self) -> np.ndarray:
        """The standard deviation of each region's value."""
        return np.outer(self.x.deviation, self.y.deviation) / math.sqrt(self.n - 1)

    @property
    def weights(self) -> np.ndarray:
        """The weight of each region; 0 if it is not tested or cannot vary."""
        return np.where(self.deviation > 0, self.scales.weights, 0.0)


def make_model(scales: Scales, ties: "Ties") -> NullModel:
    """Score two variables that have these ties."""
    partition = scales.partition

    def variable(counts: np.ndarray | None) -> Variable:
        axis = make_axis(np.ones(partition.n, np.int64) if counts is None else counts, partition)
        return standardise(axis, partition.ramps.heights, scales.mixing, RESOLUTION)

    x = variable(ties.x)
    return NullModel(scales, x, variable(ties.y) if ties.fingerprint else x)


class Ties(NamedTuple):
    """The sizes of the tie blocks of x and of y, ascending; None for a variable without ties."""

    x: np.ndarray | None = None
    y: np.ndarray | None = None

    @classmethod
    def of(cls, x_codes: np.ndarray, y_codes: np.ndarray) -> "Ties":
        """Find the ties of two columns of dense ranks."""
        x, y = (np.bincount(c) if c.max() + 1 < c.size else None for c in (x_codes, y_codes))
        return cls(x, y)

    @property
    def fingerprint(self) -> str:
        """A short text that is equal for equal ties, and empty for none."""
        if self.x is None and self.y is None:
            return ""
        digest = hashlib.sha256()
        for counts in (self.x, self.y):
            if counts is not None:
                digest.update(counts.astype("<i8").tobytes())
            digest.update(bytes(8))  # no block has size 0, so this separates x from y
        return digest.hexdigest()[:32]
