"""The exact tail of a region whose two scores have two levels each: a 2 × 2 table."""

import math

import numpy as np
from scipy.special import log_ndtr

from localdep.null.cell_tails.table import EVERY_ATOM_UP_TO, Knots, normal_score
from localdep.runtime.compiling import kernel

WIDEST = 15.0  # standard deviation of the count; beyond, the saddlepoint is as good
MAX_KNOTS = 256
_EVERY_ATOM_ABOVE = float(log_ndtr(-EVERY_ATOM_UP_TO))


def count_std(n: np.ndarray, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """Return the standard deviation of one count of a table with these margins."""
    return np.sqrt(rows * (1 - rows / n) * columns * (1 - columns / n) / (n - 1))


def hypergeometric_tails(n: np.ndarray, rows: np.ndarray, columns: np.ndarray) -> Knots:
    """Return the upper tails of the counts, with a knot for each possible count."""
    margins = np.column_stack([n, rows, columns]).astype(np.int64)
    start, knots = np.zeros(n.size + 1, np.int64), np.empty((2, n.size * MAX_KNOTS))
    _sum_tails(margins, np.empty((2, margins[:, 1:].min(axis=1).max() + 1)), start, knots)
    excess, log_tails = knots[:, : start[-1]]
    values = excess / np.repeat(count_std(n, rows, columns), np.diff(start))
    return Knots(start, values, normal_score(log_tails), np.ones(n.size, bool))


@kernel
def _sum_tails(margins: np.ndarray, work: np.ndarray, start: np.ndarray, knots: np.ndarray) -> None:
    for i in range(len(margins)):
        n, rows, columns = margins[i, 0], margins[i, 1], margins[i, 2]
        first, top = rows * columns // n + 1, rows if rows < columns else columns
        other = rows + columns - top
        log_mass = math.lgamma(other + 1.0) - math.lgamma(other - top + 1.0)
        log_mass += math.lgamma(n - top + 1.0) - math.lgamma(n + 1.0)
        tail_over_mass = 1.0
        for step in range(top - first + 1):
            count = top - step
            work[0, count], work[1, count] = log_mass, tail_over_mass
            ratio = (
                (rows - count + 1) * (columns - count + 1) / (count * (n - rows - columns + count))
            )
            log_mass -= math.log(ratio)
            tail_over_mass = 1 + ratio * tail_over_mass
        knot, count = start[i], first - 1
        knots[0, knot] = knots[1, knot] = 0.0
        while count < top:
            dense = knots[1, knot] > _EVERY_ATOM_ABOVE and knot - start[i] < MAX_KNOTS - 64
            count += 1 if dense else 1 + (count - first) // 4
            knot, count = knot + 1, count if count < top else top
            knots[0, knot] = count - rows * columns / n
            knots[1, knot] = work[0, count] + math.log(work[1, count])
        start[i + 1] = knot + 1
