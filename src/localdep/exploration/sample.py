"""Quick, rough measures on binned rows. They guide the choice of findings, and test nothing."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from localdep.estimators.covariates import rank_covariate
from localdep.exploration.variables import Table
from localdep.ranks import RankedColumn, rank_column

MOST_ROWS = 10_000
ROWS_PER_STRATUM, MOST_STRATA = 16, 64
# Added to each bin's share of the rows, so that a rare bin cannot hide a broad pattern.
DAMPING = 0.03


class Sketch(NamedTuple):
    """The main pattern of a pair: a score for each x and each y, made to correlate most."""

    rows: np.ndarray  # the sampled rows that have both values
    scores: np.ndarray  # (2, rows), standardised
    ranks: np.ndarray  # likewise; the scores again, for classes
    correlation: float  # of the scores, less what chance gives
    breadth: float  # 1, or less if the pattern concerns few of the table's rows


class Sample:
    """Up to MOST_ROWS rows of the variables: the same ones, whatever the order of the table."""

    def __init__(self, table: Table) -> None:
        columns = [variable.ranked for variable in table.variables]
        covariates = [rank_covariate(values, values.name) for values, _ in table.covariates]
        n_rows = len(columns[0].codes)
        key = np.zeros(n_rows, np.uint64)
        for codes in [each.codes for each in columns] + [each.codes for each in covariates]:
            key = pd.util.hash_array(key + codes.astype(np.uint64))
        places = np.random.default_rng(0).permutation(n_rows)[:MOST_ROWS]
        self.rows = np.argsort(key)[places]
        self.columns = [column.take(self.rows) for column in columns]
        n_strata = int(np.clip(len(self.rows) // ROWS_PER_STRATUM, 2, MOST_STRATA))
        self.strata = [_bins(column, n_strata) for column in self.columns]
        #: Rows that are alike in the covariates share a number.
        self.baseline = np.zeros(len(self.rows), int)
        for covariate in covariates:
            column = rank_column(covariate.codes[self.rows])
            n_bins = max(round(n_strata ** (1 / len(covariates))), 2)
            own = _bins(column, n_bins) if covariate.ordered else column.codes
            self.baseline = crossed(self.baseline, own)

    def sketch(self, x: int, y: int) -> Sketch:
        """Find the first axis of a correspondence analysis of the pair's binned table."""
        rows = np.flatnonzero((self.columns[x].codes >= 0) & (self.columns[y].codes >= 0))
        pair, n = [self.columns[at].take(rows) for at in (x, y)], len(rows)
        if min(len(column.counts) for column in pair) < 2:
            return Sketch(rows, np.zeros((2, n)), np.zeros((2, n)), 0.0, 0.0)
        bins = [_bins(column, int(np.clip(round(n ** (1 / 3)), 3, 12))) for column in pair]
        height, width = (int(each.max()) + 1 for each in bins)
        table = np.bincount(bins[0] * width + bins[1], minlength=height * width) / n
        table = table.reshape(height, width)
        x_shares, y_shares = table.sum(axis=1), table.sum(axis=0)
        x_scale, y_scale = np.sqrt(x_shares + DAMPING), np.sqrt(y_shares + DAMPING)
        left, _, right = np.linalg.svd(
            (table - np.outer(x_shares, y_shares)) / np.outer(x_scale, y_scale)
        )
        scores = _standardised([(left[:, 0] / x_scale)[bins[0]], (right[0] / y_scale)[bins[1]]])
        ranks = [
            (np.cumsum(column.counts) - column.counts / 2)[column.codes] if column.is_ordered else s
            for column, s in zip(pair, scores, strict=True)
        ]
        chance = (np.sqrt(height - 1) + np.sqrt(width - 1)) ** 2 / n
        correlation = np.sqrt(max(np.mean(scores[0] * scores[1]) ** 2 - chance, 0))
        # A score that singles out a small share of the rows has a kurtosis of 1 over that share.
        share = 1 / max(np.mean((scores * scores) ** 2, axis=1).min(), 1)
        breadth = min(4 * share, 1) ** 0.25 * np.sqrt(n / len(self.rows))
        return Sketch(rows, scores, _standardised(ranks), float(correlation), float(breadth))


def within(values: np.ndarray, strata: np.ndarray) -> np.ndarray:
    """Subtract from each row of `values` its mean in each stratum."""
    sizes = np.maximum(np.bincount(strata), 1)
    return np.array([each - (np.bincount(strata, each) / sizes)[strata] for each in values])


def crossed(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Number the combinations of two sets of strata."""
    return pd.factorize(first * (second.max() + 1) + second)[0] if first.any() else second


def _bins(column: RankedColumn, n_bins: int) -> np.ndarray:
    """Number bins of about equal size from 1, or the values if they are few. 0 is for missing."""
    of_level = np.arange(len(column.counts))
    if column.is_ordered and len(of_level) > n_bins:
        middles = (np.cumsum(column.counts) - column.counts / 2) / column.counts.sum()
        of_level = np.unique((middles * n_bins).astype(int), return_inverse=True)[1]
    return np.append(of_level + 1, 0)[column.codes]


def _standardised(values: list[np.ndarray]) -> np.ndarray:
    centred = np.array(values) - np.mean(values, axis=1, keepdims=True)
    return centred / np.maximum(centred.std(axis=1, keepdims=True), 1e-9)
