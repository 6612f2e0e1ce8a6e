"""Choose how to calibrate, do it, and remember the result."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from dataclasses import replace
from typing import Any

import numpy as np

from localdep.calibration.calibration import Calibration
from localdep.null.cell_tails.tabulate import ENUMERATE_UP_TO, make_margins
from localdep.null.maximum import gaussian
from localdep.null.maximum.counted import NullDistribution, TailBound
from localdep.null.maximum.simulated import enumerate_maxima, simulate_maxima, steps_per_replicate
from localdep.null.model import NullModel, Ties, make_model
from localdep.null.settings import MIN_ROWS, Settings, is_integer
from localdep.runtime.memory import memory_limit
from localdep.statistic import Partition, make_partition, make_scales

# At alpha = 5%, 0.002 is 4.7 and 3.3 standard errors of the level.
REPLICATES, REPLICATES_WHEN_COSTLY = 2**18, 2**17
_COSTLY_STEPS = 1_000

CACHE_BYTES = 256 * 2**20
CACHE_ENTRIES = 256
_MEMORY_LIMIT = 4 * 2**30
_BYTES_PER_CELL, _BYTES_PER_TIED_CELL = 900, 3_500  # mostly the knots of the distinct tails
_BYTES_PER_ROW = 80

# Where reuse was measured to keep the level within alpha ± 0.01 (docs/calibration.md).
_REUSE_FROM_ROWS, _REUSE_RATIO, _REUSE_ALPHA = 70, 1.25, 0.1

_cache: OrderedDict[Hashable, Calibration] = OrderedDict()
_cache_lock = threading.Lock()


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
    return calibration_for(checked_partition(int(n), settings.grid), Ties(), settings)


def checked_partition(n: int, grid: str | int, *, tied: bool = False) -> Partition:
    """Make the partition, unless its calibration would not fit in memory."""
    memory = memory_limit()
    if n * _BYTES_PER_ROW > memory:
        raise ValueError(
            f"n={n:,} rows need about {n * _BYTES_PER_ROW / 2**30:,.0f} GB of memory, more than "
            "this machine has. Test a random sample of the rows."
        )
    partition = make_partition(n, grid)
    per_cell = _BYTES_PER_TIED_CELL if tied else _BYTES_PER_CELL
    limit = min(_MEMORY_LIMIT, memory / 2)
    if partition.k**2 * per_cell > limit:
        raise ValueError(
            f"grid={grid!r} gives {partition.k:,} × {partition.k:,} cells for {n:,} rows, which "
            f"need about {partition.k**2 * per_cell / 2**30:,.1f} GB of memory; the limit is "
            f"{limit / 2**30:.1f} GB. Use grid='auto', or an integer up to "
            f"{int((limit / per_cell) ** 0.5):,}."
        )
    return partition


def calibration_for(
    partition: Partition, ties: Ties, settings: Settings, at_most: int = REPLICATES
) -> Calibration:
    """Calibrate for these ties. `at_most` lowers the automatic number of replicates."""
    request = partition.n, partition.grid, settings.method, ties.fingerprint
    key = *request, settings.n_resamples, min(at_most, REPLICATES), settings.seed
    return _cached(key, lambda: _calibrate(partition, ties, settings, at_most))


def _calibrate(partition: Partition, ties: Ties, settings: Settings, at_most: int) -> Calibration:
    model = make_model(make_scales(partition, settings.method), ties)
    margins = make_margins(model, settings)
    route = "simulation"
    if isinstance(settings.n_resamples, int):
        maxima = simulate_maxima(model, margins, settings.n_resamples, settings)
    elif model.n <= ENUMERATE_UP_TO:
        route, maxima = "exact", enumerate_maxima(model, margins)
    elif gaussian.is_safe(model):
        size = min(at_most, REPLICATES_WHEN_COSTLY)
        route, maxima = "large-sample", gaussian.gaussian_maxima(model, size, settings)
    else:
        size = REPLICATES if steps_per_replicate(model) < _COSTLY_STEPS else REPLICATES_WHEN_COSTLY
        maxima = simulate_maxima(model, margins, min(at_most, size), settings)
    maxima.sort()
    maxima.flags.writeable = False
    null = NullDistribution(maxima, route == "exact", _tail_bound(model))
    labels = partition.n, partition.k, partition.grid, settings.method
    return Calibration(*labels, route, ties.fingerprint, margins, null)


def _tail_bound(model: NullModel) -> TailBound:
    extra_weight = float(model.weights.sum()) - model.scales.partition.k**2
    return TailBound(model.x.spacing, model.y.spacing, extra_weight)


def adapt(
    calibration: Calibration, partition: Partition, ties: Ties, settings: Settings
) -> Calibration:
    """Return a user's calibration in the form that serves these data, or say why it cannot."""
    if not isinstance(calibration, Calibration):
        raise ValueError(
            f"calibration must be a Calibration or None, got {type(calibration).__name__}. "
            "Make one with calibrate(n), or read one with Calibration.load(path)."
        )
    obstacle = _obstacle(calibration, partition, ties, settings)
    if obstacle:
        raise ValueError(
            f"This calibration cannot serve these data: {obstacle}. "
            "Pass calibration=None to make one that does."
        )
    if calibration.n == partition.n:
        return calibration

    def move() -> Calibration:  # the same local levels, on the margins of the new n
        model = make_model(make_scales(partition, settings.method), Ties())
        return replace(calibration, n=partition.n, margins=make_margins(model, settings))

    return _cached((calibration, partition.n), move)


