"""Screens with given= and serial=True, and a plain screen's note on memory."""

import adjusted_models as models
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import localdep
from localdep import local_test
from localdep.null import stratified

pytestmark = pytest.mark.filterwarnings("error::localdep.runtime.errors.InputWarning")
N = 150


@pytest.fixture(scope="module")
def data():
    rng = np.random.default_rng(0)
    z, w, a, b, c = rng.normal(size=(5, N))
    return pd.DataFrame(
        {
            "a": z + a,
            "b": np.where(rng.random(N) < 0.1, np.nan, z + a + b).round(),
            "c": np.array(list("pqr"))[np.digitize(z + c, [-0.5, 0.5])],
            "z": np.where(rng.random(N) < 0.05, np.nan, z),
            "w": w,
            "g": rng.choice(list("uv"), N),
        }
    )


@pytest.mark.parametrize(
    "options",
    [
        {"given": "g"},
        {"given": "z", "n_resamples": 39},
        {"given": ["z", "w"], "method": "multiscale"},
        {"serial": True},
        {"serial": True, "given": "g", "n_resamples": 39},
    ],
    ids=str,
)
@pytest.mark.parametrize("bar", ["", " | I(w > 0)"])
def test_a_row_equals_the_test_of_its_pair(data, options, bar):
    options = {"n_resamples": 0, "grid": 5} | options
    table = localdep.test_pairs(data, "~ a + b + c" + bar, correction=None, **options)
    assert len(table) == (6 if bar else 3)
    for _, row in table.iterrows():
        subset = (data["w"] > 0) == row.iloc[0] if bar else None
        test = local_test(f"{row['y']} ~ {row['x']}", data, subset=subset, **options)
        found = test.n_samples_, test.statistic_, test.pvalue_, test.strength_, test.d_plus_.mean()
        names = ["n", "statistic", "pvalue", "strength", "share_positive"]
        assert_allclose(row[names].astype(float), found, rtol=1e-7)
        assert (row["reject"], row["form"]) == (test.reject_, test.form_)
        assert row["approximate"] == test.pvalue_is_approximate_


def test_given_columns_are_not_tested_and_are_recorded(data):
    table = localdep.test_pairs(data, "~ . - c + given(z)", given="g", grid=5)
    assert {*table["x"], *table["y"]} == {"a", "b", "w"}
    assert table.attrs["covariates"] == ["z", "g"]
    other = localdep.test_pairs(data[::-1], "~ a + b + w", given=["z", "g"], grid=5, n_jobs=2)
    assert_frame_equal(table, other)


def test_threads_give_the_identical_table(data, monkeypatch):
    monkeypatch.setattr(stratified, "_THREADS_FROM_ROWS", 0)
    gappy = data.drop(columns="c")
    gappy.loc[::9, "a"] = np.nan  # which makes several jobs
    one, two = (localdep.test_pairs(gappy, given=["z", "g"], n_jobs=j) for j in (1, 2))
    assert_frame_equal(one, two, check_exact=True)


def test_a_column_that_the_covariates_fix_does_not_stop_the_screen(data):
    more = data[["a", "b", "g"]].assign(fixed=data["g"] == "u")
    table = localdep.test_pairs(more, given="g", grid=5)
    assert table["status"].tolist() == ["ok", "constant", "constant"]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"given": "id"}, "nothing to permute"),
        ({"given": "z", "nan_policy": "raise"}, "'z' is missing"),
        ({"given": "a"}, "both tested and given"),
        ({"serial": 1}, "serial must be True or False"),
    ],
)
def test_refusals_name_their_cause(data, options, words):
    with pytest.raises(ValueError, match=words):
        localdep.test_pairs(data.assign(id=data.index.astype(str)), "w ~ a", **options)


def series(seed, n, n_columns, coefficient):
    rng = np.random.default_rng(seed)
    return pd.DataFrame(
        {f"s{i}": models.autoregression(rng, n, coefficient) for i in range(n_columns)}
    )


def test_memory_is_noted_once_with_the_columns_that_have_it():
    table = series(0, 400, 3, 0.7).assign(noise=np.random.default_rng(1).random(400))
    for options in ({}, {"by": "half"}):
        with pytest.warns(UserWarning, match="given, s0, s1 and s2 have memory") as caught:
            found = localdep.test_pairs(table.assign(half=table.index < 200), grid=5, **options)
        (note,) = [each for each in caught if issubclass(each.category, UserWarning)]
        assert note.filename == __file__ and found.attrs["notes"] == [str(note.message)]
    assert not localdep.test_pairs(table, "noise ~ .", grid=5).attrs["notes"]
    assert not localdep.test_pairs(table, serial=True, grid=5).attrs["notes"]


def test_random_walks_are_noted_and_their_changes_are_not():
    walks = series(0, 400, 3, 1.0)
    with pytest.warns(UserWarning, match="random walk"):
        localdep.test_pairs(walks, serial=True, grid=5)
    changes = localdep.test_pairs(walks, "diff(s0) ~ diff(s1) + lag(diff(s2))", serial=True, grid=5)
    assert not changes.attrs["notes"] and not changes["reject"].any()


@pytest.mark.parametrize("n_resamples", [0, 199])
def test_a_pvalue_of_two_series_can_lie_far_below_one_over_n(n_resamples):
    table = series(0, 200, 3, 0.5)
    table["s1"] += 1.5 * table["s0"]
    found = localdep.test_pairs(table, serial=True, grid=5, n_resamples=n_resamples)
    assert found["reject"].tolist() == [True, False, False] and found["pvalue"][0] < 1e-6
