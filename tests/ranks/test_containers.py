"""Arrow's and polars' ways of storing a column change nothing that a formula computes."""

import datetime as dt
import io

import column_kinds as kinds
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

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
