"""Every kind of column is ranked in its own order, and its values come back unchanged."""

import datetime as dt

import column_kinds as kinds
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

from localdep.ranks import UnorderedColumnError, as_frame, rank_column

RANKS = np.random.default_rng(0).permutation([*range(60), 0, 7, 7, 59]).tolist()
NUMBERS = st.one_of(
    st.none(), st.integers(-3, 3), st.integers(2**53 - 2, 2**53 + 2), st.integers(), st.floats()
)


def quantile_of(ranked, values):
    """The share of rows below each value, counting equal rows half."""
    below, at_most = ranked.rank_range(values)
    return np.where(below < 0, np.nan, (below + at_most) / (2 * ranked.counts.sum()))


def is_missing(value):
    return value is None or value != value


def naive_codes(values):
    distinct = {value for value in values if not is_missing(value)}
    return [-1 if is_missing(v) else sum(other < v for other in distinct) for v in values]


@given(st.lists(NUMBERS, max_size=30))
def test_codes_and_counts_match_the_definition(values):
    ranked = rank_column(values)
    expected = naive_codes(values)
    assert ranked.codes.tolist() == expected
    assert ranked.counts.tolist() == [expected.count(i) for i in range(len(ranked.levels))]
    assert ranked.levels.tolist() == sorted({v for v in values if not is_missing(v)})


@given(st.lists(st.tuples(NUMBERS, st.booleans()), min_size=1, max_size=30))
def test_taking_rows_equals_ranking_them_afresh(rows):
    kept = [value for value, keep in rows if keep]
    taken = rank_column([value for value, _ in rows]).take([keep for _, keep in rows])
    assert taken.codes.tolist() == naive_codes(kept)
    assert taken.counts.tolist() == rank_column(kept).counts.tolist()
    assert taken.levels.tolist() == rank_column(kept).levels.tolist()


@given(st.lists(NUMBERS.filter(lambda v: not is_missing(v)), min_size=1), st.lists(NUMBERS))
def test_quantiles_of_new_values_match_the_definition(values, new):
    expected = [
        np.nan if is_missing(v) else np.mean([(old < v) + (old == v) / 2 for old in values])
        for v in new
    ]
    assert_allclose(quantile_of(rank_column(values), new), expected)


@pytest.mark.parametrize("kind", kinds.ALL)
def test_every_kind_of_column_keeps_its_order(kind):
    ranked = rank_column(kinds.ALL[kind](RANKS), "v")
    assert ranked.codes.dtype == np.int32
    assert ranked.codes.tolist() == RANKS
    assert_array_equal(ranked.counts, np.bincount(RANKS))
    assert rank_column(ranked.levels[ranked.codes]).codes.tolist() == RANKS


@pytest.mark.parametrize("kind", kinds.WITH_GAPS)
def test_gaps_are_missing_and_new_values_fall_between_old_ones(kind):
    make = kinds.WITH_GAPS[kind]
    ranked = rank_column(make([30, None, 10, 30, 50, None]))
    assert ranked.codes.tolist() == [1, -1, 0, 1, 2, -1]
    assert (
        pd.isna(ranked.levels.array.take(ranked.codes, allow_fill=True)).tolist()
        == ranked.missing.tolist()
    )
    quantiles = quantile_of(ranked, make([0, 10, 11, 30, None, 59]))
    assert_allclose(quantiles, [0, 0.125, 0.25, 0.5, np.nan, 1])


@pytest.mark.parametrize("kind", kinds.WITH_GAPS)
def test_a_column_of_gaps_has_no_levels(kind):
    ranked = rank_column(kinds.WITH_GAPS[kind]([None, None]))
    assert ranked.codes.tolist() == [-1, -1]
    assert len(ranked.levels) == len(ranked.counts) == 0


@pytest.mark.parametrize("kind", kinds.TWO_LEVELS)
def test_two_levels_need_no_declared_order(kind):
    make = kinds.TWO_LEVELS[kind]
    ranked = rank_column(make([1, None, 0, 1, 1]))
    assert ranked.codes.tolist() == [1, -1, 0, 1, 1]
    assert_allclose(quantile_of(ranked, make([0, 1, None])), [0.125, 0.625, np.nan])


def test_every_spelling_of_missing_is_missing():
    assert rank_column([2, None, np.nan, pd.NA, pd.NaT, 1]).codes.tolist() == [1, -1, -1, -1, -1, 0]
    both = [1.0, float("nan"), None]
    assert rank_column(pa.array(both)).missing.tolist() == [False, True, True]
    assert rank_column(pl.Series(both)).missing.tolist() == [False, True, True]


def test_the_two_zeros_are_one_value():
    ranked = rank_column(np.array([-0.0, 0.0, 1.0]))
    assert ranked.codes.tolist() == [0, 0, 1]
    assert not np.signbit(ranked.levels[0])


@pytest.mark.parametrize("n", [7, 49, 100, 517])
def test_value_at_inverts_the_distribution_function(n):
    ranked = rank_column(np.arange(1, n + 1))
    assert ranked.value_at(np.arange(n + 1) / n).tolist() == [1, *range(1, n + 1)]
    assert ranked.value_at(quantile_of(ranked, [3])[0]) == 3


