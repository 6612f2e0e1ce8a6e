"""One variable among rows that are matched on covariates.

Whatever belongs to one column is worked out once here, so that a screen pays for little but a few
small matrix products for each pair.
"""

from collections.abc import Hashable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from localdep.null import memory, shifts
from localdep.null.covariates import Covariate, Matching
from localdep.null.regression import Fit, normal_scores
from localdep.null.row_scores import RowScores
from localdep.null.within_strata import Moments, Strata, stratum_moments

_LATTICE_UP_TO = 50  # distinct values; with more, a region's value is taken as continuous


@dataclass(eq=False)
class MatchedColumn:
    """One variable on the rows of a matching, with what its pairs have in common."""

    codes: np.ndarray
    scores: RowScores
    ordered: bool
    matching: Matching
    _others: dict[Matching, "MatchedColumn"] = field(default_factory=dict)
    _shared: "WithinMoments | None" = None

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

    def under(self, matching: Matching) -> "MatchedColumn":
        """Return the column under another matching of the same rows."""
        if matching not in self._others:
            self._others[matching] = MatchedColumn(self.codes, self.scores, self.ordered, matching)
        return self._others[matching]

    @cached_property
    def prediction(self) -> tuple[np.ndarray, np.ndarray]:
        """(rows, features) and (features, functions), whose product predicts the scores."""
        features = self.fit.features[self.matching.pattern]
        features -= features.mean(axis=0)
        by_node = [self.scores.by_node(feature) for feature in features.T]
        gram = features.T @ features + np.eye(features.shape[1]) / 4  # a ridge for empty knots
        return features, np.linalg.solve(gram, np.array(by_node) @ self.scores.basis)

    def within(self, strata: Strata) -> "WithinMoments":
        """Return the column's share of the work for some strata, kept if all pairs use them."""
        if strata is not self.matching.shared_strata:
            return WithinMoments(self, strata)
        self._shared = self._shared or WithinMoments(self, strata)
        return self._shared


def _is_constant(codes: np.ndarray, groups: np.ndarray) -> bool:
    example = np.empty(groups.max() + 1, np.int64)
    example[groups] = codes
    return bool((example[groups] == codes).all())


class WithinMoments:
    """One column within one set of strata."""

    def __init__(self, column: MatchedColumn, strata: Strata) -> None:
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
