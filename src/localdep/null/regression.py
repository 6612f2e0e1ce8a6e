"""What some covariates predict of one variable, by least squares on ranks.

The predictions say which rows to match, and how much dependence the differences that remain
within the strata would give. The test itself is never made on residuals.
"""

from collections.abc import Sequence
from functools import cached_property, reduce
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree
from scipy.special import ndtri

FEWEST_SHARED = 0.2  # of the rows must share a number with another, for it to be a label
_ROWS_PER_TERM = 5
_MOST_TERMS = 160
_MOST_VALUES = 30_000_000  # in the design matrix
_MOST_JUMPS = 4
_NEIGHBOURS = 4
_MOST_FOR_NEIGHBOURS = 200_000
_CLASS_AXES = 3
_NARROWEST = 0.1  # standard deviation of an axis, in units of the noise
_CLEAR = 4.0  # standard errors by which a jump must stand out
_CLEAR_SLOPES = 2.0
_CLEAR_MISFIT = 2.0  # fitting makes neighbours' residuals differ, so chance stays well below this


class Fit(NamedTuple):
    """The predictions of one variable, for each pattern of the covariates."""

    axes: np.ndarray  # (axes, patterns): location and scale, in units of the noise
    orders: np.ndarray  # the patterns by block, and then along each axis
    features: np.ndarray  # (patterns, features): the scores' means are near linear in these
    residuals: np.ndarray  # (rows,): what the smooth terms leave
    misfit: float  # the correlation of neighbours' residuals if it is clear, else 0
    by_level: tuple[int, ...] = ()  # of the ordered covariates, those whose values act as labels


def normal_scores(counts: np.ndarray) -> np.ndarray:
    """Return the normal quantile at the middle of each tie block."""
    return ndtri((np.cumsum(counts) - counts / 2) / counts.sum())


