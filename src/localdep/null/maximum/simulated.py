"""The null distribution of the largest z, from all permutations or from random ones."""

import math

import numpy as np
from scipy.special import ndtri

from localdep.null.cell_tails.table import Knots, TailTable
from localdep.null.cell_tails.tabulate import all_orders
from localdep.null.permutation import REPLICATE_SLACK, Permutations, rows_permuted
from localdep.null.settings import Settings, stream_key
from localdep.runtime.lanes import LANES
from localdep.runtime.parallel import run_blocks
from localdep.statistic import Axes, Regions, estimate_pairs, pack_columns

_WORK_PER_BLOCK = 10_000_000


def work_per_replicate(x: Axes, y: Axes, regions: Regions) -> int:
    """Measure the cost of one replicate, in rows plus regions."""
    return min(rows_permuted(x), rows_permuted(y)) + regions.weights.size


def enumerate_maxima(x: Axes, y: Axes, regions: Regions, table: TailTable) -> np.ndarray:
    """Return the largest z of every permutation."""
    x_codes, y_codes = (np.arange(axis.counts.size).repeat(axis.counts) for axis in (x, y))
    orders = all_orders(x_codes.size)
    # Ties make many permutations one and the same.
    keys = np.sort(x_codes * x_codes.size + y_codes[orders]) @ 64 ** np.arange(x_codes.size)
    _, first, inverse = np.unique(keys, return_index=True, return_inverse=True)
    columns = pack_columns([x_codes[None], y_codes[orders[first]]])
    pairs = np.column_stack([0 * first, 1 + np.arange(first.size)])
    q = estimate_pairs(columns, pairs, regions).q
    return np.abs(table.z(regions.values(q), REPLICATE_SLACK)).max(axis=(1, 2))[inverse]


def simulate_maxima(
    x: Axes, y: Axes, regions: Regions, table: TailTable, n_resamples: int, settings: Settings
) -> np.ndarray:
    """Return the largest z of `n_resamples` random permutations."""
    permutations = Permutations(x, y, regions, table)
    # Any pair of levels is correct; near the usual maximum the fewest regions need a second look.
    usual = float(-ndtri(0.5 / (1 + regions.weights.sum()) ** 0.8))
    ceiling = usual + 0.8
    lines = lines_above(table.knots, usual, ceiling)
    work = max(_WORK_PER_BLOCK, 16 * regions.partition.n)
    size = LANES * math.ceil(work / work_per_replicate(x, y, regions) / LANES)

    def block(index: int) -> np.ndarray:
        count, key = min(size, n_resamples - index * size), stream_key(settings.seed, index)
        return permutations.largest_z(lines, ceiling, count, key)

    blocks = range(math.ceil(n_resamples / size))
    n_jobs, progress = settings.n_jobs, settings.progress
    found = run_blocks(block, blocks, n_jobs=n_jobs, progress=progress, label="Calibrating")
    return np.concatenate(found)


def lines_above(knots: Knots, usual: float, ceiling: float) -> np.ndarray:
    """Give each map the slope and intercept of a line that is at least its z, up to `ceiling`.

    The lines are tightest near `usual`.
    """
    first, lengths = knots.start[:-1], np.diff(knots.start)
    top, near = (first + np.clip(knots.n_up_to(z), 1, lengths - 1) for z in (ceiling, usual + 0.1))
    before = np.clip(first + knots.n_up_to(usual - 0.1) - 1, first, near - 1)
    counts = np.arange(knots.z.size) <= top.repeat(lengths)
    lines = []
    for low, high in ((first, top), (before, near)):  # for a convex and for a concave map
        slope = (knots.z[high] - knots.z[low]) / (knots.values[high] - knots.values[low])
        gaps = np.where(counts, knots.z - slope.repeat(lengths) * knots.values, -np.inf)
        lines.append(np.column_stack([slope, np.maximum.reduceat(gaps, first) + 1e-9]))
    middle = (knots.values[before] + knots.values[near]) / 2
    convex, concave = (line[:, 0] * middle + line[:, 1] for line in lines)
    return np.where((convex <= concave)[:, None], *lines)
