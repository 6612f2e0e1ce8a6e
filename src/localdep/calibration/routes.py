"""Choose how to find the null distribution of the largest z, and find it."""

from typing import Any

import numpy as np

from localdep.calibration.cache import cached
from localdep.calibration.calibration import Calibration
from localdep.calibration.limits import checked_partition
from localdep.null.cell_tails import pilot
from localdep.null.cell_tails.on_demand import TailsOnDemand
from localdep.null.cell_tails.table import TailTable
from localdep.null.cell_tails.tabulate import ENUMERATE_UP_TO, tabulate, with_weights
from localdep.null.maximum import closed_form, gaussian
from localdep.null.maximum.counted import Counted, TailBound
from localdep.null.maximum.simulated import enumerate_maxima, simulate_maxima, work_per_replicate
from localdep.null.model import NullModel, Ties, axes_with, make_model
from localdep.null.permutation import Permutations
from localdep.null.settings import MIN_ROWS, Settings, is_integer
from localdep.statistic import Axes, Regions, make_regions

# At alpha = 5%, 0.002 is 4.7 and 3.3 standard errors of the level.
REPLICATES, REPLICATES_WHEN_COSTLY = 2**18, 2**17
REPLICATES_FOR_CLOSED_FORM = 2**16  # where it does not apply: as close as it is, down to p = 0.001
_COSTLY_WORK = 1_000


def calibrate(
    n: int,
    *,
    grid: str | int = "auto",
    method: str = "posthoc",
    n_resamples: str | int = "auto",
    random_state: Any = 0,
    n_jobs: int | None = None,
    progress: bool | str = "auto",
) -> Calibration:
    """What are the critical surfaces for `n` rows without ties?

    The parameters are those of `LocalDependenceTest`. A replicate costs O(n + k²), the result does
    not depend on `n_jobs`, and a repeated call is answered from memory.

    Examples
    --------
    >>> calibration = calibrate(100)
    >>> calibration.k, round(calibration.eta(0.05), 4)
    (11, 0.0011)
    >>> lower, upper = calibration.surfaces(alpha=0.05)
    >>> upper.shape, round(float(upper[5, 5]), 1)
    ((11, 11), 0.3)
    """
    if not is_integer(n) or n < MIN_ROWS:
        raise ValueError(f"n must be an integer of at least {MIN_ROWS}, got {n!r}.")
    settings = Settings.checked(
        grid=grid,
        method=method,
        n_resamples=n_resamples,
        random_state=random_state,
        n_jobs=n_jobs,
        progress=progress,
    )
    regions = make_regions(checked_partition(int(n), settings.grid), settings.method)
    return calibration_for(regions, Ties(), settings)


def calibration_for(
    regions: Regions, ties: Ties, settings: Settings, axes: tuple[Axes, Axes] | None = None
) -> Calibration:
    """Calibrate for these ties, whose `axes` the caller may have at hand."""
    partition, fingerprint = regions.partition, ties.fingerprint
    labels = partition.n, partition.k, partition.grid, settings.method, fingerprint

    def make() -> Calibration:
        x, y = axes or axes_with(ties, regions)
        if _takes_closed_form(x, y, regions, settings):
            model = make_model(regions, x, y)
            null = closed_form.ClosedForm.of(model)
            return Calibration(*labels, TailsOnDemand(model), null, regions.n_classes, ties)
        # Classes are simulated from the smallest up, so that their order cannot change a p-value.
        by_size = [
            np.argsort(a.counts[a.counts > 0], kind="stable") if not a.is_ordered else None
            for a in (x, y)
        ]
        if any(regions.n_classes):
            own = (
                counts if order is None else np.sort(axis.counts[axis.counts > 0])
                for counts, axis, order in zip(ties, (x, y), by_size, strict=True)
            )
            x, y = axes_with(Ties(*own), regions)
        table, counted = _count(x, y, regions, settings)
        for side, order in enumerate(by_size):
            if order is not None:
                std, tail = (np.take(a, np.argsort(order), side) for a in (table.std, table.tail))
                table = table._replace(std=std, tail=tail)
        return Calibration(*labels, table, counted, regions.n_classes)

    return cached((*labels, regions.n_classes, settings.n_resamples, settings.seed), make)


def tail_table(x: Axes, y: Axes, model: NullModel, settings: Settings) -> TailTable:
    """Fix each region's map from its value to its weighted z."""
    table, n = tabulate(model, settings), x.n[0]
    # A pilot is cheap and more accurate only with the symmetries of a small tie-free sample.
    is_small = n < pilot.BELOW_ROWS and x.k <= pilot.MOST_CELLS
    if is_small and x.ties(0) is None and y.ties(0) is None and not table.knots.discrete.all():
        table = pilot.refine_by_pilot(Permutations(x, y, model.regions, table), table, settings)
    return with_weights(table, model.weights[0])


def _takes_closed_form(x: Axes, y: Axes, regions: Regions, settings: Settings) -> bool:
    # Long data with a rare class are far from the Gaussian limit, and too slow to simulate.
    is_long_with_classes = x.n[0] >= gaussian.FROM_ROWS and any(regions.n_classes)
    is_wanted = settings.n_resamples == 0 or (
        settings.n_resamples == "auto" and is_long_with_classes
    )
    return is_wanted and closed_form.applies(x, y, np.zeros((1, 2), int))[0]


def _count(x: Axes, y: Axes, regions: Regions, settings: Settings) -> tuple[TailTable, Counted]:
    model, size, route = make_model(regions, x, y), settings.n_resamples, "simulation"
    table = tail_table(x, y, model, settings)
    if size in ("auto", 0) and x.n[0] <= ENUMERATE_UP_TO:
        route, maxima = "exact", enumerate_maxima(x, y, regions, table)
    elif size == "auto" and gaussian.is_safe(model):
        route = "large-sample"
        maxima = gaussian.gaussian_maxima(x, y, model, REPLICATES_WHEN_COSTLY, settings)
    else:
        if size == "auto":
            is_costly = work_per_replicate(x, y, regions) >= _COSTLY_WORK
            size = REPLICATES_WHEN_COSTLY if is_costly else REPLICATES
        size = int(size) or REPLICATES_FOR_CLOSED_FORM
        maxima = simulate_maxima(x, y, regions, table, size, settings)
    maxima.sort()
    maxima.flags.writeable = False
    bound = TailBound(model.x.spacing[0], model.y.spacing[0], model.weights.sum() - x.k * y.k)
    return table, Counted(maxima, route, bound)
