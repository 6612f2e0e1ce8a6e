"""The pieces of a screen that a worker runs. Each depends on nothing but its arguments."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import gammaln

from localdep.calibration.calibration import Calibration
from localdep.calibration.routes import calibration_for
from localdep.null.cell_tails.table import rounding_tolerance
from localdep.null.model import Ties
from localdep.null.settings import Settings, stream_key
from localdep.screening import kernels as loops
from localdep.screening import sequential
from localdep.screening.kernels import Columns
from localdep.statistic import make_axis, make_partition, make_scales

_BOUND_BELOW = 2e-3


@dataclass(frozen=True, eq=False)
class Job:
    """Some pairs with one n: all with the same ties and one calibration, or each permuted alone."""

    pairs: np.ndarray
    n: int = 0
    replicates: int = 0  # of the calibration, or the most for one pair
    hits: int = 0  # if not 0, permute each pair until so many replicates are as extreme
    ready: int | None = None  # the place of the calibration among those made beforehand
    levels: np.ndarray | None = None  # if given, flag regions at these levels instead of testing


def survey(columns: Columns, job: Job) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the pairs' n, Spearman correlations and tie signatures."""
    return loops.survey(columns, job.pairs)


def ties_of(columns: Columns, pair: np.ndarray) -> Ties:
    """Find the ties of one pair's complete rows."""
    return Ties.of(*loops.complete_rows(columns, pair[0], pair[1])[:2])


def run(columns: Columns, ready: list[Calibration], settings: Settings, job: Job) -> np.ndarray:
    """Return a table of flags, or rows of statistic, p-value, tail bound, hits and approximate."""
    partition = make_partition(job.n, settings.grid)
    scales = make_scales(partition, settings.method)
    if job.hits:
        tolerance, log_factorial = rounding_tolerance(job.n), gammaln(np.arange(job.n + 1) + 1.0)
        layout = sequential.Layout(
            partition.ramps, scales.mixing, scales.weights, tolerance, log_factorial
        )
        if job.levels is not None:
            return sequential.flag_each(columns, job.pairs, layout, job.levels)
        bound_below = min(_BOUND_BELOW, 2 * job.hits / job.replicates)
        key = stream_key(settings.seed, 2, job.hits)
        effort = sequential.Effort(job.hits, job.replicates, bound_below, key)
        rows = sequential.pvalue_each(columns, job.pairs, layout, effort)
        return np.column_stack([rows, rows[:, 3] < 0])

    if job.ready is None:
        alone = replace(settings, n_jobs=1, progress=False)
        ties = ties_of(columns, job.pairs[0])
        calibration = calibration_for(partition, ties, alone, job.replicates)
    else:
        calibration = ready[job.ready]
    x, y = (make_axis(c, partition) for c in loops.complete_rows(columns, *job.pairs[0])[2:])
    shared = loops.SharedNull(x, y, partition.ramps.heights, scales.mixing, calibration.margins)
    null = calibration.null
    if job.levels is not None:
        return loops.flags(columns, job.pairs, shared, null.critical_scores(job.levels))
    scores = loops.statistics(columns, job.pairs, shared)
    hits = np.where(null.uses_bound(scores), -1, null.hits(scores))
    approximate = calibration.is_approximate(scores)
    return np.column_stack([scores, null.pvalue(scores), null.bounds(scores), hits, approximate])