class Regression:
    """Smooth terms for each covariate, their products, a mean for each block, and a few jumps.

    `covariates` holds each one's codes by pattern, and whether to treat them as ordered.
    """

    def __init__(
        self,
        covariates: Sequence[tuple[np.ndarray, bool]],
        pattern: np.ndarray,
        block: np.ndarray,
        serial: bool,
    ) -> None:
        self.covariates, self.pattern, self.block = covariates, pattern, block
        self.serial = serial
        self.ordered = [codes for codes, is_ordered in covariates if is_ordered]
        self.counts = np.bincount(pattern).astype(float)
        self.block_counts = np.bincount(block, self.counts)
        free = pattern.size - self.block_counts.size
        most = max(2, min(free // _ROWS_PER_TERM, _MOST_TERMS, _MOST_VALUES // block.size))
        degrees, terms = self._terms(most)
        design = np.array([term - self._block_means(term) for term in terms])
        # Each term is made orthogonal to the simpler ones, and dropped if they span it.
        gram = (design * self.counts) @ design.T + 1e-9 * pattern.size * np.eye(len(design))
        basis = np.linalg.inv(np.linalg.cholesky(gram)) @ design
        kept = (basis * basis) @ self.counts > 0.99
        self.basis, self.degree = basis[kept], np.unique(degrees[kept], return_inverse=True)[1]
        self.free = max(1, free - len(self.basis))

    def fit(self, codes: np.ndarray, ordered: bool) -> Fit:
        """Predict a variable from the covariates."""
        # Sums taken in this order do not depend on that of the rows, even in the last bit.
        rows = np.argsort(self.pattern * (int(codes.max()) + 1) + codes)
        predict = self._location_and_scale if ordered else self._class_shares
        axes, features, sorted_residuals, misfit = predict(codes[rows], self.pattern[rows])
        residuals = np.empty(codes.size)
        residuals[rows] = sorted_residuals
        # A later axis that hardly varies would never be cut, and would only cost time.
        spreads = [(axis - self._block_means(axis)) ** 2 @ self.counts for axis in axes[1:]]
        axes = axes[[True, *(np.array(spreads) > _NARROWEST**2 * codes.size)]]
        orders = np.array([np.lexsort((axis, self.block)) for axis in axes])
        by_level = tuple(self._level_means(sorted_residuals, self.pattern[rows]))
        return Fit(axes, orders, features, residuals, misfit, by_level)

    def _location_and_scale(
        self, codes: np.ndarray, pattern: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray, float]:
        values = self._straightened(codes, pattern)
        location = self._predict(values, pattern)[0]
        rough = values - location[pattern]
        location += sum(self._level_means(rough, pattern).values())
        location += self._slopes_by_block(values - location[pattern], pattern)
        location += self._jumps(values - location[pattern], pattern)
        missed, misfit = self._from_neighbours(values - location[pattern], pattern)
        location += missed
        residuals = values - location[pattern]
        location /= np.sqrt(max(residuals @ residuals / self.free, 1e-12))
        scale, noise = self._predict(np.abs(residuals), pattern, shrink=True)
        axes = np.array([location, scale / noise])
        # A split's share of rows changes over about one unit of noise, so the knots are that close.
        n_knots = int(max(3, min(np.ptp(location) + 2, 24, codes.size // 12)))
        place = (location - location.min()) * ((n_knots - 1) / max(np.ptp(location), 1e-9))
        hats = np.maximum(1 - np.abs(place[:, None] - np.arange(1, n_knots)), 0)
        return axes, np.column_stack([hats, axes[1]]), rough, misfit

    def _class_shares(
        self, codes: np.ndarray, pattern: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray, float]:
        fits = [self._predict(1.0 * (codes == level), pattern) for level in range(codes.max() + 1)]
        fitted, noises = map(np.array, zip(*fits, strict=True))
        shares = fitted / noises[:, None]
        centred = shares - (shares @ self.counts / codes.size)[:, None]
        leading = np.linalg.eigh((centred * self.counts) @ centred.T)[1].T[::-1][:_CLASS_AXES]
        # An eigenvector has no sign of its own, and this one does not depend on the coding.
        leading *= np.where(np.sum((leading @ centred) ** 3, axis=1, keepdims=True) < 0, -1, 1)
        residuals = (leading[0] / noises)[codes] - (leading[0] @ shares)[pattern]
        return leading @ centred, centred.T, residuals, self._from_neighbours(residuals, pattern)[1]

    def _straightened(self, codes: np.ndarray, pattern: np.ndarray) -> np.ndarray:
        """Return the increasing transform of the ranks that the terms most likely fit.

        Effects that add up in a variable's own units seldom do so in its normal scores. This is
        Box and Cox's likelihood, with a slope of its own for each of a few stretches of scores.
        """
        counts = np.bincount(codes)
        scores = normal_scores(counts)
        wanted = np.linspace(scores[0], scores[-1], min(12, 2 + codes.size // 40) + 1)
        knots = np.unique(scores[np.minimum(np.searchsorted(scores, wanted), scores.size - 1)])
        ramps = np.minimum(np.maximum(scores - knots[:-1, None], 0), np.diff(knots)[:, None])
        rows = np.diff(np.interp(knots, scores, np.cumsum(counts) - counts / 2))
        sums = np.array([np.bincount(pattern, ramp[codes]) for ramp in ramps])
        by_block = np.array([np.bincount(self.block, each) for each in sums])
        by_term = sums @ self.basis.T
        total = (ramps * counts) @ ramps.T
        unexplained = total - (by_block / self.block_counts) @ by_block.T - by_term @ by_term.T
        unexplained += 1e-9 * total
        # Newton's method on slopes' Q slopes / 2 - sum(rows × log slopes), which is convex.
        slopes = np.full(rows.size, np.sqrt(rows.sum() / unexplained.sum()))
        for _ in range(30):
            gradient = unexplained @ slopes - rows / slopes
            step = np.linalg.solve(unexplained + np.diag(rows / slopes**2), gradient)
            largest = np.abs(step / slopes).max()
            slopes -= step / max(1.0, 2 * largest)
            if largest < 1e-3:
                break
        return (slopes @ ramps)[codes]

    def _predict(
        self, values: np.ndarray, pattern: np.ndarray, shrink: bool = False
    ) -> tuple[np.ndarray, float]:
        """Return each pattern's fitted value, and the noise. `shrink` discounts chance effects."""
        sums = np.bincount(pattern, values)
        means, coefficients = self._block_means(sums / self.counts), self.basis @ sums
        left = np.sum((values - means[pattern]) ** 2) - coefficients @ coefficients
        variance = max(left / self.free, 1e-12)
        if shrink:
            n_terms, squares = np.bincount(self.degree), np.bincount(self.degree, coefficients**2)
            chance = variance * (n_terms + np.sqrt(2 * n_terms))
            coefficients *= np.maximum(1 - chance / (squares + 1e-300), 0)[self.degree]
        return means + coefficients @ self.basis, np.sqrt(variance)

    def _level_means(self, residuals: np.ndarray, pattern: np.ndarray) -> dict[int, np.ndarray]:
        """Fit each value of a repeating covariate a mean, if their F ratio is clearly above 1."""
        found = {}
        for i, codes in enumerate(self.ordered):
            counts = np.bincount(codes, self.counts)
            groups, rows = np.count_nonzero(counts > 1), counts[counts > 1].sum()
            if groups < 2 or rows < FEWEST_SHARED * pattern.size:
                continue
            shared = residuals * (counts > 1)[codes[pattern]]
            means = np.bincount(codes[pattern], shared) / counts
            between, rest = means**2 @ counts, rows - groups
            chance = groups / rest * np.exp(3 * np.sqrt(2 / groups + 2 / rest))
            if between > chance * (shared @ shared - between):
                found[i] = means[codes]
        return found

    def _slopes_by_block(self, residuals: np.ndarray, pattern: np.ndarray) -> np.ndarray:
        """Fit each block its own slope in each ordered covariate, if they clearly differ."""
        fitted = np.zeros(self.counts.size)
        for scores in self._scores if self.block_counts.size > 1 else ():
            left, line = residuals - fitted[pattern], scores - self._block_means(scores)
            squares = np.bincount(self.block, line * line * self.counts)
            products = np.bincount(self.block, line * np.bincount(pattern, left))
            slopes, n_slopes = products / (squares + 1e-6), np.count_nonzero(squares > 1e-6)
            chance = (left @ left) / self.free * (n_slopes + _CLEAR_SLOPES * np.sqrt(2 * n_slopes))
            if slopes @ products > chance:
                fitted += slopes[self.block] * line
        return fitted

    @cached_property
    def _scores(self) -> list[np.ndarray]:
        """The normal scores of the ordered covariates."""
        return [normal_scores(np.bincount(codes, self.counts))[codes] for codes in self.ordered]

    def _jumps(self, residuals: np.ndarray, pattern: np.ndarray) -> np.ndarray:
        """Fit the clearest thresholds of single covariates, which no smooth term follows."""
        fitted = np.zeros(self.counts.size)
        for _ in range(_MOST_JUMPS if self._thresholds else 0):
            left = residuals - fitted[pattern]
            sums, gain, low = np.bincount(pattern, left), 0.0, None
            for codes, norms in self._thresholds:
                gains = np.cumsum(np.bincount(codes, sums)) ** 2 / norms
                if gains.max() > gain:
                    gain, low = gains.max(), codes <= gains.argmax()
            if low is None or gain * self.free <= _CLEAR**2 * (left @ left):
                break
            step = low - self._predict(1.0 * low[pattern], pattern)[0]
            fitted += step * (step @ sums) / max(step**2 @ self.counts, 1e-9)
        return fitted

    @cached_property
    def _thresholds(self) -> list[tuple[np.ndarray, np.ndarray]]:
        """For each ordered covariate, the squares of its thresholds that the terms leave."""
        found = []
        for codes in self.ordered:
            below = np.cumsum(np.bincount(codes, self.counts))
            order = np.argsort(codes, kind="stable")
            sums = np.cumsum(self.basis[:, order] * self.counts[order], axis=1)
            spanned = np.einsum("ij,ij->j", sums, sums)[np.cumsum(np.bincount(codes)) - 1]
            norms = below * (1 - below / below[-1]) - spanned
            found.append((codes, np.maximum(norms, 0.5)))
        return found

    def _from_neighbours(
        self, residuals: np.ndarray, pattern: np.ndarray
    ) -> tuple[np.ndarray, float]:
        """Predict each pattern's residual from its neighbours', if that clearly works."""
        sums, nothing = np.bincount(pattern, residuals), (np.zeros(self.counts.size), 0.0)
        if self._neighbours is None:
            return nothing
        nearby = sums[self._neighbours].sum(axis=1) / self.counts[self._neighbours].sum(axis=1)
        terms = nearby * sums
        # Neighbours are mostly mutual, so each product stands twice.
        if terms.sum() <= _CLEAR_MISFIT * np.sqrt(2 * terms @ terms):
            return nothing
        slope = terms.sum() / (nearby**2 @ self.counts)
        return slope * nearby, float(terms.sum() / (residuals @ residuals))

    @cached_property
    def _neighbours(self) -> np.ndarray | None:
        n_ordered = len(self._scores)
        is_searchable = 8 * _NEIGHBOURS < self.counts.size <= _MOST_FOR_NEIGHBOURS
        # Neighbours in a series share their noise, and would predict away a true link.
        if self.serial or not n_ordered or not is_searchable:
            return None
        labels = [10.0 * codes for codes, ordered in self.covariates if not ordered]
        points = np.column_stack([*self._scores, *labels])
        # In many dimensions an exact search is slow, and near neighbours serve as well.
        found = KDTree(points).query(points, _NEIGHBOURS + 1, eps=0.5 * max(0, n_ordered - 3))[1]
        own = found == np.arange(len(found))[:, None]
        return np.where(own, found[:, :1], found)[:, 1:]

    def _block_means(self, values: np.ndarray) -> np.ndarray:
        if self.block_counts.size == 1:
            return np.full(values.size, values @ self.counts / self.pattern.size)
        return (np.bincount(self.block, values * self.counts) / self.block_counts)[self.block]

    def _terms(self, most: int) -> tuple[np.ndarray, list[np.ndarray]]:
        """List up to `most` terms, the simplest first, after their degrees."""
        n_waves = min(round(1.2 * self.pattern.size ** (1 / 3)), 16)
        own: list[list[tuple[int, np.ndarray]]] = []
        for codes, ordered in self.covariates:
            counts = np.bincount(codes, self.counts)
            if ordered:
                z = normal_scores(counts)
                angle = np.pi * (np.cumsum(counts) - counts / 2) / counts.sum()
                curves = [z, z * z - 1, z**3 / 3 - z]
                curves += [np.cos(j * angle) for j in range(1, n_waves)]
                degrees = [1, 2, 3, 2, 2, 3, 3, 3, 3, *[4] * 10][: counts.size - 1]
                own.append([(d, curve[codes]) for d, curve in zip(degrees, curves, strict=False)])
            else:
                own.append([(1, 1.0 * (codes == level)) for level in range(1, counts.size)])
        wanted: list[tuple[float, tuple[np.ndarray, ...]]] = [
            (degree, (term,)) for terms in own for degree, term in terms
        ]
        for first, second in combinations(own, 2):
            wanted += [(i + j + 0.5, (a, b)) for i, a in first for j, b in second if i + j <= 4]
        if len(own) <= 5:
            wanted += [
                (3.25, tuple(each[0][1] for each in three)) for three in combinations(own, 3)
            ]
        wanted.sort(key=lambda entry: entry[0])
        degrees, terms = zip(*wanted[:most], strict=True)
        return np.array(degrees), [reduce(np.multiply, factors) for factors in terms]
