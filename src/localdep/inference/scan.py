"""The scan: the multiscale test, boxes and grids, each with its share of the error."""

import math

import numpy as np
from scipy.special import log_ndtr, ndtri_exp

from localdep.inference.bins import tabulate
from localdep.inference.boxes import box_log_pvalues
from localdep.inference.grids import best_grid, grid_log_pvalues
from localdep.inference.patches import Patch, as_patches, find_patches, pair_tables
from localdep.null.maximum.rule import SMALLEST_PVALUE
from localdep.statistic import Columns
from localdep.statistic.regions import BOX_SHARE, GRID_SHARE


def scan(
    columns: Columns, pairs: np.ndarray, z: np.ndarray, pvalue: np.ndarray, ceilings: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Join boxes and grids to the largest `z` and the adjusted `pvalue` of the multiscale part.

    Return the scan's statistic, which is its p-value as a normal score, and its p-value. Both are
    exact where the p-value is at most its ceiling.
    """
    # Where the p-value has stopped at its floor, the top region's own one orders strong pairs.
    beyond_floor = np.minimum(math.log(2) + log_ndtr(-z), math.log(SMALLEST_PVALUE))
    of_q = np.where(pvalue > SMALLEST_PVALUE, np.log(pvalue), beyond_floor)
    log_ceilings = np.log(np.maximum(ceilings, SMALLEST_PVALUE)) + 1e-9
    counted = count_log_pvalues(columns, pairs, np.minimum(of_q, log_ceilings))
    statistic = np.abs(ndtri_exp(np.minimum(of_q, counted) - math.log(2)))
    return statistic, np.clip(np.exp(counted), SMALLEST_PVALUE, pvalue)


def count_log_pvalues(
    columns: Columns, pairs: np.ndarray, log_ceilings: np.ndarray | float = 0.0
) -> np.ndarray:
    """What do boxes and grids say about each of an (m, 2) array of pairs?

    Return the log of the smaller of their p-values, each divided by its share, where that is below
    the pair's ceiling, and else 0. The lower the ceiling, the less is computed.
    """
    smallest = np.minimum(log_ceilings, np.zeros(len(pairs)))
    for batch, tables in tabulate(columns, pairs):
        for search, share in ((grid_log_pvalues, GRID_SHARE), (box_log_pvalues, BOX_SHARE)):
            own = search(tables, smallest[batch] + math.log(share) + 1e-9) - math.log(share)
            smallest[batch] = np.minimum(smallest[batch], own)
    return np.where(smallest < log_ceilings, smallest, 0.0)


def significant_counts(
    codes: tuple[np.ndarray, np.ndarray],
    counts: tuple[np.ndarray, np.ndarray],
    is_ordered: tuple[bool, bool],
    alpha: float,
) -> list[tuple[str, Patch]]:
    """List one pair's boxes that the scan flags, and its best grid's fullest and emptiest cells."""
    tables = pair_tables(*codes, is_ordered)
    found = [("box", patch) for patch in find_patches(tables, counts, alpha, BOX_SHARE)]
    log_pvalue, x, y = best_grid(tables)
    pvalue = max(np.exp(log_pvalue - math.log(GRID_SHARE)), SMALLEST_PVALUE)
    if pvalue <= alpha:
        below = tables.of_pair(0)
        observed = np.diff(np.diff(below[np.ix_(x, y)], axis=0), axis=1)
        expected = np.outer(observed.sum(axis=1), observed.sum(axis=0)) / below[-1, -1]
        residuals = (observed - expected) / np.sqrt(expected)
        i, j = np.unravel_index([residuals.argmax(), residuals.argmin()], residuals.shape)
        boxes = np.array([x[i], x[i + 1], y[j], y[j + 1]])
        found += [("grid", cell) for cell in as_patches(below, counts, boxes, np.full(2, pvalue))]
    return found
