"""From the value of one region to its local p-value, carried as a normal score z."""

from typing import Protocol

import numpy as np


class Tails(Protocol):
    """The maps of all regions. Tables of values are (x functions, y functions)."""

    @property
    def std(self) -> np.ndarray:
        """The standard deviation of each region's value."""

    @property
    def centre(self) -> np.ndarray | float:
        """The mean of each region's value, which only covariates move from 0."""

    @property
    def nbytes(self) -> int:
        """The memory that the maps hold."""

    def z(self, values: np.ndarray) -> np.ndarray:
        """Return each region's weighted z, negative below the centre of the null."""

    def largest(self, values: np.ndarray, floor: np.ndarray | float = 0.0) -> np.ndarray:
        """Return the largest unsigned z of each table. One below its `floor` may come out lower."""

    def flags(self, values: np.ndarray, critical: np.ndarray) -> np.ndarray:
        """Count, with its sign, each region whose z is beyond its table's critical one."""
        z = self.z(values)
        return np.sign(z) * (np.abs(z) > critical[:, None, None])

    def critical_values(self, z: float) -> tuple[np.ndarray, np.ndarray]:
        """Return the lowest and highest value that does not pass `z`, at least for the cells."""
