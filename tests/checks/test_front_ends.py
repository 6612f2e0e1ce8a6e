"""Each note on the rows is a warning, and stands in the summary or in a table's attrs."""

import warnings

import numpy as np
import pandas as pd
import pytest
import real_tables

from localdep import (
    LocalDependenceTest,
    inspect_pair,
    local_dependence_classif,
    local_test,
    test_pairs,
)
from localdep.cli import main


def noise(n, width):
    return pd.DataFrame(np.random.default_rng(0).normal(size=(n, width))).add_prefix("c")


RESAMPLED = noise(100, 8).sample(500, replace=True, random_state=0)
REPEATS = f"{RESAMPLED.duplicated().sum()} of the 500 rows repeat"
PENGUINS = real_tables.load("penguins")
BILLS = "bill_depth_mm ~ bill_length_mm"
FEW = noise(12, 70).assign(c1=lambda frame: frame["c0"])


@pytest.mark.parametrize(
    ("data", "options", "words"),
    [
        (RESAMPLED, {}, REPEATS),
        (RESAMPLED, {"given": "c7", "limit": 3}, REPEATS),
        (PENGUINS, {}, "grouped by species"),
        (PENGUINS, {"formula": BILLS, "by": "sex"}, "grouped by species"),
        (FEW, {}, "No pair could have been rejected: with 12 rows.*2,415 tests"),
        (FEW, {"limit": 5}, "2,415 tests"),
        (noise(12, 50).assign(y=[0, 1] * 6), {"formula": "y ~ ."}, "No pair could"),
        (noise(30, 2).assign(year=-np.arange(30)), {"formula": "c0 ~ lag(c1)"}, "newest first"),
    ],
)
def test_a_screen_warns_once_and_keeps_the_note(data, options, words):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        [note] = test_pairs(data, **options).attrs["notes"]
    assert pd.Series(note).str.contains(words).all()
    assert [each.filename for each in caught if str(each.message) == note] == [__file__]


@pytest.mark.parametrize("data", [noise(40, 70), FEW.iloc[:, :3]])
def test_enough_rows_get_no_note(data):
    assert test_pairs(data).attrs["notes"] == []


def quick(*args, **options):
    return local_test(*args, n_resamples=0, **options)


@pytest.mark.parametrize(
    ("fit", "words"),
    [
        (lambda: quick(RESAMPLED["c0"], RESAMPLED["c1"] > 0), REPEATS),
        (lambda: quick(*RESAMPLED.to_numpy().T[:2]), REPEATS),
        (lambda: quick(BILLS, PENGUINS), "grouped by species"),
        (lambda: quick(BILLS, PENGUINS, subset=PENGUINS["sex"] == "male"), "grouped by species"),
        (lambda: inspect_pair(test_pairs(PENGUINS, BILLS), PENGUINS), "grouped by species"),
        (
            lambda: LocalDependenceTest(columns=(2, 3), nan_policy="omit", n_resamples=0).fit(
                PENGUINS
            ),
            "grouped by species",
        ),
    ],
)
def test_a_fit_warns_and_its_summary_repeats_it(fit, words):
    with pytest.warns(UserWarning, match=words):
        assert words in " ".join(fit().summary().facts)


def test_a_selector_warns_of_oversampled_rows():
    X, y = noise(200, 5).to_numpy(), np.arange(200) < 20
    rows = np.r_[np.tile(np.arange(20), 8), :200]
    with pytest.warns(UserWarning, match="160 of the 360 rows repeat"):
        local_dependence_classif(X[rows], y[rows])


@pytest.mark.parametrize(
    ("data", "arguments", "words"),
    [
        (RESAMPLED, ["pairs"], REPEATS),
        (FEW, ["pairs"], "No pair could have been rejected"),
        (PENGUINS, ["test", BILLS, "--n-resamples", "0"], "grouped by species.*--given"),
    ],
)
def test_the_command_line_says_it_too(data, arguments, words, tmp_path, capsys):
    data.to_csv(tmp_path / "table.csv", index=False)
    main([arguments[0], str(tmp_path / "table.csv"), *arguments[1:]])
    assert pd.Series(capsys.readouterr().err).str.contains(words).all()


@pytest.mark.parametrize(
    "untested",
    [
        [[row] for row in range(120)],
        [1, "a", None, 2.5] * 30,
        np.arange(120, dtype=">i4") % 7,
        pd.array([None] * 120, "Int64"),
        pd.arrays.SparseArray(np.arange(120) % 2),
    ],
)
def test_an_untested_column_may_hold_anything(untested):
    data = (noise(120, 2).cumsum()).assign(other=untested)
    with pytest.warns(UserWarning, match="have memory"):
        quick("c0 ~ lag(c1)", data)


def test_a_grouped_frame_keeps_the_dates_in_its_index():
    days = pd.date_range("2024-01-01", periods=30).repeat(2)[::-1]
    data = noise(60, 2).assign(ticker=["A", "B"] * 30).set_axis(days)
    with pytest.warns(UserWarning, match="newest first by the index"):
        test_pairs(data.groupby("ticker"), "c0 ~ lag(c1)")
