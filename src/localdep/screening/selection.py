"""The test as score functions for scikit-learn's feature selectors."""

import warnings
from collections.abc import Callable, Hashable, Iterator
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd
from scipy.sparse import issparse

from localdep.checks import Table, check_rows
from localdep.estimators import inputs
from localdep.estimators.covariates import warn_of
from localdep.null import MIN_ROWS, Settings
from localdep.null.free import FreePermutation
from localdep.null.model import make_model
from localdep.ranks import RankedColumn, as_frame, as_series, rank_column, rank_or_classify
from localdep.ranks.order import LabelsError, TooManyClassesError
from localdep.screening.batches import Batch, Shared
from localdep.screening.loop import Workers, verdicts

_MOST_CODES = 2**23  # that are held at once, whatever the width of X


def local_dependence_scores(X: Any, y: Any, **params: Any) -> tuple[np.ndarray, np.ndarray]:
    """Which features does an ordered target depend on, in any way?

    A score function for ``SelectKBest``, ``SelectFdr`` and ``SelectFwe``. Unlike
    ``f_regression`` it also finds a feature that bends the target or changes only its spread.
    For a classifier's target, use `local_dependence_classif`.

    Parameters
    ----------
    X : array, sparse matrix or DataFrame of shape (rows, features)
        Rows with a missing value are left out feature by feature. Text counts as classes.
    y : array or Series of shape (rows,)
        A continuous, ordered or binary target. Integers are taken as ordered.
    **params
        ``grid``, ``method``, ``n_resamples``, ``random_state``, ``n_jobs`` and ``progress``, as in
        `test_pairs`. ``alpha`` is accepted, and changes nothing.

    Returns
    -------
    statistics : array of shape (features,)
        Each feature's smallest local p-value as a normal score: higher is more dependent.
    pvalues : array of shape (features,)
        Those of ``local_test(x, y, n_resamples=0)``, not corrected for the number of features.
        A feature that is constant, or has too few rows to test, gets the lowest score and p = 1.

    Examples
    --------
    >>> rng = np.random.default_rng(0)
    >>> X = rng.uniform(size=(300, 3))
    >>> y = X[:, 1] * rng.normal(size=300)  # feature 1 sets only the spread
    >>> statistics, pvalues = local_dependence_scores(X, y)
    >>> int(statistics.argmax()), bool(pvalues[1] < 0.001)
    (1, True)
    """
    settings = Settings.checked(**params)
    try:
        target = rank_column(*_target(y))
    except LabelsError as error:
        raise LabelsError(f"{error} For classes, use local_dependence_classif.") from None
    return _score(X, y, target, settings, _statistics)


def local_dependence_classif(X: Any, y: Any, **params: Any) -> tuple[np.ndarray, np.ndarray]:
    """In which features do the classes differ, in any way?

    A score function for ``SelectKBest``, ``SelectFdr`` and ``SelectFwe``. Unlike ``f_classif`` it
    also finds a class that differs only in spread, or only in one tail. How the classes are coded
    never matters.

    Parameters
    ----------
    X : array, sparse matrix or DataFrame of shape (rows, features)
        Rows with a missing value are left out feature by feature. Text counts as classes.
    y : array or Series of shape (rows,)
        From 2 to 50 class labels: integers, text or booleans.
    **params
        As in `local_dependence_scores`.

    Returns
    -------
    scores : array of shape (features,)
        The chi-square of all classes against the two sides of a split, at the feature's best split.
    pvalues : array of shape (features,)
        Those of ``local_test(x, y, nominal="y", n_resamples=0)``, not corrected for the number of
        features. A feature that is constant, or has too few rows, gets the lowest score and p = 1.

    Examples
    --------
    >>> rng = np.random.default_rng(0)
    >>> X, y = rng.normal(size=(600, 3)), np.repeat(["ash", "elm", "oak"], 200)
    >>> X[y == "elm", 2] *= 3  # the same mean, and more spread
    >>> scores, pvalues = local_dependence_classif(X, y)
    >>> int(scores.argmax()), bool(pvalues[2] < 0.001)
    (2, True)
    """
    settings = Settings.checked(**params)
    try:
        target = rank_or_classify(*_target(y), nominal=True)
    except TooManyClassesError as error:
        raise TooManyClassesError(f"{error} For a quantity, use local_dependence_scores.") from None
    return _score(X, y, target, settings, _chi_squares)


def _statistics(shared: Shared, batch: Batch) -> tuple[np.ndarray, np.ndarray]:
    """Return each pair's statistic and p-value."""
    tests = verdicts(shared, *batch.estimate(shared))
    return tests.statistic, tests.pvalue


