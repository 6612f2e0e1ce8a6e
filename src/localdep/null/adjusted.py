"""The null of two variables given covariates, or as two series, or both.

Whatever belongs to one column is worked out once, in a `Column`, so that a screen pays for little
but a few small matrix products for each pair.
"""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from localdep.null import memory, shifts
from localdep.null.cell_tails.cumulants import SMALLEST_DEVIATION, Cumulants, CumulantTails
from localdep.null.covariates import Covariate, Matching, without_gaps
from localdep.null.regression import Fit, normal_scores
from localdep.null.row_scores import RowScores, paired_tables
from localdep.null.within_strata import Moments, Strata, cumulants_of, shuffles, stratum_moments
from localdep.runtime.parallel import run_blocks
from localdep.statistic import Axes
from localdep.statistic.regions import ScoreFunctions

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
    _others: dict[Matching, "Column"] = field(default_factory=dict)

    @classmethod
    def of(
        cls,
        codes: np.ndarray,
        axes: Axes,
        variable: int,
        functions: ScoreFunctions,
        matching: Matching,
    ) -> "Column":
        """Prepare a variable whose codes number its blocks in `axes`."""
        scores = RowScores.of(codes, axes, variable, functions)
        return cls(without_gaps(codes), scores, axes.is_ordered, matching)

    @cached_property
    def copy_of(self) -> list[Hashable]:
        """The covariates that rank the rows as the variable does, or the other way round."""
        own, top = self.codes, self.codes.max()

        def is_copy(other: Covariate) -> bool:
            if self.ordered and other.ordered:
                return bool((other.codes == own).all() or (other.codes == top - own).all())
            return _is_constant(own, other.codes)

        return [c.name for c in self.matching.covariates if c.codes.max() == top and is_copy(c)]

    @cached_property
    def is_fixed(self) -> bool:
        """Whether the variable is a covariate, or is constant within those that are discrete."""
        matching = self.matching
        labels = [each.codes for each in matching.covariates if not each.ordered]
        within = [matching.block[matching.pattern], *labels]
        return bool(self.copy_of) or any(_is_constant(self.codes, groups) for groups in within)

    @cached_property
    def has_memory(self) -> bool:
        """Whether what the covariates leave resembles its recent past."""
        left = self._residuals
        found = memory.has_memory(left[None] - left.min(), positive_only=True)[0]
        return bool(found and not memory.is_sorted(self._series))

    @cached_property
    def persistence(self) -> memory.Persistence:
        """The trend and the seasons in what the covariates leave."""
        return memory.persistence(self._residuals)

    @property
    def _series(self) -> np.ndarray:
        return self.codes if self.ordered else memory.by_appearance(self.codes)

    @property
    def _residuals(self) -> np.ndarray:
        if (strata := self.matching.shared_strata) is None:
            return self.fit.residuals
        codes = self._series
        return strata.residuals(normal_scores(np.bincount(codes))[codes, None])[:, 0]

    @cached_property
    def fit(self) -> Fit:
        """What the covariates predict of the variable."""
        return self.matching.fit(self.codes, self.ordered)

    @cached_property
    def steps(self) -> np.ndarray | None:
        """The smallest step between each function's values; None for a variable with many."""
        n_levels = int(self.codes.max()) + 1
        if n_levels > _LATTICE_UP_TO:
            return None
        example = np.empty(n_levels, np.int64)
        example[self.codes] = np.arange(len(self.codes))
        gaps = np.diff(np.sort(self.scores.take(example).dense(), axis=0), axis=0)
        return np.where(gaps > 1e-9, gaps, gaps.max(axis=0)).min(axis=0)

    @cached_property
    def label_like(self) -> frozenset[int]:
        """The ordered covariates that act on the variable as labels do."""
        return frozenset() if self.matching.is_exact else self.matching.label_like(self.fit)

    def under(self, matching: Matching) -> "Column":
        """Return the column under another matching of the same rows."""
        if matching not in self._others:
            self._others[matching] = Column(self.codes, self.scores, self.ordered, matching)
        return self._others[matching]

    @cached_property
    def prediction(self) -> tuple[np.ndarray, np.ndarray]:
        """(rows, features) and (features, functions), whose product predicts the scores."""
        features = self.fit.features[self.matching.pattern]
        features -= features.mean(axis=0)
        node, fraction, basis = self.scores
        by_node = [
            np.bincount(node, fraction * feature, len(basis))
            + np.bincount(node + 1, (1 - fraction) * feature, len(basis))
            for feature in features.T
        ]
        gram = features.T @ features + np.eye(features.shape[1]) / 4  # which tames a bare knot
        return features, np.linalg.solve(gram, np.array(by_node) @ basis)

    def within(self, strata: Strata) -> "_Within":
        """Return the column's share of the work for some strata, kept if all pairs use them."""
        return self._shared if strata is self.matching.shared_strata else _Within(self, strata)

    @cached_property
    def _shared(self) -> "_Within":
        assert self.matching.shared_strata is not None
        return _Within(self, self.matching.shared_strata)


