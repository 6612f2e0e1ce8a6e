"""An order for unordered classes, which the data set and the names of the levels do not."""

import numpy as np

from localdep.ranks import RankedColumn


def level_order(column: RankedColumn, other: RankedColumn) -> np.ndarray:
    """List a column's codes by the mean rank of the other variable, lowest first.

    Beside other classes, their scores on the first axis of a correspondence analysis stand in for
    ranks, which puts levels that go together on the diagonal. Only levels that the data cannot tell
    apart stay in the order of their names.
    """
    if other.is_ordered:
        scores = (np.cumsum(other.counts) - other.counts / 2) / len(other.codes)
    else:
        scores = _first_axis(column, other)
    means = [
        (np.bincount(column.codes, scores[other.codes] ** power) / column.counts).round(9)
        for power in (3, 2, 1)
    ]
    return np.lexsort([*means[:2], -column.counts, means[2]])


def _first_axis(column: RankedColumn, other: RankedColumn) -> np.ndarray:
    """Score the levels of `other`. Exchanging the two columns gives matching scores."""
    shape, n = (len(column.counts), len(other.counts)), len(other.codes)
    seen = np.bincount(
        np.ravel_multi_index((column.codes, other.codes), shape), None, np.prod(shape)
    )
    due = np.outer(column.counts, other.counts) / n
    left, _, right = np.linalg.svd((seen.reshape(shape) - due) / np.sqrt(due))
    own, scores = left[:, 0] / np.sqrt(column.counts / n), right[0] / np.sqrt(other.counts / n)
    # An axis has no sign of its own, so its longer tail is put at the top.
    return scores if column.counts @ own**3 + other.counts @ scores**3 >= 0 else -scores
