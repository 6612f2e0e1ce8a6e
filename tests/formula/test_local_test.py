"""`local_test` only translates: its result is the estimator's, under the terms' own names."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_array_equal

from localdep import FormulaError, LocalDependenceTest, local_test

QUICK = {"n_resamples": 199}
pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture
def data():
    x = np.arange(60.0)
    y = abs(x - 30) - 5 + np.random.default_rng(0).normal(size=60)
    return pd.DataFrame({"x": x, "y": y, "g": ["a", "b", "c"] * 20}, index=x[::-1] // 2)


def test_every_way_to_call_gives_the_estimators_result(data):
    expected = LocalDependenceTest(**QUICK).fit(data[["x", "y"]])
    before = data.copy()
    for result in (
        local_test(data.x, data.y, **QUICK),
        local_test(data.x.tolist(), data.y, **QUICK),
        local_test(pl.Series(data.x.to_numpy()), data.y.to_numpy(), **QUICK),
        local_test("y ~ x", data=data, **QUICK),
        local_test("~ x + y", data, **QUICK),
        local_test(formula="y ~ . - g", data=data.to_dict("list"), **QUICK),
        local_test("y ~ x", data=pl.DataFrame(data.to_dict("list")), **QUICK),
        local_test("`1` ~ `0`", data=data[["x", "y"]].to_numpy(), **QUICK),
    ):
        assert_array_equal(result.q_, expected.q_)
        assert result.pvalue_ == expected.pvalue_
    pd.testing.assert_frame_equal(data, before)


def test_the_result_carries_the_terms_names(data):
    data = data.rename(columns={"x": "2nd dose", "y": "lambda"})
    result = local_test("abs(lambda) ~ `2nd dose`", data=data, alpha=0.1, **QUICK)
    assert result.feature_names_in_.tolist() == ["2nd dose", "abs(lambda)"]
    assert "abs(lambda)" in str(result.summary())
    assert result.get_params()["alpha"] == 0.1


def test_two_series_may_share_a_name_but_not_differ_in_index(data):
    x, y = (pd.Series(data[name].to_numpy(), name="v") for name in "xy")
    assert local_test(x, y, **QUICK).n_samples_ == 60
    y.index += 30
    with pytest.raises(ValueError, match="different indexes"):
        local_test(x, y)
    assert local_test(x, y.to_numpy(), **QUICK).n_samples_ == 60


def test_incomplete_rows_are_omitted_by_default(data):
    data.iloc[:15, :2] = np.nan
    result = local_test("y ~ x", data=data, **QUICK)
    assert (result.n_samples_, result.n_dropped_) == (45, 15)
    with pytest.raises(ValueError, match="15 missing"):
        local_test(data.x, data.y, nan_policy="raise")


def test_undefined_rows_are_counted_and_explained(data):
    negative = int((data.y < 0).sum())
    sentence = rf"log\(y\) is undefined in {negative} rows: a negative number has no logarithm"
    with pytest.warns(UserWarning, match=sentence) as caught:
        result = local_test("log(y) ~ x", data=data, **QUICK)
    assert caught[0].filename == __file__
    assert result.n_samples_ == 60 - negative
    assert f"undefined in {negative} rows" in " ".join(str(result.summary()).split())
    with pytest.warns(UserWarning), pytest.raises(ValueError, match=sentence):
        local_test("log(y) ~ x", data=data, nan_policy="raise")
    assert local_test("log(y) ~ x", data=data, subset=data.y > 0, **QUICK).n_dropped_ == 0


def test_an_overflow_that_makes_ties_is_announced(data):
    with pytest.warns(UserWarning, match="too large for a float in 24 rows"):
        local_test("y ~ exp(20 * x)", data=data, **QUICK)


def test_a_subset_applies_after_the_terms(data):
    even = data.x % 2 == 0
    with pytest.warns(UserWarning, match="have memory"):
        result = local_test("y ~ lag(y)", data=data, subset=even, **QUICK)
        expected = local_test(data.y.to_numpy()[1:-1:2], data.y.to_numpy()[2::2], **QUICK)
    assert_array_equal(result.q_, expected.q_)
    assert "independent rows" in " ".join(str(result.summary()).split())


def test_a_gap_in_the_subset_counts_as_false(data):
    mask = [None] * 10 + [True] * 50
    assert local_test(data.x, data.y, subset=mask, **QUICK).n_samples_ == 50


@pytest.mark.parametrize(
    ("subset", "error", "message"),
    [
        ("x > 3", TypeError, "True or False for each row"),
        (np.arange(60) % 2, TypeError, "True or False for each row"),
        ([True] * 59, ValueError, "59 entries"),
        (pd.Series([True] * 60), ValueError, "index differs"),
        ([False] * 60, ValueError, "at least 5"),
    ],
)
def test_a_wrong_subset_is_refused(subset, error, message, data):
    with pytest.raises(error, match=message):
        local_test("y ~ x", data=data, subset=subset)


@pytest.mark.parametrize("formula", ["y ~ .", "y ~ x + log(x)", "~ x + y + g", "y ~ x | g"])
def test_several_pairs_are_sent_to_test_pairs(formula, data):
    with pytest.raises(FormulaError, match="test_pairs"):
        local_test(formula, data=data)


def test_wrong_calls_show_the_right_ones(data):
    for arguments, keywords in [
        (("y ~ x",), {}),
        ((data,), {}),
        (("x", "y"), {"data": data}),
        ((data.x, data.y), {"data": data}),
        ((data, "y ~ x"), {}),
    ]:
        with pytest.raises(TypeError, match=r"local_test\('y ~ x', data=frame\)"):
            local_test(*arguments, **keywords)
    with pytest.raises(TypeError, match="test_pairs"):
        local_test("y ~ x", data=data, by="g")
    with pytest.raises(TypeError, match=r"'alhpa'\. Did you mean 'alpha'"):
        local_test("y ~ x", data=data, alhpa=0.1)
    with pytest.raises(ValueError, match="'g' has 60 "):
        local_test("y ~ g", data=data.assign(g=[f"row {i}" for i in range(60)]))
