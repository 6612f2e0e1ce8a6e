"""From a null to its calibration: made now, remembered, or supplied by the user."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from localdep.calibration.cache import calibration_of
from localdep.calibration.calibration import Calibration
from localdep.calibration.limits import checked_partition
from localdep.calibration.reuse import adapt
from localdep.null import free
from localdep.null.base import Null, PairNull
from localdep.null.settings import MIN_ROWS, Settings, is_integer
from localdep.statistic import Cells, make_regions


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
    return calibration_of(free.without_ties(regions, settings), settings)


def calibrations(
    cells: Cells, null: Null, settings: Settings, supplied: Calibration | None = None
) -> Iterator[tuple[PairNull, Calibration]]:
    """Yield the pairs of a batch that can be tested, in groups that share a calibration."""
    if supplied is None:
        for pairs in null.of_pairs(cells, settings):
            yield pairs, calibration_of(pairs, settings)
        return
    for own in free.by_ties(cells, np.flatnonzero(cells.varies), settings, not supplied.tied):
        yield own, adapt(supplied, own.regions, own.ties, settings)
