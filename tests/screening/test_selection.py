"""local_dependence_scores selects the features that a target depends on in any way."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from sklearn.feature_selection import (
    SelectFdr,
    SelectFwe,
    SelectKBest,
    SelectPercentile,
    f_regression,
)

from localdep import LocalDependenceTest, local_dependence_scores


def features(n_features, n=300):
    rng = np.random.default_rng(0)
    return rng.uniform(size=(n, n_features)), rng.normal(size=n)


def selected(selector, X, y):
    return selector.fit(X, y).get_support(indices=True).tolist()


@pytest.mark.parametrize("make", [partial(SelectKBest, k=1), SelectFdr, SelectFwe])
def test_among_50_features_it_finds_the_one_that_sets_the_spread(make):
    X, noise = features(50)
    y = X[:, 7] * noise
    assert selected(make(local_dependence_scores), X, y) == [7]
    assert 7 not in selected(make(f_regression), X, y)


def test_pvalues_go_below_one_over_the_replicates():
    X, noise = features(50)
    statistics, pvalues = local_dependence_scores(X, 9 * X[:, 0] + 7 * X[:, 1] + noise)
    assert 0 < pvalues[0] < pvalues[1] < 1e-7
    assert np.argsort(-statistics)[:2].tolist() == [0, 1]


@pytest.mark.parametrize("labels", [[0, 1], [False, True], ["no", "yes"]])
def test_a_binary_target_may_have_any_labels(labels):
    X, noise = features(4)
    y = np.array(labels)[(abs(X[:, 2] - 0.5) + 0.1 * noise > 0.25).astype(int)]
    assert selected(SelectFwe(local_dependence_scores), X, y) == [2]


@pytest.mark.filterwarnings("error")
def test_a_constant_feature_gets_the_lowest_score_and_p_one():
    X, noise = features(4)
    X[:, 1] = 0.1
    statistics, pvalues = local_dependence_scores(X, noise)
    assert statistics[1] < np.delete(statistics, 1).min()
    assert pvalues[1] == 1
    assert selected(SelectPercentile(local_dependence_scores, percentile=75), X, noise) == [0, 2, 3]
    assert local_dependence_scores(X[:, [1]], noise)[1].tolist() == [1]


def test_raw_pvalues_agree_with_single_tests():
    X, noise = features(3, n=100)
    y = X[:, 0] + noise
    statistics, pvalues = local_dependence_scores(X, y, n_resamples=20_000)
    tests = [LocalDependenceTest(n_resamples=20_000).fit(column, y) for column in X.T]
    assert_allclose(statistics, [test.statistic_ for test in tests], rtol=1e-3)
    # Four standard errors of a difference between two simulated p-values.
    assert_allclose(pvalues, [test.pvalue_ for test in tests], atol=4 * np.sqrt(0.5 / 20_000))


def test_gaps_are_left_out_feature_by_feature():
    X, noise = features(2)
    frame = pd.DataFrame({"gappy": np.where(noise > 1, np.nan, X[:, 0]), "empty": np.nan})
    with pytest.warns(UserWarning, match=r"\['empty'\] share too few rows"):
        statistics, pvalues = local_dependence_scores(frame, X[:, 0] + X[:, 1])
    assert pvalues[0] < 1e-6
    assert pvalues[1] == 1
    assert statistics[1] < statistics[0]


def test_sparse_features_score_as_dense_ones():
    X, noise = features(3, n=100)
    X[X < 0.6] = 0
    score = partial(local_dependence_scores, n_resamples=999)
    assert_array_equal(score(sparse.csr_matrix(X), noise), score(X, noise))


@pytest.mark.parametrize(
    ("y", "message"),
    [
        (None, "needs a target"),
        (np.ones(300), "target 'y' is constant"),
        (np.full(300, np.nan), "at least 5"),
        (np.arange(299), "300 and 299 rows"),
        (pd.Series(["a", "b", "c"] * 100, name="species"), "'species' has 3 distinct labels"),
    ],
)
def test_an_unusable_target_is_refused(y, message):
    with pytest.raises(ValueError, match=message):
        local_dependence_scores(features(2)[0], y)
