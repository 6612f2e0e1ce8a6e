"""Decide significance: the one path from two columns of ranks to flagged regions."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from localdep.calibration import Calibration
from localdep.calibration.adjusted import adjusted_calibration, checked_null
from localdep.calibration.limits import checked_partition
from localdep.calibration.reuse import adapt
from localdep.calibration.routes import calibration_for
from localdep.inference.adjusted import Doubts, doubts_about
from localdep.null.adjusted import Adjusted
from localdep.null.covariates import Adjustment
from localdep.null.model import Ties
from localdep.null.settings import Settings
from localdep.runtime.blas import one_blas_thread
from localdep.statistic import Partition, Regions, estimate_pairs, make_regions, pack_columns
from localdep.statistic.estimate import ORDERED


class WideRegion(NamedTuple):
    """A flagged rectangle of several cells. The rectangles of one contrast share a `group`."""

    scale: str
    sign: int
    x_cells: tuple[int, int]
    y_cells: tuple[int, int]
    q: float  # the mean over the rectangle, less the centre of the null
    z: float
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
    cell_z: np.ndarray  # negative below the centre of the null
    cell_pvalues: np.ndarray
    wide_regions: tuple[WideRegion, ...]
    ties_ignored: bool
    doubts: Doubts = Doubts()  # noqa: RUF009 (a tuple)

    @property
    def adjusted(self) -> Adjusted | None:
        """What the test allowed for, if it had given= or serial=True."""
        return self.calibration.adjusted

    @property
    def excess(self) -> np.ndarray:
        """How far q lies from the centre of the null, which only covariates move from 0."""
        return self.q - _centre(self.calibration, self.q)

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
        return (self.cell_pvalues <= self.alpha) & (self.cell_z > 0)

    @property
    def d_minus(self) -> np.ndarray:
        """The cells below the lower surface."""
        return (self.cell_pvalues <= self.alpha) & (self.cell_z < 0)

    def surfaces_at(self, u: ArrayLike, v: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
        """Return the lower and upper critical values at quantiles `u` of x and `v` of y."""
        if any(self.calibration.n_classes):
            raise ValueError(
                "Unordered classes (nominal=) have no quantiles. Read lower_surface_ and "
                "upper_surface_, which have a row or a column for each level."
            )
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


@one_blas_thread()
def decide(
    x_codes: np.ndarray,
    y_codes: np.ndarray,
    settings: Settings,
    calibration: Calibration | None = None,
    is_ordered: tuple[bool, bool] = ORDERED,
    adjustment: Adjustment | None = None,
) -> Decision:
    """Test two complete, non-constant columns of dense ranks, or of class numbers."""
    n, columns = len(x_codes), pack_columns([x_codes[None], y_codes[None]])
    is_tied = bool(columns.n_levels.min() < n)
    partition = checked_partition(n, settings.grid, tied=is_tied and calibration is None)
    x, y, _, (q,), _ = estimate_pairs(columns, np.array([[0, 1]]), {n: partition}, is_ordered)
    del columns  # a copy of the codes, which long data can ill spare
    regions = make_regions(
        partition, settings.method, (x.k * (not x.is_ordered), y.k * (not y.is_ordered))
    )
    if adjustment is not None:
        pair = checked_null((x_codes, y_codes), (x, y), regions, adjustment)
        calibration = adjusted_calibration(pair, regions, settings)
        decision = judge(q, regions, calibration, settings.alpha, ties_ignored=False)
        return replace(decision, doubts=doubts_about(pair))
    ties = Ties(x.ties(0), y.ties(0))
    if calibration is None:
        calibration = calibration_for(regions, ties, settings, (x, y))
    else:
        calibration = adapt(calibration, regions, ties, settings)
    return judge(q, regions, calibration, settings.alpha, is_tied and not calibration.tied)


def judge(
    q: np.ndarray, regions: Regions, calibration: Calibration, alpha: float, ties_ignored: bool
) -> Decision:
    """Compare the estimate with a null, however that was found."""
    z, cells = calibration.tails.z(regions.values(q)), regions.cells
    pvalues, statistic = calibration.pvalue(np.abs(z)), float(np.abs(z).max())
    flags = np.sign(z) * (pvalues <= alpha)
    lower, upper = calibration.surfaces(alpha)
    # A surface is known only to a few digits, and q must appear on the side that its flag says.
    lower = np.where(flags[cells] < 0, np.maximum(lower, np.nextafter(q, 2)), np.minimum(lower, q))
    upper = np.where(flags[cells] > 0, np.minimum(upper, np.nextafter(q, -2)), np.maximum(upper, q))
    return Decision(
        partition=regions.partition,
        calibration=calibration,
        alpha=alpha,
        statistic=statistic,
        pvalue=float(pvalues.min()),
        pvalue_is_approximate=bool(calibration.is_approximate(statistic)),
        q=q,
        lower=lower,
        upper=upper,
        cell_z=z[cells],
        cell_pvalues=pvalues[cells],
        wide_regions=_wide_regions(regions, q - _centre(calibration, q), flags, np.abs(z), pvalues),
        ties_ignored=ties_ignored,
    )


def _centre(calibration: Calibration, q: np.ndarray) -> np.ndarray | float:
    adjusted = calibration.adjusted
    return 0.0 if adjusted is None else adjusted.centre[: q.shape[0], : q.shape[1]]


def _wide_regions(
    regions: Regions, q: np.ndarray, flags: np.ndarray, z: np.ndarray, pvalues: np.ndarray
) -> tuple[WideRegion, ...]:
    parts = [p for p in zip(regions.rectangles, *regions.leaning(q, flags), strict=True) if p[2]]
    groups: dict[tuple[int, int], int] = {}
    found = []
    for (s, t, x, y), mean, sign in sorted(parts, key=lambda part: -z[part[0][:2]]):
        evidence = float(mean), float(z[s, t]), float(pvalues[s, t])
        group = groups.setdefault((s, t), len(groups))
        found.append(WideRegion(regions.scale(s, t), int(sign), x[:2], y[:2], *evidence, group))
    return tuple(found)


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
