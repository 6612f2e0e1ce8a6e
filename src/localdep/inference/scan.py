"""The scan: the multiscale test, boxes and grids, each with its share of the error."""

import math

import numpy as np

from localdep.inference.bins import tabulate
from localdep.inference.boxes import box_log_pvalues
from localdep.inference.grids import grid_log_pvalues
from localdep.statistic import Columns

# Chosen on the paper's models and on TUNING in benchmarks/paper/local_models.py.
MULTISCALE_SHARE, BOX_SHARE, GRID_SHARE = 0.7, 0.2, 0.1


def count_log_pvalues(
    columns: Columns, pairs: np.ndarray, log_ceilings: np.ndarray | float = 0.0
) -> np.ndarray:
    """What do boxes and grids say about each of an (m, 2) array of pairs?

    Return the log of the smaller of their p-values, each divided by its share, where that is below
    the pair's ceiling, and else 0. The lower the ceiling, the less is computed.
    """
    ceilings, found = np.broadcast_to(log_ceilings, len(pairs)), np.zeros(len(pairs))
    for batch, tables in tabulate(columns, pairs):
        smallest = np.minimum(ceilings[batch], 0.0)
        for search, share in ((grid_log_pvalues, GRID_SHARE), (box_log_pvalues, BOX_SHARE)):
            own = search(tables, smallest + math.log(share) + 1e-9) - math.log(share)
            smallest = np.minimum(smallest, own)
        found[batch] = np.where(smallest < ceilings[batch], smallest, 0.0)
    return found
