"""A score function reduced to four levels with the same first seven moments."""

import numpy as np

from localdep.null.moments import SKEWNESS, START, STOP, ScoreDistributions
from localdep.runtime.compiling import kernel

N_NODES = 4


def gauss_quadrature(functions: ScoreDistributions, ids: np.ndarray) -> np.ndarray:
    """Return (ids, 2, N_NODES) nodes, descending, and the rows at each; unused nodes have none.

    `ids` count the functions of all variables, one variable after the other.
    """
    distinct, inverse = np.unique(ids, return_inverse=True)
    own = functions.moments.reshape(-1, functions.moments.shape[-1])[distinct]
    # A skewed wide function draws the nodes into its long tail, and would lose the steps among its
    # other rows. So one node is pinned to its short end (Radau), at the cost of the last moment.
    n_levels, out = own[:, STOP] - own[:, START], np.zeros((distinct.size, 2, N_NODES))
    is_wide = distinct % functions.moments.shape[1] > functions.spacing.shape[1]
    short_end = np.where(own[:, SKEWNESS] > 0, n_levels - 1, 0)
    pinned = np.where(is_wide & (np.abs(own[:, SKEWNESS]) > 1), short_end, -1)
    spans = np.column_stack([own[:, START], own[:, STOP], pinned]).astype(np.int64)
    scratch = np.empty((2, int(n_levels.max(initial=0))))
    _nodes_and_masses(functions.levels, spans, scratch, np.empty((4, N_NODES + 2)), out)
    return out[inverse]


@kernel
def _nodes_and_masses(
    levels: np.ndarray, spans: np.ndarray, basis: np.ndarray, work: np.ndarray, out: np.ndarray
) -> None:
    """Stieltjes's recurrence gives the orthogonal polynomials; the nodes are the last one's roots.

    The rows of `work` are the recurrence's centres and couplings, and two polynomials.
    """
    for f in range(spans.shape[0]):
        first, n_levels, n = spans[f, 0], spans[f, 1] - spans[f, 0], 0.0
        if n_levels <= N_NODES:
            for i in range(n_levels):
                out[f, 0, i], out[f, 1, i] = levels[first + i, 0], levels[first + i, 1]
            continue
        for i in range(n_levels):
            basis[0, i], basis[1, i], n = 0.0, 1.0, n + levels[first + i, 1]
        for power in range(N_NODES + 2):
            work[2, power], work[3, power] = (
                0.0,
                1.0 if power == 1 else 0.0,
            )  # coefficients from index 1 on
        size, centre, coupling, norm = 0, 0.0, 0.0, n
        while size == 0 or (size < N_NODES and coupling > 1e-10):
            end = spans[f, 2]
            if size == N_NODES - 1 and end >= 0:
                centre = levels[first + end, 0] - coupling * basis[0, end] / basis[1, end]
            work[0, size], work[1, size] = centre, coupling
            squares = moment = 0.0
            for i in range(n_levels):
                level = levels[first + i, 0]
                value = (level - centre) * basis[1, i] - coupling * basis[0, i]
                basis[0, i], basis[1, i] = basis[1, i], value
                mass = levels[first + i, 1] * value * value
                squares, moment = squares + mass, moment + mass * level
            for step in range(N_NODES + 1):
                power = N_NODES + 1 - step
                value = work[3, power - 1] - centre * work[3, power] - coupling * work[2, power]
                work[2, power], work[3, power] = work[3, power], value
            size, centre, coupling, norm = size + 1, moment / squares, squares / norm, squares

        # All roots are real, so Newton's method descends on the largest, which is then divided out.
        root = levels[first, 0]
        for node in range(size):
            for _ in range(100):
                value = slope = 0.0
                for step in range(size - node + 1):
                    value, slope = value * root + work[3, size + 1 - step], slope * root + value
                root -= value / slope
                if not value / slope > 1e-12:
                    break
            previous, current, total, norm = 0.0, 1.0, 0.0, 1.0
            for step in range(size):
                norm *= work[1, step] if step else 1.0
                total += current * current / norm
                previous, current = (
                    current,
                    (root - work[0, step]) * current - work[1, step] * previous,
                )
                work[3, size - step] += root * work[3, size + 1 - step]
            out[f, 0, node], out[f, 1, node] = root, n / total
