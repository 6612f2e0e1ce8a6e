"""From covariates to strata: small groups of rows that are alike in them.

Covariates whose values repeat give exact strata. One continuous covariate is cut into runs of
neighbouring values. Several cannot all be matched closely, so the rows are matched on what the
covariates predict of the two variables: the location and the scale of each.

Only ranks enter, and rows with equal covariates always share a stratum. So neither the order of
the rows nor an increasing transform changes anything. benchmarks/adjusted_level.py measures the
level that the constants here give.
"""

from collections.abc import Hashable, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from localdep.null.regression import FEWEST_SHARED, Fit, Regression, normal_scores
from localdep.null.within_strata import Strata
from localdep.runtime.compiling import kernel
from localdep.runtime.errors import Option

GIVEN, SERIAL = Option("given"), Option("serial", True)  # as messages name them
MOST_CONTINUOUS = 4  # with more, the level has not been shown to hold
FEW_LEVELS = 12  # a covariate with more cannot enter a regression level by level
_MOST_ALONE = 0.3  # the share of rows that exact strata may leave without a partner
_ROOMY_BLOCK = 60  # rows that leave room to match a continuous covariate as well
_OWN_WEIGHT = 0.3  # of a covariate itself beside the predictions, in case they miss something
# A stratum of s rows gives up 1/s of the information, and its bias grows as s².
_RUN, _MOST_STRATA = 16.0, 20_000  # the rows of a stratum along one covariate
_RUN_OF_SERIES = 64.0  # longer than most memories, which a short run would distort
# A stratum is halved again if it is wider than this, as it is in the tails: in normal scores of the
# one covariate, or in units of the noise for the predictions from several.
_WIDEST_OWN, _WIDEST_PREDICTED = 0.3, 1.5


class Covariate(NamedTuple):
    """One covariate's codes, from 0 without a gap; -1 is missing."""

    name: Hashable
    codes: np.ndarray
    ordered: bool


def without_gaps(codes: np.ndarray) -> np.ndarray:
    """Renumber codes that skip some values."""
    return (np.cumsum(np.bincount(codes) > 0, dtype=np.int32) - 1)[codes]


class Matching:
    """How rows are matched on some covariates, whichever two variables are then tested.

    Attributes
    ----------
    pattern : int array of shape (rows,)
        Numbers the distinct combinations of the covariates.
    block : int array of shape (patterns,)
        Numbers the combinations of those that are matched exactly.
    loose : list of int
        The positions of the other covariates.
    """

    def __init__(self, covariates: Sequence[Covariate], n: int, serial: bool = False) -> None:
        self.covariates, self.n = _by_content([c for c in covariates if c.codes.any()]), n
        self.names, self.serial = tuple(each.name for each in covariates), serial
        self.pattern = _combine([each.codes for each in self.covariates], n)
        self.counts = np.bincount(self.pattern)
        example = np.empty(self.counts.size, np.int64)
        example[self.pattern] = np.arange(n)
        exact = _matched_exactly(self.covariates, self.counts, n)
        self._codes = [each.codes[example] for each in self.covariates]
        self.block = _combine([self._codes[i] for i in exact], example.size)
        self.loose = [i for i in range(len(self.covariates)) if i not in exact]
        self._relabelled: dict[frozenset[int], Matching] = {}

    @property
    def is_exact(self) -> bool:
        """Whether the rows of a stratum agree in every covariate."""
        return not self.loose

    @cached_property
    def can_permute(self) -> bool:
        """Whether any two rows agree in the covariates that are matched exactly."""
        return bool(self.block.max() + 1 < self.n)

    @cached_property
    def shared_strata(self) -> Strata | None:
        """The strata, if they do not depend on the variables tested."""
        if self.is_exact:
            return Strata.of(self.pattern)
        if len(self.loose) == 1 and self.covariates[self.loose[0]].ordered:
            size = _RUN_OF_SERIES if self.serial else _RUN
            return self._split(*self._own_axes, size, _WIDEST_OWN * _OWN_WEIGHT)
        return None

    def fit(self, codes: np.ndarray, ordered: bool) -> Fit:
        """Find what the covariates predict of one variable."""
        return self._regression.fit(codes, ordered)

    def strata(self, x: Fit, y: Fit) -> Strata:
        """Match the rows on the predictions of two variables."""
        own_axes, own_orders = self._own_axes
        axes, orders = [x.axes, y.axes, own_axes], [x.orders, y.orders, own_orders]
        size = min(1.2 * self.n ** (1 / 3), 12.0)
        return self._split(np.concatenate(axes), np.concatenate(orders), size, _WIDEST_PREDICTED)

    def label_like(self, fit: Fit) -> frozenset[int]:
        """Find the numbers that act on a variable as labels do, such as those of subjects."""
        ordered = [i for i in self.loose if self.covariates[i].ordered]
        return frozenset(ordered[i] for i in fit.by_level)

    def with_labels(self, positions: frozenset[int]) -> "Matching | None":
        """Return the matching in which these have no order, unless nearly all rows are alone."""
        if positions not in self._relabelled:
            covariates = [
                each._replace(ordered=each.ordered and i not in positions)
                for i, each in enumerate(self.covariates)
            ]
            self._relabelled[positions] = Matching(covariates, self.n, self.serial)
            self._relabelled[positions].names = self.names
        found = self._relabelled[positions]
        alone = np.count_nonzero(np.bincount(found.block, found.counts) == 1)
        return found if alone <= (1 - FEWEST_SHARED) * self.n else None

    @cached_property
    def _regression(self) -> Regression:
        terms = [
            (codes, self.covariates[i].ordered and i in self.loose)
            for i, codes in enumerate(self._codes)
            if i in self.loose or codes.max() < FEW_LEVELS
        ]
        return Regression(terms, self.pattern, self.block, self.serial)

    @cached_property
    def _own_axes(self) -> tuple[np.ndarray, np.ndarray]:
        axes = [
            _OWN_WEIGHT * normal_scores(np.bincount(self._codes[i], self.counts))[self._codes[i]]
            for i in self.loose[:MOST_CONTINUOUS]
        ]
        return np.array(axes), np.array([np.lexsort((axis, self.block)) for axis in axes])

    @cached_property
    def _block_starts(self) -> np.ndarray:
        return np.concatenate([[0], np.cumsum(np.bincount(self.block))])

    def _split(self, axes: np.ndarray, orders: np.ndarray, size: float, limit: float) -> Strata:
        size = max(size, self.n / _MOST_STRATA)
        work = np.empty((4, self.counts.size + 1), np.int64)
        _median_splits(axes, orders.copy(), self.counts, self._block_starts, size, limit, work)
        return Strata.of(work[0, self.pattern])