def _is_constant(codes: np.ndarray, groups: np.ndarray) -> bool:
    example = np.empty(groups.max() + 1, np.int64)
    example[groups] = codes
    return bool((example[groups] == codes).all())


class _Within:
    """One column within one set of strata."""

    def __init__(self, column: Column, strata: Strata) -> None:
        self.scores, self.strata = column.scores, strata
        pieces = strata.pieces()
        self._moments = stratum_moments(self.scores, strata) if len(pieces) == 1 else None
        self._features = None if column.matching.is_exact else column.prediction[0]

    def moments(self, piece: Strata) -> Moments:
        return self._moments or stratum_moments(self.scores, piece)

    @cached_property
    def spectra(self) -> shifts.Spectra:
        return shifts.spectra_of(self.scores, self.strata)

    @cached_property
    def unmatched(self) -> np.ndarray:
        """How the features of the prediction still differ within the strata."""
        assert self._features is not None
        return self.strata.residuals(self._features)


class Adjusted(NamedTuple):
    """What a test allowed for. `centre` and `spread` are (x functions, y functions)."""

    given: tuple[Hashable, ...]
    serial: bool
    is_matched_exactly: bool
    strata: Strata
    centre: np.ndarray  # each region's mean under the null
    spread: np.ndarray

    @property
    def is_exact(self) -> bool:
        """Whether counting permutations holds the level exactly."""
        return self.is_matched_exactly and not self.serial


class PairNull(NamedTuple):
    """Each region's null for one pair, and how to draw from it."""

    x: Column
    y: Column
    strata: Strata
    tails: CumulantTails
    permuted_tails: CumulantTails  # without what permutations within the strata destroy
    neighbours: list[tuple[np.ndarray, np.ndarray]]  # by axis: variances, and next covariances
    squares: tuple[np.ndarray, np.ndarray]  # by axis: of the scores within the strata

    @property
    def rotates(self) -> bool:
        """Whether the replicates are rotations, which would part rows from their covariates.

        With both covariates and memory, permutations within the strata give the law of the largest
        z, and the memory enters through the z of the data.
        """
        return self.x.matching.serial and not self.x.matching.covariates

    @property
    def spread(self) -> np.ndarray:
        """The product of the two functions' standard deviations within the strata."""
        return np.sqrt(np.outer(*self.squares)) / self.x.matching.n

    def record(self) -> Adjusted:
        """Keep what a report needs."""
        matching, centre = self.x.matching, self.tails.cumulants.mean
        how = matching.names, matching.serial, matching.is_exact
        return Adjusted(*how, self.strata, centre, self.spread)

    def maxima(
        self, n_resamples: int, seed: int, n_jobs: int | None, progress: bool | str
    ) -> np.ndarray:
        """Draw the largest z of each replicate. There are at most n - 1 rotations."""
        n = len(self.x.codes)
        x, y, draw = self._rotations(n_resamples, seed) if self.rotates else self._shuffles(seed)
        total = min(n_resamples, n - 1) if self.rotates else n_resamples
        tails = self.tails if self.rotates else self.permuted_tails
        batch = max(1, _VALUES_PER_BATCH // max(n, len(x.basis) * len(y.basis)))

        def block(first: int) -> np.ndarray:
            starts = range(first, min(total, first + batch * _BATCHES_PER_BLOCK), batch)
            tables = (paired_tables(x, y, draw(at, min(batch, total - at))) for at in starts)
            return np.concatenate([tails.largest(each) for each in tables])

        firsts = range(0, total, batch * _BATCHES_PER_BLOCK)
        found = run_blocks(block, firsts, n_jobs=n_jobs, progress=progress, label="Resampling")
        return np.sort(np.concatenate(found))

    def _shuffles(self, seed: int) -> tuple[RowScores, RowScores, Callable[..., np.ndarray]]:
        # Each variable is sorted within the strata, so the draws cannot depend on the row order.
        columns = self.strata.labels, self.x.codes, self.y.codes
        labels, *keys = _whatever_their_names(columns, (False, self.x.ordered, self.y.ordered))
        x, y = (
            c.scores.take(np.lexsort((k, labels)))
            for c, k in zip((self.x, self.y), keys, strict=True)
        )
        strata = Strata.of(labels)

        def draw(first: int, size: int) -> np.ndarray:
            stream = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(first,)))
            return shuffles(strata, stream, size)

        return x, y, draw

    def _rotations(
        self, n_resamples: int, seed: int
    ) -> tuple[RowScores, RowScores, Callable[..., np.ndarray]]:
        n = len(self.x.codes)
        chosen = 1 + np.random.default_rng(seed).choice(n - 1, min(n_resamples, n - 1), False)

        def draw(first: int, size: int) -> np.ndarray:
            return shifts.rotations(n, chosen[first : first + size])

        return self.x.scores, self.y.scores, draw


