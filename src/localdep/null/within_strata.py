"""Rows permuted within strata: the exact cumulants of every region, and random permutations.

The strata are permuted independently, so a region's cumulants are sums over them. Each term is a
product of one moment of x and one of y, which makes the whole table a matrix product.
"""

from typing import NamedTuple

import numpy as np

from localdep.null.cell_tails.cumulants import Cumulants
from localdep.null.row_scores import RowScores
from localdep.runtime.compiling import kernel

STRATA_AT_ONCE = 8_192  # bounds the memory of the moments
_Arrays = tuple[np.ndarray, ...]


class Strata(NamedTuple):
    """Stratum h holds the rows ``order[start[h]:start[h + 1]]``."""

    order: np.ndarray
    start: np.ndarray

    @classmethod
    def of(cls, labels: np.ndarray) -> "Strata":
        """Group rows by labels that count from 0 without a gap."""
        start = np.concatenate([[0], np.cumsum(np.bincount(labels))])
        # NumPy sorts narrow integers by radix, in linear time.
        order = np.argsort(labels.astype(np.min_scalar_type(start.size)), kind="stable")
        return cls(order, start)

    @property
    def sizes(self) -> np.ndarray:
        """The number of rows in each stratum."""
        return self.start[1:] - self.start[:-1]

    @property
    def labels(self) -> np.ndarray:
        """The stratum of each row."""
        labels = np.empty(self.order.size, np.int64)
        labels[self.order] = np.repeat(np.arange(self.start.size - 1), self.sizes)
        return labels

    def residuals(self, values: np.ndarray) -> np.ndarray:
        """Subtract from (rows, columns) values the means of their strata."""
        sums = np.add.reduceat(values.take(self.order, axis=0), self.start[:-1])
        return values - (sums / self.sizes[:, None]).take(self.labels, axis=0)

    def deviations(self, scores: RowScores, functions: slice) -> np.ndarray:
        """Return some (functions, rows) scores less their strata's means, in single precision."""
        basis = np.ascontiguousarray(scores.basis[:, functions].T)
        out = np.empty((len(basis), self.order.size), np.float32)
        scratch = np.empty(self.order.size), np.empty(self.start.size - 1)
        rows = scores.node, scores.fraction, self.labels
        _deviations(rows, basis, 1 / self.sizes, scratch, out)
        return out

    def pieces(self) -> list["Strata"]:
        """Cut the strata into runs of a bounded length."""
        firsts = range(0, self.start.size - 1, STRATA_AT_ONCE)
        return [Strata(self.order, self.start[i : i + STRATA_AT_ONCE + 1]) for i in firsts]


class Moments(NamedTuple):
    """One variable's factors of the cumulants: (strata, functions) matrices, and two totals."""

    mean: np.ndarray
    second: np.ndarray
    third: np.ndarray
    fourth: np.ndarray  # (2 × strata, functions): the sums of fourth powers, and the second squared
    fourth_dual: np.ndarray  # what multiplies the other variable's `fourth`
    squares: np.ndarray  # of each function about its strata's means
    products: np.ndarray  # the same for each function times the next


def stratum_moments(scores: RowScores, strata: Strata) -> Moments:
    """Take one variable's moments within the strata."""
    n_strata, m = strata.start.size - 1, scores.basis.shape[1]
    shapes = 3 * [(n_strata, m)] + 2 * [(2 * n_strata, m)] + [(m,), (m - 1,)]
    moments = Moments._make(map(np.zeros, shapes))
    _add_moments(scores, strata, moments, np.empty(m))
    return moments


def shuffles(strata: Strata, stream: np.random.Generator, size: int) -> np.ndarray:
    """Draw (size, rows) permutations within the strata, for rows that are sorted by stratum."""
    out = np.empty((size, strata.order.size), np.int32)
    _shuffle(strata.start, stream.random(out.shape), out)
    return out


def cumulants_of(x: Moments, y: Moments) -> Cumulants:
    """Combine two variables' moments into the cumulants of their regions' values."""
    return Cumulants(
        x.mean.T @ y.mean, x.second.T @ y.second, x.third.T @ y.third, x.fourth.T @ y.fourth_dual
    )


