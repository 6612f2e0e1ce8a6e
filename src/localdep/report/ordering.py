"""An order of columns in which related ones stand side by side."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.cluster import hierarchy
from scipy.spatial.distance import squareform

_OPTIMAL_UP_TO = 300  # the best order of a tree's leaves takes cubic time


def related_order(matrix: ArrayLike) -> np.ndarray:
    """Which order puts related columns side by side? Return their positions in that order.

    `matrix` is square and says how strongly each two columns are related, with NaN or 0 where
    they are not; its signs and its diagonal are ignored. The order is that of an average-linkage
    tree. Columns that are related to no other come last, in the order given.

    Examples
    --------
    >>> related_order([[1, 0, 0, 0.8], [0, 1, 0, 0], [0, 0, 1, 0], [0.8, 0, 0, 1]]).tolist()
    [0, 3, 1, 2]
    """
    strength = np.nan_to_num(np.abs(np.asarray(matrix, float)))
    strength = np.maximum(strength, strength.T)
    np.fill_diagonal(strength, 0)
    is_related = strength.any(axis=0)
    related = np.flatnonzero(is_related)
    if related.size > 2:
        distances = strength.max() - squareform(strength[np.ix_(related, related)], checks=False)
        tree = hierarchy.linkage(
            distances, "average", optimal_ordering=related.size <= _OPTIMAL_UP_TO
        )
        related = related[hierarchy.leaves_list(tree)]
    return np.concatenate([related, np.flatnonzero(~is_related)])