def test_new_values_may_have_another_dtype():
    huge = rank_column(np.array([2**53, 2**53 + 1, 2**53 + 2]))
    assert_allclose(quantile_of(huge, np.array([2.0**53])), [1 / 6])
    hours = pd.Series([kinds.hour(0), kinds.hour(2)]).dt.as_unit("s")
    later = (hours + pd.Timedelta(1, "ns")).dt.tz_convert("UTC")
    assert_allclose(quantile_of(rank_column(hours), later), [0.5, 1])
    levels = rank_column(pd.Categorical(["hot", "cold"], ["cold", "mild", "hot"], ordered=True))
    assert_allclose(quantile_of(levels, ["mild", "hot"]), [0.5, 0.75])
    days = [kinds.day(0), kinds.day(2)]
    assert_allclose(quantile_of(rank_column(pl.Series(days)), [kinds.day(1)]), [0.5])
    assert_allclose(quantile_of(rank_column(days), pd.to_datetime([kinds.day(1)])), [0.5])


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (["no", "yes"], ["maybe"], "'maybe', which has no place"),
        ([1.0, 2.0], ["a"], "cannot be compared with 'a'"),
        ([kinds.hour(0), kinds.hour(1)], [3.5], "cannot be compared with 3.5"),
        ([kinds.hour(0), kinds.hour(1)], [pd.Timestamp("2024")], "cannot be compared"),
    ],
)
def test_new_values_off_the_scale_are_refused(old, new, message):
    with pytest.raises(ValueError, match=f"'v'.*{message}"):
        quantile_of(rank_column(old, "v"), new)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        (["a", "b", "c"], "3 distinct labels.*ordered=True"),
        (np.array(["1", "2", "10"]), "to_numeric"),
        (pd.Categorical([1, 2, 3]), "ordered=True"),
        (pl.Series(["a", "b", "c"], dtype=pl.Categorical), "ordered=True"),
        (pa.array(["a", "b", "c"]).dictionary_encode(), "ordered=True"),
        ([1.5, 2.5, "n/a"], "text such as 'n/a'"),
        ([1, 1, "?"], r"text such as '\?'"),
        (np.array([1j, 2j]), "Complex"),
        ([1j, 2j], "Complex"),
        ([1, dt.date(2020, 1, 1)], "date, int"),
        ([dt.datetime(2020, 1, 1), kinds.START], "cannot be put in order"),
        (pd.Series([[1], [2]]), "list"),
        (pl.Series([[1], [2]]), "list"),
        (pl.Series([{"a": 1}, {"a": 2}]), "dict"),
    ],
)
def test_values_without_an_order_are_refused_by_name(values, message):
    with pytest.raises(UnorderedColumnError, match=message) as caught:
        rank_column(values, "notes")
    assert "'notes'" in str(caught.value)


@pytest.mark.parametrize("values", [3.0, "weight", None, {1, 2}, np.ones((4, 2))])
def test_what_is_not_a_column_is_refused(values):
    with pytest.raises(ValueError, match=r"'v' must be (a sequence|one-dimensional)"):
        rank_column(values, "v")


ROWS = [(2**62 + 1, 0.5), (2**62, 1.5), (2**62 + 2, 1.0)]
COLUMNS = {"a": [row[0] for row in ROWS], "b": [row[1] for row in ROWS]}


@pytest.mark.parametrize(
    ("table", "labels"),
    [
        (ROWS, [0, 1]),
        (np.array(ROWS, dtype=object), [0, 1]),
        (np.array(ROWS, dtype=[("a", "i8"), ("b", "f8")]), ["a", "b"]),
        (COLUMNS, ["a", "b"]),
        (pd.DataFrame(COLUMNS), ["a", "b"]),
        (pl.DataFrame(COLUMNS), ["a", "b"]),
        (pa.table(COLUMNS), ["a", "b"]),
    ],
)
def test_tables_keep_each_columns_own_type(table, labels):
    frame = as_frame(table)
    assert frame.columns.tolist() == labels
    codes = [rank_column(column).codes.tolist() for _, column in frame.items()]
    assert codes == [[1, 0, 2], [0, 2, 1]]


@pytest.mark.parametrize(
    ("table", "error", "message"),
    [
        ([[1, 2], [3]], ValueError, "different lengths"),
        (np.ones((2, 2, 2)), ValueError, "3 dimensions"),
        ("data.csv", ValueError, "of type str"),
        ({"a": [1, 2], "b": [1]}, ValueError, "differ in length"),
        ({"a": pd.Series([1]), "b": pd.Series([1], [5])}, ValueError, "different indexes"),
        (sparse.eye(3), TypeError, "toarray"),
        (pl.LazyFrame(COLUMNS), TypeError, "collect"),
    ],
)
def test_what_is_not_a_table_is_refused(table, error, message):
    with pytest.raises(error, match=message):
        as_frame(table)
