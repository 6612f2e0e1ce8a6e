"""What the test accepts, and how it refuses the rest."""

import column_kinds as kinds
import numpy as np
import pandas as pd
import polars as pl
import pytest
from fitted_rows import row_flags
from numpy.testing import assert_array_equal

from localdep import LocalDependenceTest

X = np.arange(60.0)
E = np.random.default_rng(0).normal(size=60)
Y = X + 10 * E
RANKS = list(range(60))


def fit(x, y=None, **params):
    return LocalDependenceTest(**{"n_resamples": 999} | params).fit(x, y)


@pytest.mark.parametrize("kind", kinds.ALL)
def test_the_dtype_does_not_change_the_result(kind):
    column = kinds.ALL[kind](RANKS)
    test, plain = fit(column, Y), fit(X, Y)
    assert_array_equal(test.q_, plain.q_)
    assert_array_equal(test.cell_pvalues_, plain.cell_pvalues_)
    assert_array_equal(test.predict(column, Y), plain.predict(X, Y))
    levels = test.result_.x.levels
    assert list(test.x_edges_) == list(levels[plain.x_edges_.astype(int)])
    for name in ("x_low", "x_high", "x_split"):
        assert list(test.regions()[name]) == list(levels[plain.regions()[name].astype(int)])
    assert len(test.summary().regions) == len(plain.regions()) > 0


@pytest.mark.parametrize("kind", kinds.TWO_LEVELS)
def test_two_labels_count_as_zero_and_one(kind):
    high = (X > 20).astype(int)
    column = kinds.TWO_LEVELS[kind](high.tolist())
    test, plain = fit(Y, column), fit(Y, high)
    assert_array_equal(test.cell_pvalues_, plain.cell_pvalues_)
    assert_array_equal(test.predict(Y, column), plain.predict(Y, high))
    assert test.summary().regions[0].startswith("Positive")


@pytest.mark.parametrize(
    "table",
    [
        np.c_[X, Y],
        np.c_[X, Y].tolist(),
        pd.DataFrame({"a": X, "b": Y}, index=[7] * 60),
        pl.DataFrame({"a": X, "b": Y}),
        {"a": X, "b": Y},
        list(zip(map(kinds.hour, RANKS), Y, strict=True)),
    ],
    ids=["array", "lists", "pandas", "polars", "dict", "dates beside numbers"],
)
def test_two_columns_may_come_in_any_table_and_y_is_then_ignored(table):
    assert_array_equal(fit(table, y=["ignored"]).q_, fit(X, Y).q_)


def test_the_input_is_never_modified():
    frame = pd.DataFrame({"a": np.where(X < 3, np.nan, -X), "b": pd.array(Y, "Float64")})
    before = frame.copy(deep=True)
    fit(frame, nan_policy="omit").predict(frame)
    pd.testing.assert_frame_equal(frame, before)


def test_a_later_change_to_the_input_does_not_reach_the_fit():
    table = np.c_[X, Y]
    test = fit(table)
    before = test.regions()
    table[:] = 0
    pd.testing.assert_frame_equal(test.regions(), before)


def test_sorted_coin_flips_give_the_result_of_any_other_order():
    rng = np.random.default_rng(1)
    frame = pd.DataFrame({"coin": rng.integers(2, size=400), "z": rng.normal(size=400)})
    in_order, shuffled = fit(frame.sort_values(["coin", "z"])), fit(frame)
    assert not in_order.reject_
    assert_array_equal(in_order.q_, shuffled.q_)
    assert_array_equal(in_order.cell_pvalues_, shuffled.cell_pvalues_)


