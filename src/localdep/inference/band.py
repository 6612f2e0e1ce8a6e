"""Simultaneous confidence limits for q, whatever the dependence.

Given the margins, a cell's q lies between a floor (the rows paired in opposite orders) and a
ceiling (in the same order), and near either it behaves like a small count: skewed, with a variance
that vanishes. "Estimate ± c standard errors" fails there. So q is read as a binomial share of the
way from floor to ceiling, and the limits are those of a likelihood-ratio interval. One bootstrap
gives each cell's effective number of trials, and a second the deviance that no cell exceeds.
"""

import math
import threading
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from localdep.inference.bootstrap import Binomial, Rows, largest_deviances, share_limits, spread
from localdep.null.settings import check_level, stream_key
from localdep.runtime.parallel import run_blocks
from localdep.statistic import Partition, estimate_q

N_REPLICATES = 1_000  # of each bootstrap
TAIL_REPLICATES = 50  # at least this many lie beyond the critical deviance
HIGHEST_LEVEL = 0.9999
TRUSTED_FROM = 25  # rows; below, benchmarks/band_coverage.py finds coverage under 93%
TIE_ALLOWANCE = 2.0  # chosen with benchmarks/band_coverage.py
BLOCK_WORK = 2_000_000  # rows and cells that one block visits: some tens of milliseconds
ROUNDING = 1e-11

_STREAM = 7_000  # sets these random streams apart from those of the test


class ConfidenceBand(NamedTuple):
    """Limits for q in each of the k × k cells."""

    low: np.ndarray
    high: np.ndarray


