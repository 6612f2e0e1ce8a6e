"""The one rule that turns the largest z into a p-value, whatever knows its distribution."""

from abc import ABC, abstractmethod

import numpy as np
from scipy.special import ndtr, ndtri

SMALLEST_PVALUE = 1e-300
Z_TOLERANCE = 1e-9  # equal local p-values of two regions may round differently


def local_z(ceiling: np.ndarray | float) -> np.ndarray:
    """Return a z below which every p-value is above `ceiling`, whatever the distribution."""
    return -ndtri(np.maximum(ceiling, 1e-250) / 2) - 1e-6


class MaximumDistribution(ABC):
    """The distribution of the largest z under the null. All arrays are one-dimensional."""

    route: str

    def pvalue(self, z: np.ndarray) -> np.ndarray:
        """Return the chance that the largest z reaches each of `z`."""
        # The paper caps eta at alpha: no p-value is below the two-sided local one.
        local = 2 * ndtr(-z - Z_TOLERANCE)
        return np.clip(np.maximum(self._tail(z), local), SMALLEST_PVALUE, 1.0)

    def lowest_z(self, ceilings: np.ndarray) -> np.ndarray:
        """Return a z below which every p-value is above its ceiling."""
        return local_z(ceilings)

    @property
    def n_resamples(self) -> int:
        """The number of replicates."""
        return 0

    @abstractmethod
    def critical_z(self, levels: np.ndarray) -> np.ndarray:
        """Return the largest z whose p-value is above each of `levels`."""

    @abstractmethod
    def is_approximate(self, z: np.ndarray) -> np.ndarray:
        """Which of these have a p-value that is not a count of permutations?"""

    @abstractmethod
    def _tail(self, z: np.ndarray) -> np.ndarray:
        """Estimate the chance that the largest z reaches each of `z`."""
