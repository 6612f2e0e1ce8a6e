"""A screen says how strong each dependence is, and which ones a correlation would miss."""

import numpy as np
import pandas as pd
import pytest
import real_tables
from form_models import gaussian
from pandas.testing import assert_frame_equal
from sklearn.exceptions import NotFittedError

from localdep import (
    LocalDependenceTest,
    SurfaceCalibrator,
    local_dependence_scores,
    local_test,
    test_pairs,
)
from localdep.screening import pair_columns

pytestmark = pytest.mark.filterwarnings("ignore:In the order given", "error::RuntimeWarning")
SIZES = ["strength", "departure", "form"]


@pytest.fixture(scope="module")
def data():
    rng = np.random.default_rng(0)
    x, *noise = rng.normal(size=(5, 900))
    columns = {"x": x, "line": (x + 0.3 * noise[0]).round(1), "vee": abs(x) + 0.3 * noise[1]}
    frame = pd.DataFrame(columns | {"weak": 0.25 * x + noise[2], "noise": noise[3]})
    return frame.mask(rng.random(frame.shape) < 0.05).assign(g=rng.integers(3, size=900))


def phi(x, y, row):
    complete = x.notna() & y.notna()
    return np.corrcoef(x[complete] <= row.x_split, y[complete] <= row.y_split)[0, 1]


@pytest.mark.parametrize("options", [{}, {"by": "g"}, {"serial": True}, {"method": "multiscale"}])
def test_a_row_has_the_effect_sizes_of_its_own_test(data, options):
    table = test_pairs(data, correction=None, **options)
    assert table.columns[-6:].tolist() == ["approximate", *SIZES, "x_split", "y_split"]
    columns = pair_columns(table, data)
    for row in table.itertuples():
        x, y = columns(row.Index)
        test = local_test(x, y, **table.attrs["params"])
        assert (row.strength, row.departure) == pytest.approx((test.strength_, test.departure_))
        assert row.form == test.form_
        if row.strength:
            effect = test.result_.effect
            assert row.x_split == test.result_.x.levels[effect.x_code]
            assert row.y_split == test.result_.y.levels[effect.y_code]
            assert row.departure or abs(phi(x, y, row)) > row.strength


def test_the_form_is_none_exactly_where_the_corrected_test_finds_nothing(data):
    table = test_pairs(data, alpha=1e-12)
    assert table["form"].eq("none").tolist() == (~table["reject"]).tolist()
    assert (table["strength"][~table["reject"]] > 0).any()


@pytest.mark.parametrize("key", ["strength", "departure"])
def test_sorting_changes_only_the_order_and_puts_untested_pairs_last(data, key):
    frame = data.assign(flat=1)
    table, usual = test_pairs(frame, sort_by=key), test_pairs(frame)
    assert table[key].dropna().is_monotonic_decreasing
    assert table["status"].tolist() == ["ok"] * 15 + ["constant"] * 6
    assert table[["strength", "departure", "x_split", "y_split"]][15:].isna().all(axis=None)
    assert_frame_equal(*(each.set_index(["x", "y"]).sort_index() for each in (table, usual)))


def test_a_weak_correlation_in_a_long_table_is_rejected_and_can_be_set_aside():
    x, y = gaussian(np.random.default_rng(0), 200_000, 0.03)
    frame = pd.DataFrame({"x": x, "y": y})
    usual, strict = (test_pairs(frame, min_strength=least).iloc[0] for least in (None, 0.1))
    assert usual["reject"] and 0 < usual["strength"] < 0.03
    assert not strict["reject"] and strict["pattern"] == "none"
    assert strict["pvalue_adjusted"] == usual["pvalue_adjusted"]


def test_the_least_strength_adds_to_the_correction_and_does_not_replace_it(data):
    table = test_pairs(data, min_strength=0.2)
    expected = (table["pvalue_adjusted"] <= 0.05) & (table["strength"] > 0.2)
    assert table["reject"].tolist() == expected.tolist()
    assert 0 < expected.sum() < test_pairs(data)["reject"].sum()


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"sort_by": "spearman"}, "sort_by must be"),
        ({"sort_by": ["strength"]}, "sort_by must be"),
        ({"sort_by": "departure", "given": "g"}, "cannot be combined with given="),
        *(({"min_strength": bad}, "min_strength must") for bad in (-0.1, 10, np.nan, "0.1", True)),
    ],
)
def test_wrong_options_are_named(data, options, words):
    with pytest.raises(ValueError, match=words):
        test_pairs(data, **options)


def test_splits_come_back_as_the_columns_own_values():
    is_late = np.random.default_rng(0).permutation(200) >= 120
    frame = pd.DataFrame(
        {
            "day": pd.to_datetime(np.where(is_late, "2024-05-02", "2024-05-01"), utc=True),
            "grade": pd.Categorical.from_codes(1 * is_late, ["poor", "good"], ordered=True),
            "id": 2**60 + 1 + is_late,
            "flag": is_late,
        }
    )
    for row in test_pairs(frame).itertuples():
        assert [row.x_split, row.y_split] == [frame[row.x].min(), frame[row.y].min()]


def test_effects_depend_on_neither_row_order_nor_workers(data):
    shuffled = data.sample(frac=1, random_state=0)
    assert_frame_equal(test_pairs(shuffled, by="g", n_jobs=2), test_pairs(data, by="g"))


def test_a_fit_and_the_selectors_measure_nothing_unasked(data, monkeypatch):
    frame = data.dropna()
    with monkeypatch.context() as patch:
        patch.setattr("localdep.inference.effects.tabulate", None)
        local_dependence_scores(frame[["x", "noise"]], frame["vee"])
        fitted = SurfaceCalibrator(columns=("x", "vee"), n_resamples=0).fit(frame)
    assert fitted.form_ == "u_shape"
    assert fitted.set_params(columns=("x", "line")).fit(frame).form_ == "increasing"
    with pytest.raises(NotFittedError):
        _ = LocalDependenceTest().strength_


def test_diamonds_have_cut_against_depth_first_and_carat_against_x_far_below():
    table = test_pairs(real_tables.load("diamonds"), sort_by="departure")
    pairs = list(zip(table["x"], table["y"], strict=True))
    assert pairs[0] == ("cut", "depth") and table["x_split"][0] == "Fair"
    assert pairs.index(("carat", "x")) > 30


@pytest.mark.slow
def test_flights_have_the_clock_times_that_wrap_at_midnight_first():
    table = test_pairs(real_tables.load("flights").select_dtypes("number"), sort_by="departure")
    first = table.iloc[0]
    # The earliest arrivals left late the day before, so dep_time falls with arr_time, then rises.
    assert (first["x"], first["y"], first["form"]) == ("dep_time", "arr_time", "u_shape")
    assert first["x_split"] > 2000 and first["y_split"] < 700
    assert sum(name.endswith(("_time", "hour")) for name in table["y"][:8]) >= 7
