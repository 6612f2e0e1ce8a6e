"""The checks on rows speak of copies, order and too few rows, and stay quiet on ordinary data."""

import numpy as np
import pandas as pd
import pytest
import real_tables
from hypothesis import given, settings
from hypothesis import strategies as st
from row_checks import FAULTY, ORDINARY, SHAPES, linked, notes_on, ratings, table_of
from scipy.signal import lfilter
from sklearn.datasets import load_iris

from localdep.checks import check_rows, reach_notes


def notes(frame, tested=None, **options):
    """Check the numbers of a table, or the columns `tested`, with the whole table at hand."""
    table = table_of(frame.select_dtypes("number") if tested is None else frame[tested])
    return {k: str(v) for k, v in check_rows(table._replace(frame=frame), **options).items()}


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.mark.parametrize("kind", ORDINARY)
def test_ordinary_tables_repeat_by_chance_and_get_no_note(kind, rng):
    found = [notes_on(ORDINARY[kind](rng, *shape)) for shape in SHAPES for _ in range(3)]
    assert not any("repeats" in each for each in found)
    # At a rate of 1%, three or more in 36 have a chance of 0.6%.
    assert sum(map(bool, found)) < 3


@pytest.mark.parametrize("kind", FAULTY)
def test_faulty_tables_get_one(kind, rng):
    expected = "order" if kind in ("series", "sorted") else "repeats"
    assert all(expected in notes_on(FAULTY[kind](rng)) for _ in range(5))


@settings(max_examples=30, derandomize=True, deadline=None)
@given(st.integers(30, 200), st.integers(2, 9), st.integers(1, 4), st.integers(0, 99))
def test_the_count_is_that_of_pandas_in_any_order(n, width, times, seed):
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame(rng.normal(size=(n, width)))
    frame = pd.concat([frame, frame.sample(n * times, replace=True, random_state=seed)])
    for each in (frame, frame.sample(frac=1, random_state=0).reset_index(drop=True)):
        assert notes(each)["repeats"].startswith(f"{frame.duplicated().sum():,} of the")


def test_a_new_id_and_gaps_do_not_hide_copies(rng):
    frame = pd.DataFrame(rng.normal(size=(100, 4))).mask(rng.random((100, 4)) < 0.1)
    frame = pd.concat([frame, frame[:30]], ignore_index=True).assign(id=rng.permutation(130))
    assert "30 of the 130 rows repeat an earlier row in all but id" in notes(frame)["repeats"]


def test_other_columns_or_the_index_show_that_two_ratings_are_copies(rng):
    frame = pd.DataFrame(ratings(rng, 200, 2)).assign(a=rng.random(200), b=rng.random(200))
    assert notes(frame, [0, 1]) == {}
    copies = frame.sample(500, replace=True, random_state=0)
    assert "repeats" in notes(copies.reset_index(drop=True), [0, 1])
    assert "repeats" in notes(copies[[0, 1]])
    assert notes(frame[[0, 1]].set_axis(np.arange(200) % 50)) == {}


def test_copies_in_other_groups_and_a_balanced_design_do_no_harm(rng):
    twice = pd.concat([pd.DataFrame(rng.normal(size=(50, 3)))] * 2)
    assert notes(twice, groups=[np.arange(50), np.arange(50, 100)]) == {}
    design = pd.DataFrame(np.indices((6, 5, 4)).reshape(3, -1)[:2].T)
    assert notes(design.sample(frac=1, random_state=0)) == {}


@pytest.mark.parametrize("name", [name for name in real_tables.NAMES if name != "flights"])
def test_a_real_table_in_random_order_gets_no_note(name):
    assert notes(real_tables.load(name).sample(frac=1, random_state=0)) == {}


@pytest.mark.parametrize(
    ("name", "start", "is_series"),
    [
        ("diamonds", "sorted by price", False),
        ("midwest", "sorted by state", False),
        ("mpg", "sorted by manufacturer", False),
        ("penguins", "grouped by species", False),
        ("economics", "sorted by date", True),
        ("macrodata", "sorted by year", True),
        ("txhousing", "sorted by city", True),
    ],
)
def test_a_real_table_is_told_what_orders_it(name, start, is_series):
    note = notes(real_tables.load(name))["order"]
    assert note.startswith(f"The rows are {start}")
    assert ("serial=True" in note) == is_series


def test_the_sorting_column_need_not_be_tested(rng):
    frame = pd.DataFrame(linked(rng, 400, 3, 0.7), columns=["area", "rooms", "price"])
    frame = frame.sort_values("price", ascending=False).assign(id=np.arange(400))
    assert notes(frame, ["area", "rooms"])["order"].startswith("The rows are sorted by price, so")
    assert notes(frame, ["area", "price"]) == {}
    flowers = load_iris(as_frame=True).frame.set_index("target")
    assert notes(flowers)["order"].startswith("The rows are sorted by target, so")


@pytest.mark.parametrize("coefficient", [0.5, 0.9, 1.0])
def test_a_series_is_not_blamed_on_a_column_that_happens_to_rise(coefficient, rng):
    for _ in range(10):
        frame = pd.DataFrame(lfilter([1], [1, -coefficient], rng.normal(size=(500, 2)), axis=0))
        frame = frame.assign(total=rng.random(500).cumsum(), phase=np.arange(500) // 200)
        assert "serial=True" in notes(frame)["order"]


def test_memory_counts_only_in_both_columns_of_a_pair(rng):
    values = rng.normal(size=(300, 3))
    values[:, :2] = values[:, :2].cumsum(axis=0)
    table = table_of(pd.DataFrame(values))
    assert check_rows(table, sides=(np.array([0, 1]), np.array([2]))) == {}
    assert "order" in check_rows(table, sides=(np.array([1, 2]), np.array([0])))


def test_a_season_that_is_only_the_layout_is_named_as_such(rng):
    street = np.tile(np.repeat(np.arange(6), 20), 5)
    frame = pd.DataFrame(street[:, None] + rng.normal(size=(600, 2)))
    options = {"tested": [0, 1], "serial": True, "doubts": {"period": "A season."}}
    assert "grouped by street" in notes(frame.assign(street=street), **options).pop("order")
    assert notes(frame.assign(month=street), **options) == {"period": "A season."}


@pytest.mark.parametrize(
    ("reach", "words"),
    [
        ((1e-3, 12, 50, 0.05, "holm"), None),
        ((1e-3, 12, 2415, 0.05, None), None),
        ((1e-3, 12, 2415, 0.05, "holm"), "rejected: with 12 rows.*at most 50 pairs"),
        ((1e-3, 12, 2415, 0.05, "fdr_bh"), "rejected on its own"),
        ((0.1, 5, 1, 0.05, "holm"), "alpha is 0.05. Use more rows.$"),
    ],
)
def test_too_few_rows_for_so_many_tests(reach, words):
    found = reach_notes(*reach)
    assert (words is None) == (not found)
    assert words is None or pd.Series(str(found["too_few"])).str.contains(words).all()
