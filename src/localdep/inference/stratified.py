"""What strata alone would put in the tables of `splits`, as in Mantel and Haenszel's test."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from localdep.inference.gaps import Reference
from localdep.inference.splits import Tables
from localdep.null.within_strata import Strata
from localdep.statistic import Columns


class _Side(NamedTuple):
    """One column within strata. The matrices are (strata, bins)."""

    counts: np.ndarray  # the rows in a bin and those below it, over the root of the stratum's size
    variances: np.ndarray  # the column's factor of a count's hypergeometric variance
    rows_per_phi: np.ndarray


def within_strata(
    columns: Columns, pairs: np.ndarray, tables: Tables, strata: Sequence[Strata]
) -> Reference:
    """Return the mean and variance of each count when rows are permuted within their strata.

    Phi is then the correlation of two splits about their strata's means.
    """
    found = Reference(*(np.empty(each.size) for each in (tables.both, tables.at_most, tables.both)))
    first_bin, first_cell = tables.first_bin.tolist(), tables.first_cell.tolist()
    # Pairs that share their strata have the same rows, so a column is counted once for them all.
    known: dict[tuple[int, bytes], _Side] = {}
    for p, pair in enumerate(pairs.tolist()):
        if strata[p] is not strata[p - 1]:
            known.clear()
        sides = []
        for side, own in enumerate(pair):
            bins = slice(first_bin[2 * p + side], first_bin[2 * p + side + 1])
            top_code = tables.top_code[bins]
            if (key := (own, top_code.tobytes())) not in known:
                codes, partner = columns.codes_of(own), columns.codes_of(pair[1 - side])
                complete = codes[(codes | partner) >= 0]
                known[key] = _side(complete, top_code, tables.is_class[p, side], strata[p])
            sides.append(known[key])
            found.rows_per_phi[bins] = known[key].rows_per_phi
        (x, y), cells = sides, slice(first_cell[p], first_cell[p + 1])
        found.expected[cells] = (x.counts.T @ y.counts).ravel()
        found.variance[cells] = (x.variances.T @ y.variances).ravel()
    return found


def _side(codes: np.ndarray, top_code: np.ndarray, is_class: bool, strata: Strata) -> _Side:
    sizes, n_bins, n = strata.sizes, top_code.size, codes.size
    if is_class:
        bin_of = np.zeros(top_code.max() + 1, np.int64)
        bin_of[top_code[:-1]] = np.arange(n_bins - 1)
    else:
        bin_of = np.repeat(np.arange(n_bins), top_code - np.append(-1, top_code[:-1]))
    places = np.repeat(np.arange(sizes.size) * n_bins, sizes) + bin_of[codes[strata.order]]
    counts = np.bincount(places, minlength=sizes.size * n_bins).reshape(-1, n_bins)
    counts, size = (counts if is_class else counts.cumsum(axis=1)), sizes[:, None]
    squares = counts * (size - counts) / size
    scale = np.sqrt((n - 1) / n / np.maximum(size - 1, 1))
    return _Side(counts / np.sqrt(size), squares * scale, np.sqrt(squares.sum(axis=0)))
