"""The null of two variables given covariates, or as two series, or both.

Whatever belongs to one column is worked out once, in a `Column`, so that a screen pays for little
but a few small matrix products for each pair.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from localdep.null import shifts
from localdep.null.cell_tails.cumulants import Cumulants, CumulantTails
from localdep.null.covariates import Matching
from localdep.null.regression import Fit
from localdep.null.row_scores import RowScores, paired_tables
from localdep.null.within_strata import Moments, Strata, cumulants_of, shuffles, stratum_moments
from localdep.runtime.parallel import run_blocks

_VALUES_PER_BATCH = 100_000  # a batch of replicates stays in the processor's cache
_BATCHES_PER_BLOCK = 32
_LATTICE_UP_TO = 50


@dataclass(eq=False)
class Column:
    """One variable on the rows of a matching, with what its pairs have in common."""

    codes: np.ndarray
    scores: RowScores
    ordered: bool
    matching: Matching
    _relabelled: dict[frozenset[int], "Column"] = field(default_factory=dict)

    @cached_property
    def fit(self) -> Fit:
        """What the covariates predict of the variable."""
        return self.matching.fit(self.codes, self.ordered)

    @cached_property
    def steps(self) -> np.ndarray:
        """The smallest step between each function's values; 0 for a variable with many."""
        n_levels = int(self.codes.max()) + 1
        if n_levels > _LATTICE_UP_TO:
            return np.zeros(self.scores.basis.shape[1])
        example = np.empty(n_levels, np.int64)
        example[self.codes] = np.arange(len(self.codes))
        gaps = np.diff(np.sort(self.scores.take(example).dense(), axis=0), axis=0)
        return np.where(gaps > 1e-9, gaps, gaps.max(axis=0)).min(axis=0)

    @cached_property
    def label_like(self) -> frozenset[int]:
        """The ordered covariates that act on the variable as labels do."""
        return frozenset() if self.matching.is_exact else self.matching.label_like(self.fit)

    def with_labels(self, positions: frozenset[int]) -> "Column":
        """Return the column under the matching in which these covariates have no order."""
        if positions not in self._relabelled:
            matching = self.matching.with_labels(positions)
            self._relabelled[positions] = Column(self.codes, self.scores, self.ordered, matching)
        return self._relabelled[positions]

    @cached_property
    def _prediction(self) -> tuple[np.ndarray, np.ndarray]:
        """Return (rows, features) and (features, functions), whose product predicts the scores."""
        features = self.fit.features[self.matching.pattern]
        features -= features.mean(axis=0)
        node, fraction, basis = self.scores
        by_node = [
            np.bincount(node, fraction * feature, len(basis))
            + np.bincount(node + 1, (1 - fraction) * feature, len(basis))
            for feature in features.T
        ]
        gram = features.T @ features + np.eye(features.shape[1])  # the ridge tames a bare knot
        return features, np.linalg.solve(gram, np.array(by_node) @ basis)

    def within(self, strata: Strata) -> "_Within":
        """Return the column's share of the work for some strata, kept if all pairs use them."""
        return self._shared if strata is self.matching.shared_strata else _Within(self, strata)

    @cached_property
    def _shared(self) -> "_Within":
        assert self.matching.shared_strata is not None
        return _Within(self, self.matching.shared_strata)


class _Within:
    """One column within one set of strata."""

    def __init__(self, column: Column, strata: Strata) -> None:
        self.scores, self.strata = column.scores, strata
        pieces = strata.pieces()
        self._moments = stratum_moments(self.scores, strata) if len(pieces) == 1 else None
        self.prediction = None if column.matching.is_exact else column._prediction

    def moments(self, piece: Strata) -> Moments:
        return self._moments or stratum_moments(self.scores, piece)

    @cached_property
    def spectra(self) -> shifts.Spectra:
        return shifts.spectra_of(self.scores, self.strata)

    @cached_property
    def unmatched(self) -> np.ndarray:
        """How the features of the prediction still differ within the strata."""
        assert self.prediction is not None
        return self.strata.residuals(self.prediction[0])


