"""`Calibration`: the null distribution of the test, ready for any alpha."""

import os
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri

from localdep.calibration import storage
from localdep.null.base import Adjusted, Distribution
from localdep.null.cell_tails import Tails
from localdep.null.maximum.rule import SMALLEST_PVALUE, MaximumDistribution
from localdep.null.model import Ties
from localdep.null.settings import check_level
from localdep.statistic import Regions
from localdep.statistic.regions import MULTISCALE_SHARE


@dataclass(frozen=True, eq=False, repr=False)
class Calibration:
    """What does the test see when two variables are independent?

    Make one with `calibrate`, or take a fitted estimator's ``calibration_``. It is immutable and
    serves every alpha.

    Attributes
    ----------
    n, k : int
        The number of rows, and of cells a side.
    grid : str or int
        The partition's rule. ``"auto"`` appears only beyond 2,500 rows; below, it is
        ``"balanced"``.
    method : {"posthoc", "multiscale", "scan"}
        That of the scan is for its multiscale part; boxes and grids need none.
    route : {"exact", "simulation", "closed-form", "rotation", "large-sample"}
        All permutations, random ones, a formula, or rotations of a series. "large-sample", the
        Gaussian limit, appears only in calibrations that versions 0.1 and 0.2 made.
    """

    n: int
    k: int
    grid: str | int
    method: str
    ties: str  # the fingerprint of the ties that it was made for
    tails: Tails
    null: MaximumDistribution
    n_classes: tuple[int, int] = (0, 0)
    tie_blocks: Ties = field(default_factory=Ties)  # of a closed form, which its file holds
    adjusted: Adjusted | None = None  # for given= or serial=True, and then for one data set only
    _critical: dict[float, float] = field(default_factory=dict, init=False)

    @classmethod
    def of(cls, found: Distribution, regions: Regions, method: str) -> "Calibration":
        """Label the distribution that a null has found for these regions."""
        partition = regions.partition
        ties = "adjusted" if found.adjusted else found.ties.fingerprint
        blocks = Ties() if found.maximum.n_resamples else found.ties
        labels = partition.n, partition.k, partition.grid, method, ties
        return cls(*labels, found.tails, found.maximum, regions.n_classes, blocks, found.adjusted)

    @property
    def route(self) -> str:
        """How the distribution of the largest z was found."""
        return self.null.route

    @property
    def n_resamples(self) -> int:
        """The number of replicates; 0 for the closed form."""
        return self.null.n_resamples

    @property
    def tied(self) -> bool:
        """Whether it was made for the ties of one data set, and so serves no other."""
        return bool(self.ties)

    @property
    def share(self) -> float:
        """The part of alpha that the regions of q get. The scan keeps some for boxes and grids."""
        return MULTISCALE_SHARE if self.method == "scan" else 1.0

    def eta(self, alpha: float = 0.05) -> float:
        """At which local level is each cell tested, for an overall level of `alpha`?"""
        return min(float(2 * ndtr(-self._critical_z(alpha))), float(alpha))

    def surfaces(
        self, alpha: float | None = None, *, eta: float | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """Between which values does q stay under independence?

        Give either the overall level `alpha` (5% if neither is given) or the local level `eta`.

        Returns
        -------
        lower, upper : ndarray of shape (k, k)
        """
        if eta is None:
            z = self._critical_z(0.05 if alpha is None else alpha)
        elif alpha is None:
            z = float(-ndtri(check_level("eta", eta) / 2))
        else:
            raise ValueError("Give surfaces() either alpha or eta, not both.")
        cells = tuple(slice(count or self.k) for count in self.n_classes)
        lower, upper = self.tails.critical_values(z)
        return lower[cells], upper[cells]

    def pvalue(self, statistic: ArrayLike) -> np.ndarray:
        """How often does independence give a ``statistic_`` at least this large?

        For the scan, this is the adjusted p-value of a cell or a larger region with that z.
        """
        z = np.asarray(statistic, dtype=float)
        own = self.null.pvalue(z.ravel()).reshape(z.shape)
        return np.where(own > SMALLEST_PVALUE, np.minimum(own / self.share, 1), own)[()]

    def is_approximate(self, statistic: ArrayLike) -> np.ndarray:
        """Does this statistic's p-value come from a formula, or from an approximate null?"""
        z = np.asarray(statistic, dtype=float)
        is_inexact = self.adjusted is not None and not self.adjusted.is_exact
        return (self.null.is_approximate(z.ravel()) | is_inexact).reshape(z.shape)[()]

    def excess(self, q: np.ndarray) -> np.ndarray:
        """How far do these cell means lie from the centre of the null?"""
        centre = np.asarray(self.tails.centre)
        return q - centre[..., : q.shape[-2], : q.shape[-1]] if centre.ndim else q

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write an ``.npz`` file, without pickle, to exactly `path`; completely or not at all."""
        if self.adjusted is not None:
            raise ValueError(
                "A calibration made with given= or serial=True cannot be saved. It serves only the "
                "rows that it was made from: fit again, with the same random_state."
            )
        if any(self.n_classes):
            raise ValueError(
                "A calibration for unordered classes (nominal=) cannot be saved. It serves only "
                "classes of the same sizes: fit again, with the same random_state."
            )
        storage.write(path, vars(self))

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "Calibration":
        """Read a file that `save` wrote. Any other file is refused with a ValueError."""
        return cls(**storage.read(path))

    def critical_z(self, levels: np.ndarray) -> np.ndarray:
        """Return the largest z that does not flag a region, at each of these overall levels."""
        if levels.size > 1:
            return self.null.critical_z(levels * self.share)
        if (level := float(levels[0]) * self.share) not in self._critical:  # a fit asks many times
            self._critical[level] = float(self.null.critical_z(np.array([level]))[0])
        return np.array([self._critical[level]])

    def _critical_z(self, alpha: float) -> float:
        return float(self.critical_z(np.array([check_level("alpha", alpha)]))[0])

    def __deepcopy__(self, memo: Any) -> "Calibration":
        return self  # scikit-learn's clone copies every parameter

    def __repr__(self) -> str:
        return (
            f"Calibration(n={self.n}, k={self.k}, grid={self.grid!r}, method={self.method!r}, "
            f"route={self.route!r}, n_resamples={self.n_resamples}, tied={self.tied})"
        )
