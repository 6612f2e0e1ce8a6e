"""Arrow's and polars' ways of storing a column change nothing that a formula computes."""

import datetime as dt
import io

import column_kinds as kinds
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import xarray as xr

from localdep import local_test
from localdep.formula import resolve
from localdep.ranks import as_frame, rank_column


def term(text, x):
    frame = pd.DataFrame({"x": pd.arrays.ArrowExtensionArray(x), "y": range(len(x))})
    before = frame.dtypes.tolist()
    values = resolve(f"y ~ {text}", frame).variables[0].values.tolist()
    assert frame.dtypes.tolist() == before
    return values


def test_an_ordered_dictionary_is_compared_in_its_declared_order():
    x = pa.DictionaryArray.from_arrays([0, 1, 2], ["low", "mid", "high"], ordered=True)
    assert term("I(x >= 'mid')", x) == [False, True, True]


def test_a_dictionary_of_integers_is_numbers():
    assert term("I(2 * x)", pa.array([30, 10, 20]).dictionary_encode()) == [60, 20, 40]


@pytest.mark.parametrize("kind", [pa.date32(), pa.date64(), pa.timestamp("ns", "UTC")], ids=str)
def test_arrow_dates_have_a_median(kind):
    days = pa.array([dt.datetime(2020, 1, day) for day in (1, 2, 9)]).cast(kind)
    assert term("I(x > median(x))", days) == [False, False, True]


@pytest.mark.parametrize("kind", [pa.timestamp("ns"), pa.duration("ns")], ids=str)
def test_arithmetic_keeps_nanoseconds(kind):
    assert [step.value for step in term("diff(x)", pa.array([1, 2, 5], kind))[1:]] == [1, 3]


@pytest.mark.parametrize("kind", kinds.TWO_LEVELS)
def test_any_two_labels_can_group_a_table(kind):
    table = {"g": kinds.TWO_LEVELS[kind]([1, 0, 1]), "x": [1, 2, 3], "y": [1, 2, 3]}
    assert resolve("y ~ x | g", table).group_codes.tolist() == [0, 1, 0]


@pytest.mark.parametrize("labels", [["a", "b"], ["b", "a"]])
def test_a_polars_categorical_from_parquet_ignores_row_order(labels):
    file = io.BytesIO()
    pl.DataFrame({"g": pl.Series(labels, dtype=pl.Categorical)}).write_parquet(file)
    table = pq.ParquetFile(file).read()
    for frame in (table, table.to_pandas(types_mapper=pd.ArrowDtype)):
        assert rank_column(as_frame(frame)["g"]).levels.tolist() == ["a", "b"]


def test_a_subclass_of_a_polars_frame_keeps_its_names():
    class Measurements(pl.DataFrame):
        pass

    assert as_frame(Measurements({"a": [1, 2], "b": [0.5, 1]})).columns.tolist() == ["a", "b"]


def test_a_grouped_polars_or_arrow_table_is_refused_with_the_way_out():
    for table in (pl.DataFrame({"g": [1], "x": [2]}), pa.table({"g": [1], "x": [2]})):
        with pytest.raises(TypeError, match=r"already grouped.*by="):
            as_frame(table.group_by("g"))


def test_xarrays_must_share_their_coordinate_as_series_must_their_index():
    days = {"day": pd.date_range("2024-01-01", periods=260)}
    a, b = (xr.DataArray(v, days) for v in np.random.default_rng(0).normal(size=(2, 260)))
    for x, y in [(a[:200], b[60:]), (a, b[::-1]), (a.to_series(), b[::-1])]:
        with pytest.raises(ValueError, match="different indexes"):
            local_test(x, y)
        with pytest.raises(ValueError, match="different indexes"):
            as_frame({"x": x, "y": y})
    with pytest.raises(ValueError, match="another index"):
        local_test(a, b, given=a[::-1])
    with pytest.raises(ValueError, match="index differs"):
        local_test("b ~ a", xr.Dataset({"a": a, "b": b}), subset=a[::-1] > 0)
    expected = local_test(a.values, b.values, n_resamples=0).pvalue_
    for y in (b, b.drop_vars("day"), b.values):
        assert local_test(a, y, n_resamples=0).pvalue_ == expected


def test_masked_entries_are_missing_in_a_list_too():
    masked = np.ma.masked_equal([[3, 9], [9, 2], [1, 5]], 9)
    for column in (list(masked[:, 0]), pd.Series(list(masked[:, 0]), dtype=object)):
        assert rank_column(column).codes.tolist() == [1, -1, 0]
    for rows in (list(masked), [list(row) for row in masked]):
        assert as_frame(rows).isna().to_numpy().tolist() == masked.mask.tolist()