def _by_content(covariates: list[Covariate]) -> list[Covariate]:
    """Number labels by their rows' other covariates, so that their names cannot matter."""
    ranks = sum(
        each.codes.astype(float) for each in covariates if each.ordered and each.codes.max() > 1
    )

    def renumbered(codes: np.ndarray) -> np.ndarray:
        order = np.lexsort((np.bincount(codes, ranks + 0.0 * codes), np.bincount(codes)))
        return order.argsort().astype(np.int32)[codes]

    return [c if c.ordered else c._replace(codes=renumbered(c.codes)) for c in covariates]


def _combine(columns: list[np.ndarray], n: int) -> np.ndarray:
    """Number the distinct combinations of some columns of codes, in lexical order."""
    combined = columns[0].astype(np.int64) if columns else np.zeros(n, np.int64)
    for codes in columns[1:]:
        combined = np.unique(combined * (int(codes.max()) + 1) + codes, return_inverse=True)[1]
    return combined


def _repeats(counts: np.ndarray, most_alone: float = _MOST_ALONE) -> bool:
    """Do values with these counts repeat enough to be matched exactly?

    The second condition sets aside a continuous covariate with one heap, such as many zeros.
    """
    alone = np.count_nonzero(counts == 1)
    return bool(alone <= most_alone * counts.sum() and 3 * alone <= 2 * counts.size)


def _matched_exactly(covariates: list[Covariate], pattern_counts: np.ndarray, n: int) -> list[int]:
    """Choose the covariates that no stratum may mix."""
    counts = [np.bincount(each.codes) for each in covariates]
    discrete = [i for i, each in enumerate(covariates) if not each.ordered or _repeats(counts[i])]
    # Rounded measurements are better matched loosely than at the cost of many rows.
    is_measured = any(c.ordered and c.codes.max() >= FEW_LEVELS for c in covariates)
    is_full = _repeats(pattern_counts, _MOST_ALONE / 3 if is_measured else _MOST_ALONE)
    if len(discrete) == len(covariates) and (len(discrete) < 2 or is_full):
        return discrete
    exact = [i for i in discrete if not covariates[i].ordered and counts[i].size > FEW_LEVELS]
    for i in sorted(set(discrete) - set(exact), key=lambda i: (counts[i].size, i)):
        blocks = _combine([covariates[j].codes for j in [*exact, i]], n)
        if n >= _ROOMY_BLOCK * (blocks.max() + 1):
            exact.append(i)
    return exact


@kernel
def _median_splits(
    axes: np.ndarray,
    orders: np.ndarray,
    counts: np.ndarray,
    starts: np.ndarray,
    size: float,
    limit: float,
    work: np.ndarray,
) -> None:
    """Halve each block repeatedly along its widest axis, and label the patterns in ``work[0]``.

    `orders` sorts the patterns by block and then along each axis, and is kept so within every
    part. A small block is cut finer, to leave about four strata of at least three rows.
    """
    labels, spare, is_low, pending = work[0], work[1], work[2], work[3]
    n_strata = 0
    for block in range(starts.size - 1):
        low, depth, target = starts[block], 1, 0.0
        pending[0] = starts[block + 1]
        while depth:
            high, rows = pending[depth - 1], 0
            for i in range(low, high):
                rows += counts[orders[0, i]]
            target = target if target else min(size, max(3.0, rows / 4))
            widest, width, trim = 0, -1.0, (high - low) // 8
            for axis in range(len(axes)):
                top, bottom = orders[axis, high - 1 - trim], orders[axis, low + trim]
                if axes[axis, top] - axes[axis, bottom] > width:
                    widest, width = axis, axes[axis, top] - axes[axis, bottom]
            parts = max(int(rows / target + 0.5), 1 + (width > limit and rows >= 6))
            if parts < 2 or high - low < 2:
                for i in range(low, high):
                    labels[orders[0, i]] = n_strata
                low, depth, n_strata = high, depth - 1, n_strata + 1
                continue
            wanted, middle = rows * (parts // 2) / parts, low + 1
            below = counts[orders[widest, low]]
            while middle < high - 1 and below + counts[orders[widest, middle]] / 2 < wanted:
                below += counts[orders[widest, middle]]
                middle += 1
            for i in range(low, high):
                is_low[orders[widest, i]] = i < middle
            for axis in range(len(axes)):
                kept, moved = low, 0
                for i in range(low, high):
                    pattern = orders[axis, i]
                    orders[axis, kept] = spare[moved] = pattern
                    kept += is_low[pattern]
                    moved += 1 - is_low[pattern]
                for i in range(moved):
                    orders[axis, middle + i] = spare[i]
            pending[depth] = middle
            depth += 1