def _chi_squares(shared: Shared, batch: Batch) -> tuple[np.ndarray, np.ndarray]:
    """Score by the chi-square over all levels. The largest cell alone favours singling out one."""
    cells, null = batch.estimate(shared)
    regions, y, which, q = cells.regions, cells.y, cells.which, cells.q
    std = make_model(regions, cells.x, y, which).std[:, *regions.cells]
    squares = np.divide(q, std, out=np.zeros(q.shape), where=std > 0) ** 2
    if not y.is_ordered:  # else there are two classes, whose one contrast every cell repeats
        # In ascending order, so that their labels cannot change even the last bit.
        squares = np.sort(squares * (1 - y.means[which[:, 1], None])).sum(axis=-1, keepdims=True)
    return squares.max(axis=(1, 2)), verdicts(shared, cells, null).pvalue


def _target(y: Any) -> tuple[pd.Series, Hashable]:
    if y is None:
        raise ValueError("The score function needs a target, but y is None. Pass it to fit.")
    name = inputs.name_of(y, "y")
    return as_series(y, name), name


def _score(
    X: Any, y: Any, target: RankedColumn, settings: Settings, score: Callable[..., Any]
) -> tuple[np.ndarray, np.ndarray]:
    """Test each feature against the target, a few at a time."""
    passed, X = X, X if issparse(X) else as_frame(X)
    inputs.check_same_rows(passed, y, (X.shape[0], len(target.codes)))
    if target.counts.sum() < MIN_ROWS:
        raise ValueError(
            f"The target {target.name!r} has n_samples={target.counts.sum()} values, but the test "
            f"needs at least {MIN_ROWS}. Use more rows."
        )
    if len(target.counts) == 1:
        raise ValueError(
            f"The target {target.name!r} is constant, so it depends on no feature. Use a target "
            "that varies."
        )

    n_rows, n_features = X.shape
    features = _sparse_features(X) if issparse(X) else _dense_features(X)
    (scores, pvalues), has_enough = np.full((2, n_features), np.nan), np.zeros(n_features, bool)
    width = max(1, _MOST_CODES // n_rows)
    for start in range(0, n_features, width):
        columns = [(target.codes, target.is_nominal), *islice(features, width)]
        codes, is_nominal = zip(*columns, strict=True)
        nominal, each = np.flatnonzero(is_nominal).tolist(), np.arange(1, len(codes))
        block = np.stack(codes)
        if not start:  # the first block shows any copied rows; selectors cannot allow for memory
            frame = None if issparse(X) else X
            names = [target.name, *(each - 1 if frame is None else X.columns[each - 1])]
            warn_of(check_rows(Table(block, names, nominal, frame), is_plain=False))
        workers = Workers(Shared.of([(block, FreePermutation())], settings, nominal))
        for places, found in workers.run(score, np.column_stack([each, 0 * each]), "Testing pairs"):
            scores[start + places], pvalues[start + places] = found
            has_enough[start + places] = True

    if (too_few := np.flatnonzero(~has_enough)).size:
        labels = too_few if issparse(X) else X.columns[too_few]
        warnings.warn(
            f"The features {labels.tolist()} share too few rows with the target for this test. "
            "They get the lowest score and p = 1.",
            stacklevel=3,
        )
    tested = ~np.isnan(pvalues)
    # Finite, because SelectPercentile interpolates between scores.
    lowest = np.min(scores[tested] - 1, initial=0.0)
    return np.where(tested, scores, lowest), np.where(tested, pvalues, 1.0)


def _dense_features(frame: pd.DataFrame) -> Iterator[tuple[np.ndarray, bool]]:
    for label, values in frame.items():
        column = rank_or_classify(values, label)
        yield column.codes, column.is_nominal


def _sparse_features(matrix: Any) -> Iterator[tuple[np.ndarray, bool]]:
    """Rank each column's stored values, and one zero that stands for all the others."""
    matrix = matrix.tocsc()
    if not matrix.has_canonical_format:
        matrix = matrix.copy()
        matrix.sum_duplicates()
    n_rows, zero = matrix.shape[0], np.zeros(1, matrix.dtype)
    for position in range(matrix.shape[1]):
        own = slice(*matrix.indptr[position : position + 2])
        rows = matrix.indices[own]
        values = np.append(matrix.data[own], zero[: n_rows - rows.size])
        stored = rank_column(values, position).codes
        codes = np.full(n_rows, stored[-1])
        codes[rows] = stored[: rows.size]
        yield codes, False
