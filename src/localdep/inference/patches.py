"""Patches: the few significant boxes that tell where rows crowd or are missing."""

import math
from typing import NamedTuple

import numpy as np

from localdep.inference.bins import Tables, tabulate
from localdep.inference.boxes import Intervals, every_box
from localdep.null.maximum.rule import SMALLEST_PVALUE
from localdep.statistic import pack_columns

MOST_PATCHES = 8
_FITTING_ROUNDS = 6


class Patch(NamedTuple):
    """A rectangle with more rows (+1) or fewer (-1) than independence gives.

    Its ends are codes, and are included. On a side of classes they are one class.
    """

    sign: int
    x_low: int
    x_high: int
    y_low: int
    y_high: int
    observed: int
    expected: float
    pvalue: float

    def quantiles(self, counts: tuple[np.ndarray, np.ndarray]) -> np.ndarray:
        """Return its two ends in x and in y as shares of the rows, given each level's rows."""
        (x, y), n = counts, counts[0].sum()
        sides = (x, self.x_low, self.x_high), (y, self.y_low, self.y_high)
        return np.array([[own[:low].sum(), own[: high + 1].sum()] for own, low, high in sides]) / n


def pair_tables(x: np.ndarray, y: np.ndarray, is_ordered: tuple[bool, bool]) -> Tables:
    """Tabulate one pair of complete columns of codes."""
    columns = pack_columns([x[None], y[None]], [side for side in (0, 1) if not is_ordered[side]])
    return next(tabulate(columns, np.array([[0, 1]])))[1]


def find_patches(
    tables: Tables, counts: tuple[np.ndarray, np.ndarray], alpha: float, share: float = 1.0
) -> list[Patch]:
    """List one pair's patches, surest first. `counts` has the rows of each level of x and y.

    The boxes get this `share` of `alpha`, so their p-values are divided by it.

    A cluster leaves the rest of its row and column short of rows. These shortages are significant
    but say nothing new, so each further patch must also stand out from a table that has the
    data's margins and the counts of the patches before it.
    """
    x, y, log_pvalues = every_box(tables, math.log(alpha * share) + 1e-9)
    below = tables.of_pair(0)
    n, rows, columns = below[-1, -1], _sums(below[:, -1], x), _sums(below[-1], y)
    i, j = np.nonzero((log_pvalues < 0) & _rarer_of_two(rows)[:, None] & _rarer_of_two(columns))
    boxes = np.array([x.low[i], x.high[i], y.low[j], y.high[j]], np.int64)
    observed, expected = _box_sums(below, boxes), rows[i] * columns[j] / n
    signs, log_pvalues = np.sign(observed - expected), log_pvalues[i, j] - math.log(share)
    # The largest of m standard normal values is about sqrt(2 log m).
    by_chance = 2 * (1 + x.log_tests[i] + y.log_tests[j]) * (1 - rows[i] / n) * (1 - columns[j] / n)

    listed: list[int] = []
    left = np.flatnonzero(np.exp(log_pvalues) <= alpha)
    while left.size and len(listed) < MOST_PATCHES:
        surest = left[log_pvalues[left] == log_pvalues[left].min()]
        listed.append(surest[np.argmax(signs[surest])])  # in a tie, prefer an excess
        (x_low, x_high, y_low, y_high), others = boxes[:, listed[-1]], boxes[:, left]
        apart = (others[1] <= x_low) | (others[0] >= x_high)
        left = left[apart | (others[3] <= y_low) | (others[2] >= y_high)]
        implied = _box_sums(_implied_table(below, boxes[:, listed]), boxes[:, left])
        margin = np.sqrt(np.maximum(implied, 1) * by_chance[left])
        left = left[signs[left] * (observed[left] - implied) > margin]
    pvalues = np.maximum(np.exp(log_pvalues[listed]), SMALLEST_PVALUE)
    return as_patches(below, counts, boxes[:, listed], pvalues)


def as_patches(
    below: np.ndarray, counts: tuple[np.ndarray, np.ndarray], boxes: np.ndarray, pvalues: np.ndarray
) -> list[Patch]:
    """Describe boxes, given as four rows of bin boundaries, by their codes and their counts."""
    x_ranks, y_ranks = below[boxes[:2], -1], below[-1, boxes[2:]]
    observed = _box_sums(below, boxes)
    expected = (x_ranks[1] - x_ranks[0]) * (y_ranks[1] - y_ranks[0]) / below[-1, -1]
    ends = [
        np.searchsorted(np.cumsum(own), [ranks[0] + 1, ranks[1]])
        for own, ranks in zip(counts, (x_ranks, y_ranks), strict=True)
    ]
    fields = np.where(observed > expected, 1, -1), *ends[0], *ends[1], observed, expected, pvalues
    return [Patch(*row) for row in zip(*(field.tolist() for field in fields), strict=True)]


def _sums(cumulative: np.ndarray, sides: Intervals) -> np.ndarray:
    return cumulative[sides.high] - cumulative[sides.low]


def _box_sums(below: np.ndarray, boxes: np.ndarray) -> np.ndarray:
    x_low, x_high, y_low, y_high = boxes
    return below[x_high, y_high] - below[x_low, y_high] - below[x_high, y_low] + below[x_low, y_low]


def _rarer_of_two(rows: np.ndarray) -> np.ndarray:
    """Mark the intervals to describe. Two values mirror each other, so the rarer is enough."""
    if rows.size == 2:
        return np.array([rows[0] < rows[1], rows[0] >= rows[1]])
    return np.ones(rows.size, bool)


def _implied_table(below: np.ndarray, boxes: np.ndarray) -> np.ndarray:
    """Fit a cumulative table to the margins and these boxes' counts, by proportional fitting."""
    table = np.diff(np.diff(below, axis=0), axis=1).astype(float)
    rows, columns = table.sum(axis=1), table.sum(axis=0)
    fitted = np.outer(rows, columns) / below[-1, -1]
    x_bins, y_bins = np.arange(rows.size), np.arange(columns.size)
    for _ in range(_FITTING_ROUNDS):
        for x_low, x_high, y_low, y_high in boxes.T:
            # Matching a box's whole 2 × 2 table converges far sooner than matching its count.
            x = np.equal.outer((x_low <= x_bins) & (x_bins < x_high), [False, True]).astype(float)
            y = np.equal.outer((y_low <= y_bins) & (y_bins < y_high), [False, True]).astype(float)
            fitted *= x @ (np.maximum(x.T @ table @ y, 1e-6) / (x.T @ fitted @ y)) @ y.T
        fitted *= (rows / fitted.sum(axis=1))[:, None]
        fitted *= columns / fitted.sum(axis=0)
    return np.pad(fitted.cumsum(axis=0).cumsum(axis=1), ((1, 0), (1, 0)))
