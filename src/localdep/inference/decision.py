"""The decision about one pair: its verdict, and all that a fit keeps beside it."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri

from localdep.calibration import Calibration
from localdep.calibration.limits import checked_partition
from localdep.inference.judge import critical_z, judge
from localdep.inference.patches import Patch
from localdep.inference.scan import significant_counts
from localdep.null.base import Adjusted, Doubts, Null
from localdep.null.free import FreePermutation
from localdep.null.settings import Settings
from localdep.runtime.blas import one_blas_thread
from localdep.statistic import Partition, Regions, estimate_pair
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
    patch: Patch | None = None  # what the scan counted, which the cells only enclose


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
    inflation: float = 1.0  # by which memory multiplies a sampling variance
    is_beyond_chance: bool = True  # if not, the effect sizes are 0

    @property
    def adjusted(self) -> Adjusted | None:
        """What the test allowed for, if it had given= or serial=True."""
        return self.calibration.adjusted

    @property
    def excess(self) -> np.ndarray:
        """How far q lies from the centre of the null, which only covariates move from 0."""
        return self.calibration.excess(self.q)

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
    null: Null = FreePermutation(),  # noqa: B008 (it has no state)
) -> Decision:
    """Judge two complete, non-constant columns of dense ranks, or of class numbers."""
    n, alpha = len(x_codes), settings.alpha
    is_tied = bool(min(x_codes.max(), y_codes.max()) + 1 < n)
    partition = checked_partition(n, settings.grid, tied=is_tied and calibration is None)
    cells = estimate_pair(x_codes, y_codes, partition, is_ordered, settings.method)
    verdict = next(judge(cells, null, settings, calibration, keep_scores=True), None)
    if verdict is None or (z := verdict.scores) is None:
        raise null.obstacle(cells)

    regions, (q,), calibration = cells.regions, cells.q, verdict.calibration
    statistic, pvalue, own = float(verdict.statistic[0]), float(verdict.pvalue[0]), regions.cells
    pvalues = calibration.pvalue(np.abs(z))
    smallest = pvalues.flat[np.abs(z).argmax()]
    critical = critical_z(calibration, np.array([alpha]), np.abs(z).max())[0]
    flags = np.sign(z) * (np.abs(z) > critical) * (smallest <= alpha)
    # The flags decide. A p-value or a surface that rounding has put on the other side of its
    # limit is moved to the side that the flag says.
    pvalues = np.maximum(pvalues, smallest)
    pvalues = np.where(
        flags, np.minimum(pvalues, alpha), np.maximum(pvalues, np.nextafter(alpha, 2))
    )
    lower, upper = calibration.surfaces(alpha)
    lower = np.where(flags[own] < 0, np.maximum(lower, np.nextafter(q, 2)), np.minimum(lower, q))
    upper = np.where(flags[own] > 0, np.minimum(upper, np.nextafter(q, -2)), np.maximum(upper, q))
    wide = _wide_regions(regions, calibration.excess(q), flags, np.abs(z), pvalues)
    if settings.method == "scan" and pvalue <= alpha:
        wide += _counted_regions((x_codes, y_codes), regions, alpha)
        wide = tuple(sorted(wide, key=lambda region: region.pvalue))
    return Decision(
        partition=partition,
        calibration=calibration,
        alpha=alpha,
        statistic=statistic,
        pvalue=pvalue,
        pvalue_is_approximate=bool(verdict.is_approximate[0]),
        q=q,
        lower=lower,
        upper=upper,
        cell_z=z[own],
        cell_pvalues=pvalues[own],
        wide_regions=wide,
        ties_ignored=is_tied and not calibration.tied,
        doubts=next(iter(verdict.null.doubts()), Doubts()),
        inflation=float(verdict.null.inflation()[0]),
        is_beyond_chance=bool(verdict.null.is_beyond_chance(verdict.pvalue, alpha)[0]),
    )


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


def _counted_regions(
    codes: tuple[np.ndarray, np.ndarray], regions: Regions, alpha: float
) -> tuple[WideRegion, ...]:
    """Place the scan's boxes and grid on the cells. Their groups are numbered below 0."""
    counts, found = (np.bincount(codes[0]), np.bincount(codes[1])), []
    edges, is_ordered = regions.partition.edges, regions.is_ordered
    for place, (scale, patch) in enumerate(significant_counts(codes, counts, is_ordered, alpha)):
        shares = patch.quantiles(counts)
        # The cells that enclose the patch. Along a side of classes, its class is its cell.
        first = edges.searchsorted(shares[:, 0], "right") - 1
        first = np.where(is_ordered, first, (patch.x_low, patch.y_low))
        stop = np.where(is_ordered, edges.searchsorted(shares[:, 1]), first + 1)
        x, y = zip(first.tolist(), stop.tolist(), strict=True)
        widths, z = np.diff(shares), float(-ndtri(patch.pvalue / 2))
        phi = (patch.observed - patch.expected) / codes[0].size / _spread(widths).prod()
        group = -1 if scale == "grid" else -2 - place
        found.append(WideRegion(scale, patch.sign, x, y, phi, z, patch.pvalue, group, patch))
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
