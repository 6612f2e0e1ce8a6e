"""One ordering of rows, written in every kind of column that a user may pass."""

import datetime as dt
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.compute as pc

# Declared in the opposite of alphabetical order.
LABELS = [f"level {99 - i}" for i in range(60)]
HUGE = 2**62  # float64 cannot tell HUGE + 1 from HUGE
START = pd.Timestamp("2024-03-30 12:00", tz="Europe/Copenhagen")


def each(function):
    return lambda ranks: [None if rank is None else function(rank) for rank in ranks]


def series(function, dtype=None):
    return lambda ranks: pd.Series(each(function)(ranks), dtype=dtype)


def array(function, dtype):
    return lambda ranks: np.array(each(function)(ranks), dtype=dtype)


def polars(function, dtype=None):
    return lambda ranks: pl.Series(each(function)(ranks), dtype=dtype)


def arrow(function, dtype):
    return lambda ranks: pd.Series(
        pd.arrays.ArrowExtensionArray(pa.array(each(function)(ranks), dtype))
    )


def encoded(make, encode):
    return lambda ranks: pd.Series(pd.arrays.ArrowExtensionArray(encode(pa.array(make(ranks)))))


def huge(rank):
    return HUGE + rank


def day(rank):
    return dt.date(2024, 1, 1) + dt.timedelta(days=rank)


def hour(rank):
    return START + pd.Timedelta(hours=rank)


def masked(ranks):
    return np.ma.array([huge(rank or 0) for rank in ranks], mask=[rank is None for rank in ranks])


def arrow_dictionary(ranks):
    values = pa.DictionaryArray.from_arrays(pa.array(ranks, pa.int8()), LABELS, ordered=True)
    return pd.Series(pd.arrays.ArrowExtensionArray(values))


# Each maps a list of ranks from 0 to 59, with None for a gap, to a column in that order.
WITH_GAPS = {
    "list of floats": each(float),
    "list of huge ints": each(huge),
    "list beyond int64": each(lambda rank: 10**30 + rank),
    "list of ints and floats": each(lambda rank: huge(rank) if rank else 0.5),
    "list of decimals": each(lambda rank: 1 + Decimal(rank) / 10**20),
    "list of fractions": each(lambda rank: Fraction(rank, 7)),
    "list of dates": each(day),
    "list of times": each(lambda rank: dt.time(3, rank)),
    "list of timestamps": each(hour),
    "list of durations": each(lambda rank: dt.timedelta(minutes=rank)),
    "float16": array(float, np.float16),
    "float32": array(lambda rank: rank / 7, np.float32),
    "longdouble": array(lambda rank: 1 + rank * np.finfo(np.longdouble).eps, np.longdouble),
    "big-endian": array(float, ">f8"),
    "infinite ends": array(lambda rank: {0: -np.inf, 59: np.inf}.get(rank, rank), float),
    "datetime64[D]": array(day, "datetime64[D]"),
    "timedelta64[ns]": array(huge, "timedelta64[ns]"),
    "masked": masked,
    "Int64": series(huge, "Int64"),
    "Float32": series(float, "Float32"),
    "float16 Series": series(float, np.float16),
    "object": series(huge, object),
    "sparse": series(float, "Sparse[float]"),
    "time zone": series(hour),
    "period": series(lambda rank: pd.Period("2020-01", "M") + rank, "period[M]"),
    "interval": series(lambda rank: pd.Interval(rank, rank + 1.0)),
    "ordered categories": series(LABELS.__getitem__, pd.CategoricalDtype(LABELS, ordered=True)),
    "arrow int64": arrow(huge, pa.int64()),
    "arrow double": arrow(float, pa.float64()),
    "arrow decimal": arrow(lambda rank: 1 + Decimal(rank) / 10**20, pa.decimal128(25, 20)),
    "arrow date": arrow(day, pa.date32()),
    "arrow time": arrow(lambda rank: dt.time(3, rank), pa.time64("us")),
    "arrow timestamp": arrow(hour, pa.timestamp("ns", "Europe/Copenhagen")),
    "arrow duration": arrow(huge, pa.duration("ns")),
    "arrow dictionary": arrow_dictionary,
    "arrow dictionary of integers": encoded(arrow(huge, pa.int64()), pc.dictionary_encode),
    "arrow run ends": encoded(arrow(huge, pa.int64()), pc.run_end_encode),
    "pyarrow array": lambda ranks: pa.array(each(huge)(ranks)),
    "polars Int64": polars(huge),
    "polars UInt64": polars(lambda rank: 2**63 + rank, pl.UInt64),
    "polars Float32": polars(float, pl.Float32),
    "polars Decimal": polars(lambda rank: Decimal(f"1.{rank:020}"), pl.Decimal(25, 20)),
    "polars Date": polars(day),
    "polars Time": polars(lambda rank: dt.time(3, rank)),
    "polars Datetime": polars(lambda rank: hour(rank).to_pydatetime()),
    "polars Duration": polars(lambda rank: dt.timedelta(minutes=rank)),
    "polars Enum": polars(LABELS.__getitem__, pl.Enum(LABELS)),
}

ALL = WITH_GAPS | {
    "arrow nanosecond time": arrow(int, pa.time64("ns")),
    "polars nanosecond Time": lambda ranks: pl.Series(ranks).cast(pl.Time),
    "int8": array(lambda rank: 4 * rank - 128, np.int8),
    "int64": array(huge, np.int64),
    "uint64": array(lambda rank: 2**64 - 60 + rank, np.uint64),
    "tuple": tuple,
    "Index": pd.Index,
    "column vector": lambda ranks: np.array(ranks)[:, None],
}

# The same for the ranks 0 and 1.
TWO_LEVELS = {
    "list of bools": each(bool),
    "boolean": series(bool, "boolean"),
    "arrow bool": arrow(bool, pa.bool_()),
    "polars Boolean": polars(bool),
    "list of text": each(["no", "yes"].__getitem__),
    "string": series(["no", "yes"].__getitem__, "string"),
    "arrow string": arrow(["no", "yes"].__getitem__, pa.string()),
    "arrow dictionary": encoded(arrow(["a", "b"].__getitem__, pa.string()), pc.dictionary_encode),
    "default categories": series(["low", "high"].__getitem__, "category"),
    "categories": series(["z", "a"].__getitem__, pd.CategoricalDtype(["z", "unused", "a"])),
    "polars String": polars(["no", "yes"].__getitem__),
    "polars Categorical": polars(["no", "yes"].__getitem__, pl.Categorical),
}
if hasattr(pa, "string_view"):  # from pyarrow 16
    TWO_LEVELS["arrow string view"] = arrow(["no", "yes"].__getitem__, pa.string_view())
