"""A score function reduced to four levels with the same first seven moments."""

import math

import numpy as np

from localdep.null.moments import SKEWNESS, START, STOP, ScoreDistributions
from localdep.runtime.compiling import kernel

N_NODES = 4
_NODES = np.arange(N_NODES)


def gauss_quadrature(functions: ScoreDistributions, ids: np.ndarray) -> np.ndarray:
    """Return (ids, 2, N_NODES) nodes, descending, and the rows at each; unused nodes have none.

    `ids` count the functions of all variables, one variable after the other.
    """
    distinct, inverse = np.unique(ids, return_inverse=True)
    own = functions.moments.reshape(-1, functions.moments.shape[-1])[distinct]
    first, n_levels = own[:, START].astype(int), (own[:, STOP] - own[:, START]).astype(int)
    # A function with few levels is its own quadrature.
    out = functions.levels.take(first[:, None] + _NODES, axis=0, mode="clip").transpose(0, 2, 1)
    out = np.where(n_levels[:, None, None] > _NODES, out, 0.0)
    if (rest := np.flatnonzero(n_levels > N_NODES)).size:
        # A skewed wide function draws the nodes into its long tail, and would lose the steps among
        # its other rows. So one node is pinned to its short end (Radau), for the last moment.
        is_wide = distinct % functions.moments.shape[1] > functions.spacing.shape[1]
        short_end = np.where(own[:, SKEWNESS] > 0, n_levels - 1, 0)
        pinned = np.where(is_wide & (np.abs(own[:, SKEWNESS]) > 1), short_end, -1)
        spans = np.array([first[rest], n_levels[rest], pinned[rest]])
        jacobi = np.zeros((rest.size, N_NODES, N_NODES))
        _jacobi_matrices(functions.levels, spans, np.empty((2, n_levels.max())), jacobi)
        nodes, vectors = np.linalg.eigh(jacobi)  # Golub and Welsch (1969)
        shares = vectors[:, 0, ::-1] ** 2
        out[rest, 0] = np.where(shares > 0, nodes[:, ::-1], 0)
        out[rest, 1] = shares * functions.n[distinct[rest] // functions.moments.shape[1], None]
    return out[inverse]


@kernel
def _jacobi_matrices(
    levels: np.ndarray, spans: np.ndarray, polynomials: np.ndarray, jacobi: np.ndarray
) -> None:
    """Fill the lower triangles with the recurrence of the orthogonal polynomials (Stieltjes).

    The rows of `spans` are each function's first level, its number of levels, and the pinned one.
    """
    before, latest = polynomials[0], polynomials[1]  # at each level
    for f in range(len(jacobi)):
        first, n_levels, pinned = spans[0, f], spans[1, f], spans[2, f]
        centre = coupling = norm = 0.0
        for i in range(n_levels):
            before[i], latest[i], norm = 0.0, 1.0, norm + levels[first + i, 1]
        for size in range(1, N_NODES):
            squares = moment = 0.0
            for i in range(n_levels):
                level = levels[first + i, 0]
                value = (level - centre) * latest[i] - coupling * before[i]
                before[i], latest[i] = latest[i], value
                mass = levels[first + i, 1] * value * value
                squares, moment = squares + mass, moment + mass * level
            centre, coupling, norm = moment / squares, squares / norm, squares
            if size == N_NODES - 1 and pinned >= 0:
                centre = levels[first + pinned, 0] - coupling * before[pinned] / latest[pinned]
            if not coupling > 1e-10:  # levels nearly coincide; the spare nodes get no rows
                for spare in range(size, N_NODES):
                    jacobi[f, spare, spare] = 2 * levels[first + n_levels - 1, 0]
                break
            jacobi[f, size, size], jacobi[f, size, size - 1] = centre, math.sqrt(coupling)