def _whatever_their_names(
    columns: Sequence[np.ndarray], ordered: Sequence[bool]
) -> list[np.ndarray]:
    """Renumber unordered codes by a hash of what their rows hold in all the columns."""
    named = [i for i, codes in enumerate(columns) if not ordered[i] or codes.max() == 1]
    keys = [
        np.arange(c.max() + 1, dtype=np.uint64) * (i not in named) for i, c in enumerate(columns)
    ]
    for _ in range(2):
        rows = np.zeros(len(columns[0]), np.uint64)
        for key, codes in zip(keys, columns, strict=True):
            rows = (rows + key[codes] + 1) * np.uint64(0x9E3779B97F4A7C15)
            rows ^= rows >> 29
        for i in named:
            np.add.at(keys[i], columns[i], rows)
    return [key.argsort().argsort()[codes] for key, codes in zip(keys, columns, strict=True)]


def pair_null(x: Column, y: Column, weights: np.ndarray) -> PairNull | None:
    """What do the covariates, and the memories of two series, give each region on their own?

    The answer is None if the covariates fix one of the variables, which leaves nothing to resample.
    """
    if x.is_fixed or y.is_fixed:
        return None
    matching, labels = x.matching, x.label_like & y.label_like
    if labels and (other := matching.with_labels(labels)):
        return pair_null(x.under(other), y.under(other), weights)
    strata = matching.shared_strata or matching.strata(x.fit, y.fit)
    first, second = x.within(strata), y.within(strata)

    totals: list[np.ndarray] = []
    for piece in strata.pieces():
        a, b = first.moments(piece), second.moments(piece)
        parts = [*cumulants_of(a, b), a.squares, a.products, b.squares, b.products]
        totals = list(map(np.add, totals, parts)) if totals else parts
    if totals[1].max() <= SMALLEST_DEVIATION**2:
        return None
    neighbours = [(totals[4], totals[5]), (totals[6], totals[7])]
    continuity: np.ndarray | float = 0.0
    if x.steps is not None and y.steps is not None:
        continuity = np.outer(x.steps, y.steps) / (2 * matching.n)
    tails = plain = CumulantTails(Cumulants(*totals[:4]), weights, 0.0, continuity)

    if not matching.is_exact:
        # What the differences left within the strata predict of the two variables' scores.
        shared = first.unmatched.T @ y.prediction[0] / matching.n
        allowance = x.prediction[1].T @ shared @ y.prediction[1]
        tails = CumulantTails(plain.cumulants, weights, allowance, continuity)
    if matching.serial:
        spectra = first.spectra, second.spectra
        inflation = shifts.variance_inflation(*spectra)
        widened = shifts.across_breaks(inflation, spectra[0].breaks)
        tails = tails.with_memory(widened, shifts.wave_kurtosis(*spectra))
        neighbours = [
            (inflation.mean(axis=1), spectra[0].cross @ spectra[1].typical),
            (inflation.mean(axis=0), spectra[1].cross @ spectra[0].typical),
        ]
    return PairNull(x, y, strata, tails, plain, neighbours, (totals[4], totals[6]))