class PairNull(NamedTuple):
    """Each region's null for one pair, and how to draw from it."""

    x: Column
    y: Column
    strata: Strata
    tails: CumulantTails  # for the data
    resampled_tails: CumulantTails  # for the replicates
    neighbours: tuple[tuple[np.ndarray, np.ndarray], ...]  # by axis: variances, next covariances
    rotates: bool

    def maxima(
        self, n_resamples: int, seed: int, n_jobs: int | None, progress: bool | str
    ) -> np.ndarray:
        """Draw the largest score of each replicate. There are at most n - 1 rotations."""
        n = len(self.x.codes)
        x, y, draw = self._rotations(n_resamples, seed) if self.rotates else self._shuffles(seed)
        total = min(n_resamples, n - 1) if self.rotates else n_resamples
        batch = max(1, _VALUES_PER_BATCH // max(n, len(x.basis) * len(y.basis)))

        def block(first: int) -> np.ndarray:
            starts = range(first, min(total, first + batch * _BATCHES_PER_BLOCK), batch)
            tables = (paired_tables(x, y, draw(at, min(batch, total - at))) for at in starts)
            return np.concatenate([self.resampled_tails.largest(each) for each in tables])

        firsts = range(0, total, batch * _BATCHES_PER_BLOCK)
        found = run_blocks(block, firsts, n_jobs=n_jobs, progress=progress, label="Resampling")
        return np.sort(np.concatenate(found))

    def _shuffles(self, seed: int) -> tuple[RowScores, RowScores, Callable[..., np.ndarray]]:
        # Each variable is sorted within the strata, so the draws cannot depend on the row order.
        labels = self.strata.labels
        x, y = (each.scores.take(np.lexsort((each.codes, labels))) for each in (self.x, self.y))

        def draw(first: int, size: int) -> np.ndarray:
            stream = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(first,)))
            return shuffles(self.strata, stream, size)

        return x, y, draw

    def _rotations(
        self, n_resamples: int, seed: int
    ) -> tuple[RowScores, RowScores, Callable[..., np.ndarray]]:
        n = len(self.x.codes)
        chosen = 1 + np.random.default_rng(seed).choice(n - 1, min(n_resamples, n - 1), False)

        def draw(first: int, size: int) -> np.ndarray:
            return shifts.rotations(n, chosen[first : first + size])

        return self.x.scores, self.y.scores, draw


def pair_null(x: Column, y: Column, weights: np.ndarray, serial: bool) -> PairNull:
    """What do the covariates, and the two memories if `serial`, give each region on their own?"""
    if labels := x.label_like & y.label_like:
        x, y = x.with_labels(labels), y.with_labels(labels)
    matching = x.matching
    strata = matching.shared_strata or matching.strata(x.fit, y.fit)
    first, second = x.within(strata), y.within(strata)

    totals: list[np.ndarray] = []
    for piece in strata.pieces():
        a, b = first.moments(piece), second.moments(piece)
        parts = [*cumulants_of(a, b), a.squares, a.products, b.squares, b.products]
        totals = [sum(both) for both in zip(totals, parts, strict=True)] if totals else parts
    neighbours = (totals[4], totals[5]), (totals[6], totals[7])
    continuity = x.steps[:, None] * (y.steps / (2 * matching.n))
    plain = CumulantTails(Cumulants(*totals[:4]), weights, np.zeros(weights.shape), continuity)

    tails = plain
    if first.prediction is not None and second.prediction is not None:
        shared = first.unmatched.T @ second.prediction[0] / matching.n
        tails = replace(plain, allowance=first.prediction[1].T @ shared @ second.prediction[1])
    if serial:
        spectra = first.spectra, second.spectra
        tails = tails.with_memory(
            shifts.variance_inflation(*spectra), shifts.wave_kurtosis(*spectra)
        )
        neighbours = tuple(
            (other.typical @ own.power, other.typical @ own.cross)
            for own, other in (spectra, spectra[::-1])
        )
    # A rotation would part the rows from their covariates. With both, the permutations give the
    # law of the largest score, and the memory enters through the scores of the data.
    rotates = serial and not matching.covariates
    return PairNull(x, y, strata, tails, tails if rotates else plain, neighbours, rotates)
