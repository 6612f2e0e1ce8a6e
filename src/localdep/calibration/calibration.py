"""`Calibration`: the null distribution of the test, ready for any alpha."""

import os
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri

from localdep.calibration import storage
from localdep.null.cell_tails.table import Margins, critical_values
from localdep.null.maximum.counted import NullDistribution
from localdep.null.settings import check_level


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
    method : {"posthoc", "multiscale"}
    route : {"exact", "simulation", "large-sample"}
        All permutations, random ones, or the Gaussian limit.
    """

    n: int
    k: int
    grid: str | int
    method: str
    route: str
    ties: str  # the fingerprint of the ties that it was made for
    margins: Margins
    null: NullDistribution
    _critical_scores: dict[float, float] = field(default_factory=dict, init=False)

    @property
    def n_resamples(self) -> int:
        """The number of replicates."""
        return self.null.maxima.size

    @property
    def tied(self) -> bool:
        """Whether it was made for the ties of one data set, and so serves no other."""
        return bool(self.ties)

    def eta(self, alpha: float = 0.05) -> float:
        """At which local level is each cell tested, for an overall level of `alpha`?"""
        return min(float(2 * ndtr(-self._critical_score(alpha))), float(alpha))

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
            score = self._critical_score(0.05 if alpha is None else alpha)
        elif alpha is None:
            score = float(-ndtri(check_level("eta", eta) / 2))
        else:
            raise ValueError("Give surfaces() either alpha or eta, not both.")
        cells = np.s_[: self.k, : self.k]
        distance = critical_values(self.margins, score)[self.margins.tail[cells]]
        deviation = self.margins.deviation[cells]
        return -distance[..., 1] * deviation, distance[..., 0] * deviation

    def pvalue(self, statistic: ArrayLike) -> np.ndarray:
        """How often does independence give a ``statistic_`` at least this large?"""
        scores = np.asarray(statistic, dtype=float)
        return self.null.pvalue(scores.ravel()).reshape(scores.shape)[()]

    def is_approximate(self, statistic: ArrayLike) -> np.ndarray:
        """Does this statistic's p-value come from the tail bound or the Gaussian limit?"""
        return self.null.uses_bound(np.asarray(statistic)) | (self.route == "large-sample")

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write an ``.npz`` file, without pickle, to exactly `path`; completely or not at all."""
        labels = {name: getattr(self, name) for name in storage.LABELS}
        storage.write(path, labels, self.margins, self.null)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "Calibration":
        """Read a file that `save` wrote. Any other file is refused with a ValueError."""
        labels, margins, null = storage.read(path)
        return cls(**labels, margins=margins, null=null)

    def _critical_score(self, alpha: float) -> float:
        alpha = check_level("alpha", alpha)
        if alpha not in self._critical_scores:
            self._critical_scores[alpha] = float(self.null.critical_scores(np.array([alpha]))[0])
        return self._critical_scores[alpha]

    def __deepcopy__(self, memo: Any) -> "Calibration":
        return self  # scikit-learn's clone copies every parameter

    def __repr__(self) -> str:
        return (
            f"Calibration(n={self.n}, k={self.k}, grid={self.grid!r}, method={self.method!r}, "
            f"route={self.route!r}, n_resamples={self.n_resamples}, tied={self.tied})"
        )