@pytest.mark.slow
@pytest.mark.parametrize("case", ["sorted coin flips", "poisson"])
def test_the_level_is_held_on_heavily_tied_columns(case):
    rng, n_samples, rejections = np.random.default_rng(2), 1000, 0
    for seed in range(n_samples):
        if case == "poisson":
            x, y = rng.poisson(0.3, size=(2, 200))
        else:
            x, y = rng.integers(2, size=400), rng.normal(size=400)
        order = np.lexsort((y, x))
        rejections += fit(x[order], y[order], n_resamples=199, random_state=seed).reject_
    error = 3 * np.sqrt(0.05 * 0.95 / n_samples)
    # Ties make the null discrete, which costs some of the level but must not cost most of it.
    assert 0.04 - error < rejections / n_samples < 0.05 + error


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("x", "y", "sign"), [(X // 20, X // 20, 1), (X, -X, -1)])
def test_perfect_dependence_gives_a_tiny_pvalue_and_finite_surfaces(x, y, sign):
    test = fit(x, y, n_resamples="auto")
    assert 0 < test.pvalue_ < 1e-5
    assert np.isfinite([test.lower_surface_, test.upper_surface_]).all()
    assert test.regions()["sign"].tolist() == [sign]
    assert ("x has 3 distinct values" in " ".join(test.summary().facts)) == (sign == 1)


def test_missing_values_are_refused_or_dropped_but_never_ranked():
    frame = pd.DataFrame({"a": X, "b": Y})
    frame.iloc[:15] = np.nan
    with pytest.raises(ValueError, match=r"'a' has 15 missing values.*nan_policy='omit'"):
        fit(frame)
    test = fit(frame, nan_policy="omit")
    assert (test.n_samples_, test.n_dropped_) == (45, 15)
    assert_array_equal(test.q_, fit(X[15:], Y[15:]).q_)
    assert "n = 45 rows tested, 15 incomplete rows dropped." in test.summary().facts


def test_timestamps_stay_timestamps():
    hours = pd.Series(pd.date_range(kinds.START, periods=60, freq="h")).mask(X == 30)
    test = fit(pd.DataFrame({"when": hours, "load": Y}), nan_policy="omit")
    assert test.n_samples_ == 59
    assert test.x_edges_[0] == kinds.START
    assert test.regions()["x_low"].dtype == hours.dtype
    assert test.regions()["x_low"][0] == kinds.START
    assert "from 2024-03-30 to 2024-04-02" in test.summary().regions[0]


def test_ordered_categories_keep_their_order_and_their_labels():
    feel = pd.Categorical.from_codes(np.arange(60) // 20, ["cold", "mild", "hot"], ordered=True)
    region = fit(feel, Y).regions().iloc[0]
    assert (region["sign"], region["x_low"], region["x_high"]) == (1, "cold", "hot")


@pytest.mark.parametrize(
    ("labels", "columns", "names"),
    [
        ([0, "b", 2], (2, "b"), (2, "b")),
        ([0, "b", 2], (2, 1), (2, "b")),
        (["a", "b", "c"], ["c", "b"], ("c", "b")),
        (["a", "b", "c"], np.array([-1, 1]), ("c", "b")),
        ([2021, 2022, 2023], (2023, 2022), (2023, 2022)),
        ([2, 3, 4], (2, 1), (4, 3)),
        (pd.MultiIndex.from_product([["m"], [1, 2, 3]]), (("m", 3), 1), (("m", 3), ("m", 2))),
        (None, (2, 1), (2, 1)),
    ],
)
def test_columns_are_picked_by_any_label_or_position(labels, columns, names):
    table = np.c_[E, Y, X]
    table = table if labels is None else pd.DataFrame(table, columns=labels)
    test = fit(table, columns=columns)
    assert (test.result_.x.name, test.result_.y.name) == names
    assert_array_equal(test.q_, fit(X, Y).q_)
    assert_array_equal(test.predict(table), row_flags(test.result_))


def test_other_columns_may_hold_anything():
    frame = pd.DataFrame({"id": [f"row {i}" for i in RANKS], "a": X, "b": Y, "empty": np.nan})
    assert fit(frame, columns=("a", "b")).predict(frame).any()


def test_two_series_keep_their_names_even_if_equal():
    test = fit(pd.Series(X, name="v"), pd.Series(Y, name="v"))
    assert test.summary().title == "Local dependence test: v and v"
    assert fit(pl.Series("a", X), pl.DataFrame({"b": Y})).summary().title.endswith("a and b")
    assert fit(X, Y).summary().title == "Local dependence test: x and y"


def test_a_refit_forgets_the_earlier_columns():
    test = fit(pd.DataFrame({"a": X, "b": Y})).fit(np.c_[X, -Y])
    assert not hasattr(test, "feature_names_in_")
    assert test.regions()["sign"].tolist() == [-1]


FRAME = pd.DataFrame(
    {
        "weight": X,
        "flat": 0.1,
        "id": [f"row {i}" for i in RANKS],
        "empty": np.nan,
        "early": np.where(X < 31, X, np.nan),
        "late": np.where(X > 28, X, np.nan),
        "step": X > 40,
    }
)


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        (("weight", "flat"), "'flat' is constant"),
        (("early", "step"), "'step' is constant: it is False in all 31 complete rows"),
        (("id", "weight"), "'id' has 60 distinct labels with no order"),
        (("weight", "empty"), "at least 5 complete rows.*'empty' is missing in 60"),
        (("early", "late"), "'early' and 'late' have 2 rows in common"),
        (("wieght", "flat"), "'wieght'.*Did you mean 'weight'"),
        (("zzz", "flat"), "Choose from 'weight', 'flat'"),
        ((0, 7), "position 7, but the data have 7"),
        (None, r"7 columns.*columns=.*local_test.*test_pairs"),
        ("id", "two names or positions"),
        ((0, 1, 2), "two names or positions"),
        ({"weight", "step"}, "two names or positions"),
        (([0], [1]), "two names or positions"),
    ],
)
def test_an_untestable_pair_is_refused_with_its_cause(columns, message):
    with pytest.raises(ValueError, match=message):
        fit(FRAME, columns=columns, nan_policy="omit")


@pytest.mark.parametrize(
    ("x", "y", "message"),
    [
        (X, None, r"1 column and y is None.*columns=.*local_test.*test_pairs"),
        (X, Y[:50], "60 and 50 rows"),
        (X, np.c_[Y, Y], "one-dimensional"),
        (X[:4], Y[:4], "at least 5 complete rows"),
        ([], [], "at least 5 complete rows"),
        (pd.Series(X), pd.Series(Y, index=range(30, 90)), "different indexes.*align.*to_numpy"),
        (pd.DataFrame(np.c_[X, Y, E], columns=["v", "v", "w"]), None, "columns named 'v'"),
    ],
)
def test_a_wrong_shape_is_refused_with_a_way_out(x, y, message):
    with pytest.raises(ValueError, match=message):
        fit(x, y)


def test_an_array_pairs_with_a_series_by_position():
    assert_array_equal(fit(X, pd.Series(Y, index=range(30, 90))).q_, fit(X, Y).q_)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("alpha", 5),
        ("alpha", "0.05"),
        ("grid", "fine"),
        ("grid", 60),
        ("method", "kendall"),
        ("n_resamples", -1),
        ("nan_policy", "propagate"),
        ("calibration", "null.npz"),
        ("random_state", "seed"),
        ("n_jobs", 0),
        ("progress", "yes"),
    ],
)
def test_a_bad_parameter_is_refused_by_name(name, value):
    with pytest.raises((ValueError, TypeError), match=name):
        fit(X, Y, **{name: value})


def test_a_grid_too_fine_for_memory_is_refused():
    x = np.arange(200_000)
    with pytest.raises(ValueError, match="grid"):
        fit(x, x, grid="full")
