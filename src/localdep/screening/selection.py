"""The test as a score function for scikit-learn's feature selectors."""

import warnings
from typing import Any

import numpy as np
from scipy.sparse import issparse

from localdep.estimators import inputs
from localdep.null import MIN_ROWS, Settings
from localdep.ranks import as_frame, rank_column
from localdep.screening.loop import screen


def local_dependence_scores(X: Any, y: Any, **params: Any) -> tuple[np.ndarray, np.ndarray]:
    """Which features does the target depend on, in any way?

    A score function for ``SelectKBest``, ``SelectFdr`` and ``SelectFwe``. Unlike
    ``f_regression`` it also finds a feature that bends the target or changes only its spread.

    Parameters
    ----------
    X : array or DataFrame of shape (rows, features)
        Columns with an order. Rows with a missing value are left out feature by feature.
    y : array or Series of shape (rows,)
        A continuous, ordered or binary target. Integer class labels are taken as ordered.
    **params
        ``alpha``, ``grid``, ``method``, ``n_resamples``, ``random_state``, ``n_jobs`` and
        ``progress``, as in ``LocalDependenceTest``. Simulation is spent on the p-values that can
        matter at ``alpha``, so give it the selector's own level, with ``functools.partial``.

    Returns
    -------
    statistics : array of shape (features,)
        Each feature's smallest local p-value as a normal score: higher is more dependent.
    pvalues : array of shape (features,)
        Not corrected for the number of features. Those too small to simulate are approximate.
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
    if y is None:
        raise ValueError("local_dependence_scores needs a target, but y is None. Pass it to fit.")
    features = as_frame(X.toarray() if issparse(X) else X)
    target = rank_column(y, inputs.name_of(y, "y"))
    inputs.check_same_rows(X, y, (len(features), len(target.codes)))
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

    n_features = features.shape[1]
    codes = np.empty((n_features + 1, len(features)), dtype=np.int32)
    for position, (label, column) in enumerate(features.items()):
        codes[position] = rank_column(column, label).codes
    codes[n_features] = target.codes
    pairs = np.column_stack([np.arange(n_features), np.full(n_features, n_features)])
    tests = screen([(codes, pairs)], settings, "bonferroni")

    status = np.asarray(tests.status)
    if (status == "too_few").any():
        warnings.warn(
            f"The features {features.columns[status == 'too_few'].tolist()} share too few rows "
            "with the target for this test. They get the lowest score and p = 1.",
            stacklevel=2,
        )
    tested = status == "ok"
    # Finite, because SelectPercentile interpolates between scores.
    lowest = np.min(tests.statistic[tested] - 1, initial=0.0)
    return np.where(tested, tests.statistic, lowest), np.where(tested, tests.pvalue, 1.0)
