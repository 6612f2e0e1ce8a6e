"""One variable's scores row by row, for the nulls in which rows are not interchangeable."""

from typing import NamedTuple

import numpy as np

from localdep.runtime.compiling import inner, kernel
from localdep.statistic.regions import ScoreFunctions
from localdep.statistic.scores import AMOUNT, FRACTION, NODE, SOURCE, TARGET, Axes


class RowScores(NamedTuple):
    """A centred (rows, functions) matrix of scores, in O(rows) memory.

    Row i has ``fraction[i]`` of ``basis[node[i]]`` and the rest of ``basis[node[i] + 1]``.
    """

    node: np.ndarray
    fraction: np.ndarray
    basis: np.ndarray

    @classmethod
    def centred(
        cls, node: np.ndarray, fraction: np.ndarray, basis: np.ndarray, counts: np.ndarray | int = 1
    ) -> "RowScores":
        """Shift the functions to a mean of 0 over the rows, each of which stands `counts` times."""
        mass = cls(node, fraction, basis).by_node(counts)
        return cls(node.astype(np.int32), fraction, basis - mass @ basis / mass.sum())

    @classmethod
    def of(
        cls, codes: np.ndarray, axes: Axes, variable: int, functions: ScoreFunctions
    ) -> "RowScores":
        """Give each row the scores of its block of one variable."""
        k, own = axes.k, slice(axes.start[variable], axes.start[variable + 1])
        basis = np.zeros((axes.n_nodes[variable], k))
        basis[:k] = (np.tri(k).T if axes.is_ordered else np.eye(k)) * axes.heights[variable]
        for move in axes.transfers[variable, : axes.n_transfers[variable]]:
            basis[int(move[SOURCE])] += move[AMOUNT] * basis[int(move[TARGET])]
        basis = np.hstack([basis, basis @ functions.coefficients.T])
        # Centred block by block, so that not even the last bit depends on the order of the rows.
        counts, blocks = axes.counts[own], axes.blocks[own]
        node = np.where(counts > 0, blocks[:, NODE], 0).astype(np.int32)
        fraction = np.where(counts > 0, blocks[:, FRACTION], 0)
        return cls.centred(node, fraction, basis, counts).take(codes)

    def by_node(self, weights: np.ndarray | int) -> np.ndarray:
        """Share out each row's weight between its two nodes, and return the nodes' totals."""
        totals = np.bincount(self.node, weights * self.fraction, len(self.basis))
        return totals + np.bincount(self.node + 1, weights * (1 - self.fraction), len(self.basis))

    def take(self, rows: np.ndarray) -> "RowScores":
        """Put the rows in another order."""
        return RowScores(self.node[rows], self.fraction[rows], self.basis)

    def dense(self) -> np.ndarray:
        """Return the (rows, functions) matrix."""
        steps = self.basis[:-1] - self.basis[1:]
        return self.basis[self.node + 1] + self.fraction[:, None] * steps[self.node]


def paired_tables(x: RowScores, y: RowScores, partners: np.ndarray) -> np.ndarray:
    """Return the regions' values when x's row i meets y's row ``partners[sample, i]``."""
    sums = np.zeros((len(partners), len(x.basis) * len(y.basis)))
    _add_node_pairs(x, y, partners, sums)
    across = sums.reshape(-1, len(y.basis)) @ (y.basis / len(x.node))
    return x.basis.T @ across.reshape(len(partners), len(x.basis), -1)


@inner
def add_row(table: np.ndarray, at: int, width: int, a: float, b: float, weight: float) -> None:
    """Share a row's `weight` among four pairs of nodes, of which the first is at `at`.

    The flat `table` has x's nodes on axis 0. The row has the fraction `a` on its first node of x,
    and `b` on that of y.
    """
    first, below, one = np.uint64(at), np.uint64(at + width), np.uint64(1)
    a, b, both = weight * a, weight * b, weight * a * b
    table[first] += both
    table[first + one] += a - both
    table[below] += b - both
    table[below + one] += weight - a - b + both


@kernel
def _add_node_pairs(x: RowScores, y: RowScores, partners: np.ndarray, out: np.ndarray) -> None:
    width = len(y.basis)
    for sample in range(len(partners)):
        sums, rows = out[sample], partners[sample]
        for row in range(x.node.size):
            partner = np.uint32(rows[row])
            at = x.node[row] * width + y.node[partner]
            add_row(sums, at, width, x.fraction[row], y.fraction[partner], 1.0)
