"""Decide significance: the one path from two columns of ranks to flagged regions."""

from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from localdep.calibration.calibration import Calibration
from localdep.calibration.routes import adapt, calibration_for, checked_partition
from localdep.null.cell_tails.table import local_scores
from localdep.null.model import Ties
from localdep.null.settings import Settings
from localdep.statistic import Partition, Scales, estimate_q, make_scales
from localdep.statistic.estimate import with_extras


class WideRegion(NamedTuple):
    """A flagged rectangle of several cells. The rectangles of one contrast share a `group`."""

    scale: str
    sign: int
    x_cells: tuple[int, int]
    y_cells: tuple[int, int]
    q: float
    score: float
    pvalue: float
    group: int


@dataclass(frozen=True, eq=False)
class Decision:
    """The outcome of the test. Every flag is ``p-value <= alpha``, so no two can disagree."""

    partition: Partition
    calibration: Calibration
    alpha: float
    statistic: float
    pvalue: float
    pvalue_is_approximate: bool
    q: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    cell_scores: np.ndarray
    cell_pvalues: np.ndarray
    wide_regions: tuple[WideRegion, ...]
    ties_ignored: bool

    @property
    def method(self) -> str:
        """The name of the test."""
        return self.calibration.method

    @property
    def eta(self) -> float:
        """The local level of an ordinary cell."""
        return self.calibration.eta(self.alpha)

    @property
    def reject(self) -> bool:
        """Whether independence is rejected."""
        return self.pvalue <= self.alpha

    @property
    def d_plus(self) -> np.ndarray:
        """The cells above the upper surface."""
        return (self.cell_pvalues <= self.alpha) & (self.q > 0)

    @property
    def d_minus(self) -> np.ndarray:
        """The cells below the lower surface."""
        return (self.cell_pvalues <= self.alpha) & (self.q < 0)

    def surfaces_at(self, u: ArrayLike, v: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
        """Return the lower and upper critical values at quantiles `u` of x and `v` of y."""
        is_full = self.partition.grid == "full"
        u, v = np.broadcast_arrays(_quantiles("u", u, is_full), _quantiles("v", v, is_full))
        if not is_full:
            inner_edges = self.partition.edges[1:-1]
            cell = np.searchsorted(inner_edges, u), np.searchsorted(inner_edges, v)
            return self.lower[cell], self.upper[cell]
        # The paper's Remark 2: the copula estimate is constant up to the next grid point, and is
        # zero before the first.
        n = self.partition.n
        i, j = (np.minimum(np.floor(w * n + 1e-9).astype(int), n - 1) for w in (u, v))
        on_grid, off_grid = _spread(i / n) * _spread(j / n), _spread(u) * _spread(v)
        lower, upper = (
            (surface[i - 1, j - 1] * on_grid + i * j / n**2 - u * v) / off_grid
            for surface in (self.lower, self.upper)
        )
        return lower, upper


def decide(
    x_codes: np.ndarray,
    y_codes: np.ndarray,
    settings: Settings,
    calibration: Calibration | None = None,
) -> Decision:
    """Test two complete, non-constant columns of dense ranks."""
    ties = Ties.of(x_codes, y_codes)
    is_tied = ties.x is not None or ties.y is not None
    partition = checked_partition(len(x_codes), settings.grid, tied=is_tied and calibration is None)
    if calibration is None:
        calibration = calibration_for(partition, ties, settings)
    else:
        calibration = adapt(calibration, partition, ties, settings)

    scales = make_scales(partition, settings.method)
    q = estimate_q(x_codes, y_codes, partition)
    values = with_extras(q, scales.mixing)
    scores = local_scores(calibration.margins, values[None], 1.0)[0]
    pvalues = calibration.pvalue(scores)
    statistic = scores.max(keepdims=True).ravel()
    cells = np.s_[: partition.k, : partition.k]
    lower, upper = calibration.surfaces(settings.alpha)
    # Where no value can be significant, the surface is the largest possible value. For very long
    # samples that is known only to a few digits, and an unflagged q must not appear beyond it.
    quiet = pvalues[cells] > settings.alpha
    lower[quiet], upper[quiet] = np.minimum(lower, q)[quiet], np.maximum(upper, q)[quiet]
    return Decision(
        partition=partition,
        calibration=calibration,
        alpha=settings.alpha,
        statistic=float(statistic[0]),
        pvalue=float(pvalues.min()),
        pvalue_is_approximate=bool(calibration.is_approximate(statistic)[0]),
        q=q,
        lower=lower,
        upper=upper,
        cell_scores=scores[cells],
        cell_pvalues=pvalues[cells],
        wide_regions=_wide_regions(scales, values, scores, pvalues, settings.alpha),
        ties_ignored=is_tied and not calibration.tied,
    )


def _wide_regions(
    scales: Scales, values: np.ndarray, scores: np.ndarray, pvalues: np.ndarray, alpha: float
) -> tuple[WideRegion, ...]:
    k = scales.partition.k
    flagged = pvalues <= alpha
    flagged[:k, :k] = False
    regions = []
    for group, (s, t) in enumerate(
        np.argwhere(flagged)[np.argsort(-scores[flagged], kind="stable")]
    ):
        for x_span, y_span in product(scales.spans(s), scales.spans(t)):
            mean = float(scales.mean_over(x_span) @ values[:k, :k] @ scales.mean_over(y_span))
            sign = int(np.sign(values[s, t])) * x_span.sign * y_span.sign
            # Of a contrast, name the rectangles that lean its way. Their sum does, so one must.
            if sign * mean > 0:
                where = (x_span.start, x_span.stop), (y_span.start, y_span.stop)
                strength = float(scores[s, t]), float(pvalues[s, t])
                regions.append(WideRegion(scales.scale(s, t), sign, *where, mean, *strength, group))
    return tuple(regions)


def _spread(quantiles: np.ndarray) -> np.ndarray:
    return np.sqrt(quantiles * (1 - quantiles))


def _quantiles(name: str, given: ArrayLike, exclude_ends: bool) -> np.ndarray:
    try:
        values = np.asarray(given, dtype=float)
    except (TypeError, ValueError):
        raise ValueError(f"{name} must be quantiles between 0 and 1, got {given!r}.") from None
    inside = (values > 0) & (values < 1) if exclude_ends else (values >= 0) & (values <= 1)
    if not inside.all():
        raise ValueError(
            f"{name} must be quantiles {'strictly ' * exclude_ends}between 0 and 1, not data "
            f"values; got {values[~inside].flat[0]}."
        )
    return values
