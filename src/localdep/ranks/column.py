"""A column as ranks and tie blocks, with the way back to its values."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from localdep.ranks.containers import as_series
from localdep.ranks.order import (
    EXACT_IN_FLOAT,
    MOST_CLASSES,
    TooManyClassesError,
    is_label,
    plain_column,
    sort_keys,
)
from localdep.ranks.ratings import is_rating_scale


@dataclass(frozen=True, eq=False)
class RankedColumn:
    """Where does each row stand in its column?

    Attributes
    ----------
    name : hashable
        The column's label.
    codes : int32 array of shape (rows,)
        The position of each row's value in ``levels``, or -1 where it is missing.
    counts : int64 array of shape (distinct values,)
        How many rows share each level.
    levels : pandas.Index
        The distinct values, ascending, in the column's own dtype.
    is_nominal : bool
        Whether the levels are unordered classes, whose order here is only that of their labels.
    """

    name: Hashable
    codes: np.ndarray
    counts: np.ndarray
    levels: pd.Index
    is_nominal: bool = False

    @property
    def is_ordered(self) -> bool:
        """Is it split at values, rather than class by class? For two levels that is the same."""
        return not self.is_nominal or len(self.counts) <= 2

    @property
    def is_rating(self) -> bool:
        """Was its order read from the words of a rating scale?"""
        return not (self.is_nominal or _has_order(self.levels)) and is_rating_scale(self.levels)

    @property
    def has_order(self) -> bool:
        """Do its values have an order of their own? That of two labels is only a convention."""
        return _has_order(self.levels) or self.is_rating

    @property
    def missing(self) -> np.ndarray:
        """The mask of rows without a value."""
        return self.codes < 0

    def take(self, rows: ArrayLike | slice) -> "RankedColumn":
        """Rank a subset of the rows (a mask or positions) among themselves, without sorting."""
        codes = self.codes[rows if isinstance(rows, slice) else np.asarray(rows)]
        counts = np.bincount(codes + 1, minlength=len(self.counts) + 1)[1:]
        kept = counts > 0
        # The appended entry is the one that code -1 reads.
        recoded = np.append(np.cumsum(kept) - 1, -1).astype(np.int32)
        return replace(self, codes=recoded[codes], counts=counts[kept], levels=self.levels[kept])

    def code_at_rank(self, ranks: ArrayLike) -> np.ndarray:
        """Return the codes of the rows that come at these places (1 to n) in sorted order."""
        ends = np.cumsum(self.counts)
        return np.searchsorted(ends, np.clip(ranks, 1, ends[-1]))

    def code_at(self, quantiles: ArrayLike) -> np.ndarray:
        """Return the codes of the smallest values with these shares of the rows at or below."""
        # The allowance keeps i/n on row i, whichever way the division was rounded.
        return self.code_at_rank(np.ceil(np.multiply(quantiles, self.counts.sum()) - 1e-6))

    def value_at(self, quantiles: ArrayLike) -> Any:
        """Return the values at these quantiles, never interpolated: one, or a ``pandas.Index``."""
        return self.levels[self.code_at(quantiles)]

    def rank_range(self, values: Any) -> tuple[np.ndarray, np.ndarray]:
        """Count the rows below, and the rows at or below, each value; -1 for a missing one."""
        column = as_series(values, self.name)
        if self.is_nominal or self.levels.dtype == "category" or not _has_order(self.levels):
            codes, distinct = pd.factorize(column)
            left, right = self._search_labels(distinct)
        else:
            if isinstance(column.dtype, pd.CategoricalDtype):
                column = column.astype(object)
            ranked = rank_column(column, self.name)
            codes = ranked.codes
            left, right = self._search_scale(ranked.levels)
        ends = np.append(0, np.cumsum(self.counts))
        return np.append(ends[left], -1)[codes], np.append(ends[right], -1)[codes]

    def _search_labels(self, labels: pd.Index) -> tuple[np.ndarray, np.ndarray]:
        known, seen = self.levels, np.arange(len(self.levels))
        if isinstance(known, pd.CategoricalIndex) and known.ordered and self.is_ordered:
            known, seen = known.categories, known.codes
        places = known.astype(object).get_indexer(labels.astype(object))
        if (places < 0).any():
            declaring = "with an ordered categorical that declares it"
            raise ValueError(
                f"Column {self.name!r} holds {labels[places < 0].tolist()[0]!r}, which has no "
                f"place among its fitted categories {known[:10].tolist()}. Correct it, or fit "
                f"{declaring if self.is_ordered else 'on rows that include it'}."
            )
        return np.searchsorted(seen, places, "left"), np.searchsorted(seen, places, "right")

    def _search_scale(self, values: pd.Index) -> tuple[np.ndarray, np.ndarray]:
        levels = self.levels
        try:
            known, new = _comparable(levels, values)
            return np.searchsorted(known, new, "left"), np.searchsorted(known, new, "right")
        except (TypeError, ValueError):
            raise ValueError(
                f"Column {self.name!r} was fitted on values like {levels[:1].tolist()[0]!r}, "
                f"which cannot be compared with {values[:1].tolist()[0]!r}. Convert the column "
                "to the type it had then."
            ) from None


def rank_column(values: Any, name: Hashable = None) -> RankedColumn:
    """What are the ranks and the ties of this column?

    The values are sorted once, in their own dtype. Equal values share a code, so the order of
    the rows plays no part. NaN, None, NA and NaT are missing; infinities are ordinary extremes.

    Parameters
    ----------
    values : one-dimensional array, list or Series
        Numbers, booleans, dates, durations, ordered categories, ratings in words, or any two
        labels.
    name : hashable
        What to call the column in results and errors.

    Raises
    ------
    UnorderedColumnError
        If the values have no order, such as the names of three species.

    Examples
    --------
    >>> ranked = rank_column([2.5, None, -1.0, 2.5], "dose")
    >>> ranked.codes.tolist(), ranked.counts.tolist(), ranked.levels.tolist()
    ([1, -1, 0, 1], [1, 2], [-1.0, 2.5])
    """
    column = plain_column(as_series(values, name))
    return _ranked(column, name, *sort_keys(column, name))


def rank_or_classify(values: Any, name: Hashable = None, nominal: bool = False) -> RankedColumn:
    """Rank a column, or take its values as classes if they have no order or it is `nominal`.

    Examples
    --------
    >>> ranked = rank_or_classify(["owl", "jay", "tit", "jay"], "bird")
    >>> ranked.is_ordered, ranked.codes.tolist(), ranked.levels.tolist()
    (False, [1, 0, 2, 0], ['jay', 'owl', 'tit'])
    """
    column = plain_column(as_series(values, name))
    ranked = _ranked(column, name, *sort_keys(column, name, MOST_CLASSES, nominal))
    if nominal and len(ranked.counts) > MOST_CLASSES:
        raise TooManyClassesError(
            f"Column {name!r} has {len(ranked.counts):,} distinct values, and at most "
            f"{MOST_CLASSES} can be tested as classes. Merge the rare ones into one, or test it "
            "as ordered.",
            column=name,
        )
    return replace(ranked, is_nominal=nominal or not ranked.has_order)


def _has_order(levels: pd.Index) -> bool:
    if isinstance(levels, pd.CategoricalIndex):
        return bool(levels.ordered)
    return levels.dtype.kind in "biufmM" or not len(levels) or not is_label(type(levels[0]))


def _ranked(
    column: pd.Series, name: Hashable, keys: np.ndarray, missing: np.ndarray
) -> RankedColumn:
    # For one- and two-byte integers the stable sort is a radix sort.
    order = np.argsort(keys, kind="stable" if keys.itemsize <= 2 else None)
    ascending = keys[order]
    opens_block = np.ones(len(keys), dtype=bool)
    np.not_equal(ascending[1:], ascending[:-1], out=opens_block[1:])
    if len(keys) < len(missing):
        order = np.flatnonzero(~missing)[order]

    codes = np.full(len(missing), -1, dtype=np.int32)
    codes[order] = np.cumsum(opens_block, dtype=np.int32) - 1
    if opens_block.all():
        counts = np.ones(len(keys), dtype=np.int64)
    else:
        starts = np.flatnonzero(opens_block)
        counts = np.diff(starts, append=len(keys))
        ascending, order = ascending[starts], order[starts]

    if column.dtype == keys.dtype:
        # Adding zero turns -0.0 into 0.0; which of the two came first depends on row order.
        levels = pd.Index(ascending + 0 if keys.dtype.kind == "f" else ascending, copy=False)
    else:
        levels = pd.Index(column.array.take(order), dtype=column.dtype, tupleize_cols=False)
    return RankedColumn(name, codes, counts, levels)


def _comparable(first: pd.Index, second: pd.Index) -> tuple[np.ndarray, np.ndarray]:
    """Return two ascending sets of values as arrays that NumPy compares without rounding."""
    is_same_type = first.dtype == second.dtype
    if is_same_type and hasattr(first.array, "asi8"):
        return first.array.asi8, second.array.asi8
    if (is_same_type and first.dtype.kind in "biu") or all(map(_fits_in_floats, (first, second))):
        return first.to_numpy(), second.to_numpy()
    return _as_objects(first), _as_objects(second)


def _fits_in_floats(ascending: pd.Index) -> bool:
    if ascending.dtype.kind not in "biu":
        return ascending.dtype.kind == "f"
    return all(abs(int(end)) <= EXACT_IN_FLOAT for end in [*ascending[:1], *ascending[-1:]])


def _as_objects(index: pd.Index) -> np.ndarray:
    if index.inferred_type == "date":  # Python will not compare a date with a timestamp
        index = pd.Index(np.array(index.tolist(), dtype="datetime64[s]"))
    return index.astype(object).to_numpy()