def _obstacle(
    calibration: Calibration, partition: Partition, ties: Ties, settings: Settings
) -> str:
    made_for, n = calibration.n, partition.n
    if calibration.method != settings.method:
        return f"it is for method={calibration.method!r}, not {settings.method!r}"
    if calibration.k != partition.k:
        return (
            f"it has {calibration.k} cells a side (n={made_for:,}, grid={calibration.grid!r}), and "
            f"the data have {partition.k} (n={n:,}, grid={settings.grid!r})"
        )
    if not np.array_equal(make_partition(n, calibration.grid).bounds, partition.bounds):
        return f"it is for grid={calibration.grid!r}, whose cells differ from {settings.grid!r}"
    if len(calibration.margins.deviation) != len(make_scales(partition, settings.method).weights):
        return "its regions are not those of this method"
    if calibration.tied and (made_for != n or calibration.ties != ties.fingerprint):
        return "it was made for the ties of another data set"
    if made_for == n:
        return ""
    doubt = f"it is for n={made_for:,}, and at n={n:,} the level might miss alpha by over 0.01"
    if max(made_for, n) > _REUSE_RATIO * min(made_for, n):
        return f"{doubt} (the sizes may differ by {_REUSE_RATIO - 1:.0%} at most)"
    if min(made_for, n) < max(_REUSE_FROM_ROWS, 8 * partition.k):
        return f"{doubt} (reuse needs {_REUSE_FROM_ROWS} rows, and eight for each cell of a side)"
    if settings.alpha > _REUSE_ALPHA:
        return f"{doubt} (reuse needs an alpha of {_REUSE_ALPHA} or less)"
    return ""


def _cached(key: Hashable, make: Callable[[], Calibration]) -> Calibration:
    with _cache_lock:
        if key in _cache:
            _cache.move_to_end(key)
            return _cache[key]
    calibration = make()
    with _cache_lock:
        _cache[key] = calibration
        while len(_cache) > CACHE_ENTRIES or sum(map(_size, _cache.values())) > CACHE_BYTES:
            _cache.popitem(last=False)
    return calibration


def clear_cache() -> None:
    """Forget every calibration made in this process."""
    with _cache_lock:
        _cache.clear()


def _size(calibration: Calibration) -> int:
    margins = calibration.margins
    return calibration.null.maxima.nbytes + 2 * margins.values.nbytes + 2 * margins.tail.nbytes