@kernel
def _add_moments(scores: RowScores, strata: Strata, moments: Moments, d: np.ndarray) -> None:
    """Fill `moments`, which start at zero. `d` is room for one row's deviations from its means."""
    (node, fraction, basis), (order, start) = scores, strata
    mean, second, third, fourth, dual, squares, products = moments
    n_strata, m, unit = start.size - 1, basis.shape[1], 1 / node.size
    for h in range(n_strata):
        size = float(start[h + 1] - start[h])
        s1, s2, s3, s4 = mean[h], second[h], third[h], fourth[2 * h]
        for i in range(start[h], start[h + 1]):
            this, following, mix = node[order[i]], node[order[i]] + 1, fraction[order[i]]
            for f in range(m):
                s1[f] += basis[following, f] + mix * (basis[this, f] - basis[following, f])
        for f in range(m):
            s1[f] /= size
        for i in range(start[h], start[h + 1]):
            this, following, mix = node[order[i]], node[order[i]] + 1, fraction[order[i]]
            for f in range(m):
                d[f] = basis[following, f] + mix * (basis[this, f] - basis[following, f]) - s1[f]
            for f in range(m):
                square = d[f] * d[f]
                s2[f] += square
                s3[f] += square * d[f]
                s4[f] += square * square
            for f in range(m - 1):
                products[f] += d[f] * d[f + 1]

        # The moments of a sum of permuted products, by the patterns of equal rows among its
        # factors. `per_r` is one over the number of ways to choose r rows in order.
        per_1 = 1 / size
        per_2 = per_1 / (size - 1) if size > 1 else 0.0
        per_3 = per_2 / (size - 2) if size > 2 else 0.0
        per_4 = per_3 / (size - 3) if size > 3 else 0.0
        of_second, of_third = per_1 + per_2, per_1 + 3 * per_2 + 4 * per_3
        apart = 6 * per_3 + 9 * per_4
        both_fourth, mixed = per_1 + 7 * per_2 + 4 * apart, -3 * per_2 - 2 * apart
        both_squared = 3 * per_2 + apart - 3 * of_second**2
        # Each variable carries the square root of a coefficient.
        root_1, root_2 = np.sqrt(size * unit), np.sqrt(of_second) * unit
        root_3, root_4 = np.sqrt(of_third * unit) * unit, unit * unit
        for f in range(m):
            squares[f] += s2[f]
            plain, squared = s4[f] * root_4, s2[f] * s2[f] * root_4
            s4[f], fourth[2 * h + 1, f] = plain, squared
            dual[2 * h, f] = both_fourth * plain + mixed * squared
            dual[2 * h + 1, f] = mixed * plain + both_squared * squared
        for f in range(m):
            s1[f] *= root_1
            s2[f] *= root_2
            s3[f] *= root_3


@kernel
def _deviations(
    rows: _Arrays, basis: np.ndarray, shares: np.ndarray, scratch: _Arrays, out: np.ndarray
) -> None:
    (node, fraction, labels), (values, mean) = rows, scratch
    for f in range(len(basis)):
        for h in range(mean.size):
            mean[h] = 0.0
        for row in range(node.size):
            this, following = basis[f, np.uint32(node[row])], basis[f, np.uint32(node[row] + 1)]
            values[row] = following + fraction[row] * (this - following)
        for row in range(node.size if mean.size > 1 else 0):  # the scores are centred
            mean[np.uint64(labels[row])] += values[row] * shares[np.uint64(labels[row])]
        for row in range(node.size):
            out[f, row] = values[row] - mean[np.uint64(labels[row])]


@kernel
def _shuffle(start: np.ndarray, uniforms: np.ndarray, out: np.ndarray) -> None:
    for sample in range(len(uniforms)):
        rows, draws = out[sample], uniforms[sample]
        for h in range(start.size - 1):
            first = start[h]
            for i in range(first, start[h + 1]):
                j = np.uint64(first + int(draws[i] * (i - first + 1)))
                rows[i] = rows[j]
                rows[j] = i