def confidence_band(
    x_codes: np.ndarray,
    y_codes: np.ndarray,
    partition: Partition,
    *,
    level: float = 0.95,
    seed: int = 0,
    n_jobs: int | None = None,
    progress: bool | str = "auto",
) -> ConfidenceBand:
    """Between which limits does q lie, in all cells at once, with probability `level`?

    The target is the mean of the estimate over samples of this size. The codes are dense ranks of
    complete rows, and neither variable is constant. A replicate costs O(n + k²). Neither the order
    of the rows nor `n_jobs` changes the result.

    Examples
    --------
    >>> from localdep.statistic import make_partition
    >>> codes = np.arange(300)
    >>> low, high = confidence_band(codes, codes, make_partition(300, 4))
    >>> bool((low > 0).all())
    True
    """
    if (level := check_level("level", level)) > HIGHEST_LEVEL:
        raise ValueError(
            f"A bootstrap cannot resolve a confidence level of {level}. "
            f"Use {HIGHEST_LEVEL} or less."
        )
    if partition.n < TRUSTED_FROM:
        warnings.warn(
            f"With {partition.n} rows the confidence band may cover less often than stated: below "
            f"{TRUSTED_FROM} rows, a 95% band covered less than 93% of the time in some "
            "simulations. Read it as a guide. The test's own error rate is not affected.",
            stacklevel=3,
        )
    order = np.lexsort((y_codes, x_codes))
    rows = Rows(x_codes[order], y_codes[order], partition)
    q = estimate_q(rows.x, rows.y, partition)
    size = min(max(1, BLOCK_WORK // (partition.n + q.size)), N_REPLICATES // 4)

    def bootstrap(work: Callable[..., Any], n_replicates: int, stage: int) -> list[Any]:
        """Split the replicates into short blocks, each with a random stream of its own."""

        def block(start: int) -> Any:
            rng = np.random.default_rng(stream_key(seed, _STREAM, stage, start))
            return work(rng, min(size, n_replicates - start))

        starts, label = range(0, n_replicates, size), f"Confidence band, step {stage + 1} of 2"
        return run_blocks(block, starts, n_jobs=n_jobs, progress=progress, label=label)

    model, truth, allowance = _fit_binomial(rows, *_moments(rows, q, bootstrap))
    n_replicates = max(N_REPLICATES, math.ceil(TAIL_REPLICATES / (1 - level) - 1e-6))
    deviances = bootstrap(partial(largest_deviances, rows, model, truth), n_replicates, stage=1)
    critical = np.quantile(np.concatenate(deviances), level, method="higher")

    shares = np.clip((q - model.floor) / model.span, 0, 1).ravel()
    budgets = (critical * allowance**2 / (2 * model.trials)).ravel()
    low, high = (
        model.floor + model.span * share_limits(shares, budgets, end).reshape(q.shape)
        for end in (0.0, 1.0)
    )
    # Under strong dependence q sits exactly on its bound, and rounding must not put it outside.
    return ConfidenceBand(np.maximum(low - ROUNDING, -1), np.minimum(high + ROUNDING, 1))


def _moments(rows: Rows, q: np.ndarray, bootstrap: Callable[..., Any]) -> tuple[np.ndarray, ...]:
    """Return the mean, variance, minimum and maximum of q over the first bootstrap.

    Each block is added as it ends, so memory does not grow with the number of blocks.
    """
    totals, lock = np.zeros((4, *q.shape)), threading.Lock()

    def add(rng: np.random.Generator, size: int) -> None:
        block = spread(rows, q, rng, size)
        # Multiples of 2⁻⁴⁰ add exactly below 2¹³, so the order in which blocks end is immaterial.
        sums = np.round(block[:2] * 2.0**40) / 2.0**40
        with lock:
            totals[:2] += sums
            np.minimum(totals[2], block[2], out=totals[2])
            np.maximum(totals[3], block[3], out=totals[3])

    bootstrap(add, N_REPLICATES, stage=0)
    shift = totals[0] / N_REPLICATES
    variance = np.maximum(totals[1] / N_REPLICATES - shift**2, 0)
    return q + shift, variance, q + totals[2], q + totals[3]


def _fit_binomial(
    rows: Rows, mean: np.ndarray, variance: np.ndarray, least: np.ndarray, greatest: np.ndarray
) -> tuple[Binomial, np.ndarray, np.ndarray]:
    """Return each cell's model, its true share in the bootstrap, and how far ties widen it."""
    floor, ceiling, null_variance = _given_margins(rows)
    untied = np.arange(rows.partition.n)
    lowest, highest, untied_variance = _given_margins(Rows(untied, untied, rows.partition))
    # The sizes of tie blocks vary from sample to sample, and the bounds with them. Where replicates
    # pass a bound, it moves out twice as far, but never beyond the bound without ties.
    floor = np.maximum(lowest, floor - 2 * np.maximum(floor - least, 0))
    ceiling = np.minimum(highest, ceiling + 2 * np.maximum(greatest - ceiling, 0))
    span = ceiling - floor

    # Trials are share × (1 - share) / variance. On a bound that is 0/0, so one pseudo-observation,
    # as variable as it would be under independence, is added to both terms of the ratio.
    null_trials = -floor * ceiling / null_variance
    share = np.clip((mean - floor) / span, 0, 1)
    trials = (share * (1 - share) + 1 / null_trials) / (variance / span**2 + 1 / null_trials**2)
    # Random block sizes also make the variance itself uncertain, by about 1 / sqrt(trials).
    lost_to_ties = np.clip(1 - null_variance / untied_variance, 0, 1)
    allowance = 1 + TIE_ALLOWANCE * np.sqrt(lost_to_ties / null_trials)
    # Repeated rows are ties, which shift q: replicates are measured against their own mean.
    return Binomial(floor, span, trials), np.clip(share, ROUNDING, 1 - ROUNDING), allowance


def _given_margins(rows: Rows) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the least q, the greatest q and the variance of q, over all pairings of the rows."""
    x, y, partition = np.sort(rows.x), np.sort(rows.y), rows.partition
    score_variances = [estimate_q(codes, codes, partition).diagonal() for codes in (x, y)]
    variance = np.outer(*score_variances) / (partition.n - 1)
    return estimate_q(x, y[::-1], partition), estimate_q(x, y, partition), variance
