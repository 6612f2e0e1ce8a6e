"""The DataFrame side of a screen: which rows the table has, and what they are called."""

import io
import json
import subprocess
import sys

import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy.stats import false_discovery_control, spearmanr

from localdep import FormulaError, calibrate, local_test, test_pairs
from localdep.screening import is_approximate, pair_columns

COLUMNS = [
    *("x", "y", "n", "statistic", "pvalue", "pvalue_adjusted", "reject", "pattern"),
    *("share_positive", "share_negative", "spearman", "status", "approximate"),
    *("strength", "departure", "form", "x_split", "y_split"),
]
QUICK = {"n_resamples": 999}
pytestmark = pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")


@pytest.fixture
def data():
    x, noise = np.arange(60.0), np.random.default_rng(0).normal(size=(4, 60))
    columns = {"x": x, "up": x + 9 * noise[0], "vee": abs(x - 30) + 3 * noise[1], "e": noise[2]}
    # Shuffled, because columns that follow a sorted one would draw a warning of their memory.
    return pd.DataFrame(columns, index=x[::-1] // 2).sample(frac=1, random_state=0)


def row(table, x, y):
    return table.set_index(["x", "y"]).loc[x, y]


def test_the_table_has_each_pair_once_and_the_strongest_first(data):
    before = data.copy()
    table = test_pairs(data)
    assert type(table) is pd.DataFrame
    assert table.columns.tolist() == COLUMNS
    assert table.index.tolist() == list(range(6))
    assert table["pvalue"].is_monotonic_increasing
    patterns = [row(table, "x", y).pattern for y in ("up", "vee", "e")]
    assert patterns == ["positive", "mixed", "none"]
    assert table["reject"].dtype == bool
    assert_frame_equal(data, before)


def test_a_row_agrees_with_local_test_on_its_complete_rows(data):
    data.iloc[:7, 1], data.iloc[5:11, 3] = np.nan, np.nan
    table = test_pairs(data, correction=None)
    for pair in table.itertuples():
        complete = data[[pair.x, pair.y]].dropna()
        single = local_test(data[pair.x], data[pair.y], n_resamples=0)
        assert (pair.n, pair.reject) == (len(complete), single.reject_)
        assert pair.spearman == pytest.approx(spearmanr(complete).statistic)
        assert (pair.statistic, pair.pvalue) == pytest.approx((single.statistic_, single.pvalue_))


@pytest.mark.parametrize("correction", ["holm", "bonferroni", "fdr_bh", "fdr_by", None])
def test_the_correction_counts_the_tests_that_were_made(correction, data):
    data["noise"] = np.random.default_rng(1).normal(size=60)
    table = test_pairs(data.assign(flat=0.1, empty=np.nan), correction=correction, **QUICK)
    tested, untested = table.iloc[:10], table.iloc[10:]
    p = tested["pvalue"].to_numpy()
    expected = {
        "holm": np.maximum.accumulate(p * np.arange(10, 0, -1)),
        "bonferroni": p * 10,
        "fdr_bh": false_discovery_control(p),
        "fdr_by": false_discovery_control(p, method="by"),
        None: p,
    }
    assert_allclose(tested["pvalue_adjusted"], np.minimum(expected[correction], 1))
    assert tested["reject"].equals(tested["pvalue_adjusted"] <= 0.05)
    assert table.attrs["n_tests"] == (table["status"] == "ok").sum() == 10
    assert untested[["pvalue", "pvalue_adjusted"]].isna().all(axis=None)
    assert not untested["reject"].any()


def test_a_pair_that_cannot_be_tested_says_why(data):
    x = data["x"]
    data = data.assign(flat=0.1, empty=None, early=x.where(x < 31), late=x.where(x > 28))
    table = test_pairs(data, **QUICK)
    assert row(table, "x", "flat").status == "constant"
    assert row(table, "x", "empty")[["n", "status"]].tolist() == [0, "too_few"]
    assert row(table, "early", "late")[["n", "status"]].tolist() == [2, "too_few"]


def test_odd_columns_are_left_out_with_one_warning(data):
    odd = {
        "id": [f"row {i}" for i in range(60)],
        "lists": [[i] for i in range(60)],
        "arrays": [np.arange(3)] * 60,
        "complex": np.arange(60) * 1j,
        "mixed": [1, "n/a"] * 30,
    }
    with pytest.warns(UserWarning, match=", ".join(map(repr, odd))) as caught:
        table = test_pairs(data.assign(**odd), **QUICK)
    assert [warning.filename for warning in caught] == [__file__]
    assert_frame_equal(table, test_pairs(data, **QUICK))
    with pytest.warns(UserWarning, match="more than 50 classes: 'id'"):
        assert test_pairs(data.assign(**odd), "x ~ e + id")["x"].tolist() == ["e"]
    with pytest.warns(UserWarning, match="'id'"):
        nothing = test_pairs(data.assign(**odd)[["x", "id"]])
    assert (len(nothing), nothing.columns.tolist()) == (0, COLUMNS)


def test_every_ordered_column_is_screened_in_its_own_order(data):
    steps = data["x"].to_numpy(int)
    kinds = {
        "time": pd.date_range("2020", periods=60, freq="h", tz="Europe/Warsaw")[steps].where(
            steps != 7
        ),
        "heat": pd.Categorical.from_codes(steps // 20, ["cold", "mild", "hot"], ordered=True),
        "large": 2**62 + steps,
        "answer": np.where(steps < 30, "no", "yes"),
    }
    table = test_pairs(data[["x"]].assign(**kinds), "x ~ .", **QUICK)
    assert dict(zip(table["x"], table["n"], strict=True)) == dict.fromkeys(kinds, 60) | {"time": 59}
    assert set(table["pattern"]) == {"positive"}


@pytest.mark.parametrize(
    "labels", [[0, "b", 2], [1, 2.5, None], [("a", 1), ("a", 2), ("b", 1)], [True, 2, 3]]
)
def test_labels_come_back_unchanged(labels, data):
    frame = data.iloc[:, :3].set_axis(pd.Index(labels, dtype=object, tupleize_cols=False), axis=1)
    table = test_pairs(frame, **QUICK)
    assert {repr(label) for label in [*table["x"], *table["y"]]} == set(map(repr, labels))
    x, y = pair_columns(table, frame)(0)
    assert (x.name, y.name) == (table["x"][0], table["y"][0])
    grouped = test_pairs(frame.assign(g=0).set_axis([*"abc", labels[0]], axis=1), by=labels[0])
    assert grouped.columns[0] == labels[0]


def test_arrays_dicts_and_polars_give_the_same_table(data):
    table = test_pairs(data, **QUICK)
    assert_frame_equal(test_pairs(pl.DataFrame(data.to_dict("list")), **QUICK), table)
    assert_frame_equal(test_pairs(data.to_dict("list"), **QUICK), table)
    by_position = test_pairs(data.to_numpy(), **QUICK)
    assert data.columns[by_position["y"]].tolist() == table["y"].tolist()
    assert_frame_equal(by_position[COLUMNS[2:]], table[COLUMNS[2:]])


def test_groups_are_tested_apart_and_corrected_together(data):
    levels = ["unused", "late", "early", "tiny"]
    data["g"] = pd.Categorical(
        np.array(["early", "late", "tiny"])[data["x"].to_numpy(int) // 29], levels
    )
    table = test_pairs(data, "vee ~ x + e | g", correction="bonferroni", **QUICK)
    assert table.columns.tolist() == ["g", *COLUMNS]
    assert table["g"].dtype == data["g"].dtype
    with_x = table[table["x"] == "x"].set_index("g")
    assert with_x["pattern"].to_dict() == {"early": "negative", "late": "positive", "tiny": "none"}
    assert with_x["n"].to_dict() == {"early": 29, "late": 29, "tiny": 2}
    assert_allclose(table["pvalue_adjusted"], np.minimum(4 * table["pvalue"], 1))
    same = test_pairs(data, "vee ~ x + e", by="g", correction="bonferroni", **QUICK)
    assert_frame_equal(same, table)


def test_rows_without_a_group_are_announced(data):
    data["status"] = [None] * 4 + ["a", 1] * 28
    with pytest.warns(UserWarning, match="4 rows without a group"):
        table = test_pairs(data, "up ~ x", by=["status"], **QUICK)
    assert table.columns.tolist() == ["status_group", *COLUMNS]
    assert (set(table["status_group"]), set(table["n"])) == ({"a", 1}, {28})
    with pytest.warns(UserWarning, match="60 rows without a group"):
        assert test_pairs(data.assign(status=None), by="status").empty


def test_undefined_rows_are_announced(data):
    negative = (data["e"] < 0).sum()
    with pytest.warns(UserWarning, match=rf"log\(e\) is undefined in {negative} rows"):
        table = test_pairs(data, "log(e) ~ x + up", **QUICK)
    assert set(table["n"]) == {60 - negative}
    with pytest.raises(ValueError, match="no logarithm"):
        test_pairs(data, "log(e) ~ x", nan_policy="raise")


def test_a_row_leads_back_to_its_values(data):
    data["g"] = ["a", "b"] * 30
    table = test_pairs(data, "diff(up) ~ x + abs(e) | I(x < 30)", by="g", **QUICK)
    columns = pair_columns(table[::-1], data)
    assert len(table) == 8
    for label, pair in table.iterrows():
        group = data[(data["g"] == pair["g"]) & ((data["x"] < 30) == pair["I(x < 30)"])]
        x, y = columns(label)
        assert_allclose(x, group["x"] if pair["x"] == "x" else group["e"].abs())
        assert_allclose(y, group["up"].diff())


def test_attrs_are_plain_and_reproduce_the_table(data):
    table = test_pairs(data, "x ~ .", alpha=0.1, random_state=np.random.default_rng(1))
    attrs = json.loads(json.dumps(table.attrs))
    call = {name: attrs[name] for name in ("formula", "by", "alpha", "correction")}
    assert_frame_equal(test_pairs(data, **call, **attrs["params"]), table)


def test_a_supplied_calibration_is_used(data):
    calibration = calibrate(60, n_resamples=499, random_state=3)
    table = test_pairs(data, "e ~ x", calibration=calibration)
    assert table["pvalue"][0] == local_test("e ~ x", data, calibration=calibration).pvalue_


def test_whether_a_pvalue_is_approximate_follows_its_row(data):
    data["a"], data["b"], data["rare"] = data["x"] < 25, data["e"] > 0, data["e"] > 1.2
    table = test_pairs(data[["x", "up", "a", "b", "rare"]])
    expected = {
        (x, y): local_test(data[x], data[y], n_resamples=0).pvalue_is_approximate_
        for x, y in zip(table["x"], table["y"], strict=True)
    }
    assert expected["x", "up"] and not expected["a", "b"] and not expected["x", "rare"]
    assert is_approximate(table).sum() == table.attrs["n_approximate"]
    for changed in (
        table,
        table.sort_values(["y", "x"], ignore_index=True),
        table[~table["reject"]].reset_index(drop=True),
        table.set_index("n"),
        pd.concat([table[::-1], table], ignore_index=True),
        pd.read_csv(io.StringIO(table[::-1].to_csv(index=False))),
        table[::-1].drop(columns="approximate"),  # the attrs still have a mark for each label
    ):
        pairs = zip(changed["x"], changed["y"], strict=True)
        assert is_approximate(changed).tolist() == [expected[pair] for pair in pairs]
        assert is_approximate(changed).index.equals(changed.index)
    with pytest.raises(ValueError, match="row labels"):
        is_approximate(table.drop(columns="approximate").set_index("x"))


@settings(max_examples=8)
@given(st.permutations(range(60)), st.sampled_from([1, 2]))
def test_row_order_and_workers_do_not_matter(order, n_jobs):
    frame = pd.DataFrame(np.random.default_rng(0).normal(size=(60, 3)).round(1))
    frame["g"], frame.iloc[:5, 0] = ["a", "b"] * 30, np.nan
    shuffled = test_pairs(frame.iloc[order], by="g", n_jobs=n_jobs, **QUICK)
    assert_frame_equal(shuffled, test_pairs(frame, by="g", **QUICK), check_exact=True)


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"correction": "hlom"}, ValueError, "holm"),
        ({"alpha": 5}, ValueError, "alpha"),
        ({"by": "ve"}, ValueError, "Did you mean 'vee'"),
        ({"by": np.zeros(60)}, TypeError, "as a column"),
        ({"formula": ["x", "e"]}, FormulaError, "is a string"),
        ({"formula": "x ~ upp"}, FormulaError, "Did you mean up"),
        ({"columns": (0, 1)}, TypeError, "formula"),
        ({"n_resample": 9}, TypeError, "n_resamples"),
        ({"calibration": "saved.npz"}, ValueError, "Calibration.load"),
        ({"nan_policy": "keep"}, ValueError, "'raise' to refuse.*'omit' to drop"),
    ],
)
def test_wrong_arguments_are_named(options, error, message, data):
    with pytest.raises(error, match=message):
        test_pairs(data, **options)


def test_wrong_tables_are_refused(data):
    with pytest.raises(ValueError, match="named 'v'"):
        test_pairs(data.iloc[:, :3].set_axis(["v", "v", "w"], axis=1))
    with pytest.raises(ValueError, match="1 column to test"):
        test_pairs(data[["x"]])
    with pytest.raises(ValueError, match="transpose"):
        test_pairs(np.zeros((5, 100_000)))
    with pytest.raises(TypeError, match="data come first"):
        test_pairs("x ~ e", data)
    assert set(test_pairs(data.iloc[:0])["status"]) == {"too_few"}


def test_importing_test_pairs_adds_no_test_and_no_matplotlib(tmp_path):
    (tmp_path / "test_mine.py").write_text(
        "import sys\n"
        "from localdep import test_pairs\n"
        "def test_mine():\n"
        "    assert 'matplotlib' not in sys.modules\n"
    )
    command = [sys.executable, "-m", "pytest", "-q", "-p", "no:cacheprovider"]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert run.returncode == 0
    assert "1 passed" in run.stdout
