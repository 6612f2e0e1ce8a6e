"""How far the tables lie from a reference, less what chance could add.

Given its margins, a 2 × 2 table has one free count. Move it towards the reference for as long as
a likelihood-ratio test, at one critical value for all splits, would still accept the table moved
to. What is left of the gap is a simultaneous lower confidence limit, in units of phi. Unlike
"phi less c standard errors", it holds at rare splits, and it is near 1 for a copy. Where strata or
memory change a count's variance, the critical value changes in proportion.
"""

import math
from typing import NamedTuple

import numpy as np

from localdep.inference.splits import Tables
from localdep.runtime.compiling import kernel

# The critical deviance is ONE_SPLIT + PER_LOG_SPLIT × log(splits), which chance passes in under
# one pair of 20: see `python benchmarks/bench_effects.py level`.
ONE_SPLIT, PER_LOG_SPLIT = 4.2, 1.25

# In a long table a dozen odd rows can swing phi at the outermost splits, and would outrank every
# broad departure. So beyond this share, a gap from the copula is scaled as if it lay at this share,
# unless the column has no split further in.
RARE = 0.01

# Gaps are kept apart by kind: more rows than the reference in one of the four corners, each the
# outer fifth of both sides, and any other positive or negative gap.
LOW_LOW, LOW_HIGH, HIGH_LOW, HIGH_HIGH, POSITIVE, NEGATIVE = range(6)


class Gaps(NamedTuple):
    """The largest gaps of some pairs."""

    by_kind: np.ndarray  # (pairs, 6)
    cell: np.ndarray  # the split of the largest, as a place in the pair's table; -1 if it has none


class Reference(NamedTuple):
    """What the tables are compared with, and in which units."""

    expected: np.ndarray  # like `Tables.both`; empty for the counts of independence
    rows_per_phi: np.ndarray  # see the function of that name
    variance: np.ndarray = np.empty(0)  # of each count; empty if its table's margins give it


def largest_gaps(
    tables: Tables, chosen: np.ndarray, inflation: np.ndarray, reference: Reference | None = None
) -> Gaps:
    """Compare the `chosen` pairs with a `reference`, by default independence.

    `inflation` is the factor by which memory multiplies the variance of each pair's counts.
    Where chance explains every gap, `cell` is the split whose gap is largest before the allowance.
    """
    gaps = Gaps(np.zeros((len(tables.n), 6)), np.full(len(tables.n), -1))
    reference = reference or Reference(np.empty(0), rows_per_phi(tables, 0))
    criticals = inflation[chosen] * critical_deviance((tables.n_bins[chosen] - 1).prod(axis=1))
    _search(chosen, criticals, tables, reference, gaps)
    return gaps


def critical_deviance(n_splits: np.ndarray | int) -> np.ndarray:
    """Return the deviance that chance seldom passes at any of this many splits."""
    return ONE_SPLIT + PER_LOG_SPLIT * np.log(n_splits)


def rows_per_phi(tables: Tables, rarest: float) -> np.ndarray:
    """Return a factor for each bin: that of x times that of y turns a gap in phi into rows."""
    sizes = tables.n_bins.ravel()
    n = np.repeat(np.repeat(tables.n, 2), sizes)
    variance = tables.at_most * (n - tables.at_most) / n
    if rarest:
        widest = np.repeat(np.maximum.reduceat(variance, tables.first_bin[:-1]), sizes)
        variance = np.maximum(variance, np.minimum(rarest * (1 - rarest) * n, widest))
    return np.sqrt(variance)


@kernel
def _search(
    chosen: np.ndarray, criticals: np.ndarray, tables: Tables, reference: Reference, found: Gaps
) -> None:
    first_bin, at_most, _, first_cell, both, _ = tables
    (expected, spread, variance), (gaps, cells) = reference, found
    for c in range(chosen.size):
        p = chosen[c]
        x_first, y_first, end = first_bin[2 * p], first_bin[2 * p + 1], first_bin[2 * p + 2]
        height, width, n = y_first - x_first, end - y_first, at_most[end - 1] + 0.0
        largest, largest_raw = 0.0, -1e9
        for i in range(height - 1):
            x_low = at_most[x_first + i] + 0.0
            x_share, x_end = x_low / n, int(5 * x_low >= 4 * n) - int(5 * x_low <= n)
            for j in range(width - 1):
                here, y_bin = np.uint64(first_cell[p] + i * width + j), np.uint64(y_first + j)
                y_low, count = at_most[y_bin] + 0.0, both[here] + 0.0
                gap = count - (expected[here] if expected.size else x_share * y_low)
                unit = spread[x_first + i] * spread[y_bin]  # rows for each unit of phi
                # Half a row corrects for continuity.
                size, sign = math.fabs(gap) - 0.5, math.copysign(1.0, gap)
                if largest == 0 and size > largest_raw * unit:
                    largest_raw, cells[p] = size / unit, i * width + j
                critical = criticals[c]
                if variance.size and size > 0:  # scale by this variance over that of the margins
                    a = expected[here]
                    b, e = x_low - a, y_low - a
                    critical *= variance[here] * (1 / a + 1 / b + 1 / e + 1 / (n - a - b - e))
                # The table's two diagonals, with the half row moved.
                count -= 0.5 * sign
                a, d = count, n - x_low - y_low + count
                b, e = x_low - count, y_low - count
                move = sign * size * (2 / 3)
                ad, be = (a - move) * (d - move), (b + move) * (e + move)
                deviance = size * size * ((a + d - 2 * move) * be + (b + e + 2 * move) * ad)
                if size <= 0 or deviance <= critical * ad * be:
                    continue
                y_end = int(5 * y_low >= 4 * n) - int(5 * y_low <= n)
                kind = POSITIVE + (gap < 0)
                if x_end * y_end * sign > 0:
                    kind = 2 * (x_end > 0) + (y_end > 0)

                # Only a shift shorter than this one leaves a new largest gap. The deviance of
                # moving a count m by s is close to s² / (m + 2s/3), and never much more. It is
                # convex, so Newton's method comes down to the critical value from above.
                shift = limit = size - gaps[p, kind] * unit
                while shift > 0:
                    move = sign * shift * (2 / 3)
                    ra, rd, rb, re = 1 / (a - move), 1 / (d - move), 1 / (b + move), 1 / (e + move)
                    total = ra + rd + rb + re
                    excess = shift * shift * total - critical
                    if excess < 1e-9:
                        break
                    shift -= excess / (
                        shift * (2 * total + move * (ra * ra + rd * rd - rb * rb - re * re))
                    )
                if shift < limit:
                    gaps[p, kind] = (size - shift) / unit
                    if gaps[p, kind] > largest:
                        largest, cells[p] = gaps[p, kind], i * width + j
