"""Lists, arrays and polars or Arrow objects as pandas objects, with no value changed."""

from collections.abc import Hashable, Iterable, Mapping, Set
from typing import Any

import numpy as np
import pandas as pd

_PANDAS_COLUMNS = (pd.Series, pd.Index, pd.api.extensions.ExtensionArray)
_ARROW_LIBRARIES = ("polars", "pyarrow")


def as_series(values: Any, name: Hashable = None) -> pd.Series:
    """Which pandas Series holds exactly these values?

    Large integers stay integers beside missing values, and categories keep their order. A table
    of one column counts as that column. The result may share memory with ``values``.

    Examples
    --------
    >>> as_series([2**60 + 1, None]).tolist()
    [1152921504606846977, None]
    """
    subject = "A column" if name is None else f"Column {name!r}"
    if isinstance(values, pd.Series):
        return _plain_arrow(values)
    if isinstance(values, _PANDAS_COLUMNS):
        return _plain_arrow(pd.Series(values, dtype=values.dtype))
    if _is_table(values):
        values = as_frame(values)
        if values.shape[1] == 1:
            return values.iloc[:, 0]
    elif _library(values) == "polars":
        return _from_polars(values)
    elif _library(values) == "pyarrow":
        return _plain_arrow(pd.Series(pd.arrays.ArrowExtensionArray(values)))
    else:
        values = _as_array(values, subject)
        if values.ndim == 1 or values.shape[1:] == (1,):
            return _from_numpy(values.reshape(-1))
    raise ValueError(
        f"{subject} must be one-dimensional, but has shape {values.shape}. Pass a single column."
    )


def as_frame(X: Any) -> pd.DataFrame:
    """Which pandas DataFrame holds exactly this table?

    Columns without labels are labelled by position, and a one-dimensional input becomes one
    column. The result may share memory with ``X``.

    Examples
    --------
    >>> as_frame([[1, "low"], [2, "high"]]).columns.tolist()
    [0, 1]
    """
    library = _library(X)
    if isinstance(X, pd.DataFrame):
        if not any(isinstance(dtype, pd.ArrowDtype) for dtype in X.dtypes):
            return X
        return _assemble((column for _, column in X.items()), X.columns).set_axis(X.index)
    if isinstance(X, Mapping) and not _is_sparse(X):
        return _from_mapping(X)
    if library in _ARROW_LIBRARIES and type(X).__name__.endswith("GroupBy"):
        raise TypeError("X is already grouped. Pass the table itself, and its groups as by=.")
    if library == "polars" and hasattr(X, "collect"):
        raise TypeError("The data are a polars LazyFrame. Call .collect() on it first.")
    if _is_table(X):
        if isinstance(X, np.ndarray):
            return _from_mapping({label: X[label] for label in X.dtype.names or ()})
        if library == "polars":
            return _assemble(X.get_columns(), X.columns)
        return _assemble(X.columns, X.column_names)
    if isinstance(X, _PANDAS_COLUMNS) or library in _ARROW_LIBRARIES:
        column = as_series(X)
        return column.to_frame(0 if column.name is None else column.name)
    array = _as_array(X, "X")
    if array.ndim > 2:
        raise ValueError(
            f"X has {array.ndim} dimensions (shape {array.shape}). Pass a table with one row "
            "for each observation and one column for each variable."
        )
    if array.ndim == 1:
        array = array[:, None]
    if _pandas_holds(array) or array.shape[1] == 0:
        return pd.DataFrame(array, dtype=array.dtype, copy=False)
    return _assemble(array.T, list(range(array.shape[1])))


def row_labels(*parts: Any) -> pd.Index | None:
    """Return the row labels of the first of these that has any; None if all go by position.

    They are a pandas index, the coordinate of an xarray's first dimension, or those of a dict's
    columns.
    """
    for part in parts:
        labels = None
        if isinstance(part, pd.Series | pd.DataFrame):
            labels = part.index
        elif isinstance(part, Mapping) and not _is_sparse(part):
            labels = row_labels(*part.values())
        elif _library(part) == "xarray" and part.dims:
            labels = getattr(part, "indexes", {}).get(part.dims[0])
        if labels is not None:
            return labels
    return None


def is_misaligned(part: Any, index: pd.Index | None) -> bool:
    """Has `part` row labels of its own, which differ from `index`?"""
    own = None if index is None else row_labels(part)
    return own is not None and not own.equals(index)


def without_masked(values: np.ndarray) -> np.ndarray:
    """Replace `numpy.ma.masked` by None. A masked array that was made a list holds such objects."""
    if type(np.ma.masked) not in set(map(type, values.flat)):
        return values
    return np.frompyfunc(lambda value: None if value is np.ma.masked else value, 1, 1)(values)


def _plain_arrow(column: pd.Series) -> pd.Series:
    """Undo the ways in which Arrow packs a column, most of which pandas cannot compute with.

    An ordered dictionary becomes ordered categories. An unordered one is decoded, because its
    entries stand in the order of their arrival. Other columns come back as they are.
    """
    if not isinstance(column.dtype, pd.ArrowDtype):
        return column
    import pyarrow as pa
    import pyarrow.compute as pc

    values = column.array.__arrow_array__()
    kind = values.type
    if pa.types.is_dictionary(kind):
        chunks = [
            pa.DictionaryArray.from_arrays(
                chunk.indices.cast(pa.int64()), _without_views(chunk.dictionary), ordered=True
            )
            for chunk in values.chunks or [values.combine_chunks()]
        ]
        if kind.ordered:
            categories = pa.chunked_array(chunks).to_pandas().array
            return pd.Series(categories, index=column.index, name=column.name)
        values = pa.chunked_array([chunk.dictionary_decode() for chunk in chunks])
    elif pa.types.is_run_end_encoded(kind):
        values = pc.run_end_decode(values)
    elif kind == pa.time64("ns") and np.any(values.drop_null().cast(pa.int64()).to_numpy() % 1000):
        values = values.cast(pa.int64()).cast(pa.duration("ns"))  # as for a polars Time
    elif (values := _without_views(values)).type == kind:
        return column
    return pd.Series(pd.arrays.ArrowExtensionArray(values), index=column.index, name=column.name)


def _without_views(values: Any) -> Any:
    import pyarrow as pa

    plain = {"string_view": pa.large_string(), "binary_view": pa.large_binary()}
    if str(values.type) not in plain:
        return values
    try:
        return values.cast(plain[str(values.type)])
    except NotImplementedError:  # before pyarrow 18
        return pa.array(values.to_pylist(), plain[str(values.type)])


def _library(value: Any) -> str:
    """Name the optional package that a value or its base class comes from, without importing it."""
    packages = (kind.__module__.partition(".")[0] for kind in type(value).__mro__)
    return next((package for package in packages if package in ("polars", "pyarrow", "xarray")), "")


def _is_sparse(value: Any) -> bool:
    return hasattr(value, "toarray")


def _is_table(value: Any) -> bool:
    if isinstance(value, np.ndarray):
        return value.dtype.names is not None
    if _library(value) in _ARROW_LIBRARIES:
        return hasattr(value, "schema")
    return isinstance(value, pd.DataFrame)


def _as_array(values: Any, subject: str) -> np.ndarray:
    if _is_sparse(values):
        raise TypeError(f"{subject} is sparse, which is not supported. Pass its .toarray().")
    if isinstance(values, np.ma.MaskedArray):
        return values
    if hasattr(values, "__array__"):
        array = np.asarray(values)
    elif isinstance(values, Set | Mapping) or not pd.api.types.is_list_like(values):
        array = np.empty(())
    else:
        # As objects: NumPy's own guess would round large integers or turn numbers into text.
        items = list(values)
        if items and np.ma.isMaskedArray(items[0]) and items[0].ndim:  # np.array drops their masks
            items = list(map(list, items))
        array = without_masked(np.array(items, dtype=object))
        if array.ndim == 1 and len(array) and isinstance(array[0], list | tuple | np.ndarray):
            raise ValueError(f"{subject} has rows of different lengths. Fill the gaps with None.")
    if array.ndim == 0:
        raise ValueError(
            f"{subject} must be a sequence of values, such as a list, an array or a Series, "
            f"but is of type {type(values).__name__}."
        )
    return array


def _pandas_holds(array: np.ndarray) -> bool:
    return (
        not isinstance(array, np.ma.MaskedArray)
        and array.dtype.isnative
        and array.dtype.kind in "biufcO"
        and array.dtype != np.float16
    )


def _from_numpy(array: np.ndarray) -> pd.Series:
    if _pandas_holds(array):
        return pd.Series(array, dtype=array.dtype, copy=False)
    if isinstance(array, np.ma.MaskedArray):
        column = _from_numpy(np.asarray(array.data))
        if column.dtype.kind in "biu":
            column = column.convert_dtypes()
        return column.mask(np.ma.getmaskarray(array))
    if array.dtype.kind not in "biufcmM":
        return pd.Series(array.astype(object), dtype=object)
    native = array.dtype.newbyteorder("=")
    return pd.Series(array.astype(np.float32 if native == np.float16 else native))


def _from_polars(column: Any) -> pd.Series:
    """Convert without pyarrow, which polars' own ``to_pandas`` needs."""
    kind, name = str(column.dtype.base_type()), column.name or None
    if kind == "Enum":
        codes = column.to_physical().cast(int).fill_null(-1).to_numpy()
        labels = list(column.dtype.categories)
        return pd.Series(pd.Categorical.from_codes(codes, labels, ordered=True), name=name)
    if column.dtype.is_integer() and not kind.endswith("128"):
        values = column.fill_null(0).to_numpy()
        if column.null_count():
            values = pd.arrays.IntegerArray(values, column.is_null().to_numpy())
        return pd.Series(values, name=name)
    if column.dtype.is_float() or kind in ("Date", "Datetime", "Duration"):
        converted = _from_numpy(column.to_numpy()).rename(name)
        zone = getattr(column.dtype, "time_zone", None)
        return converted.dt.tz_localize("UTC").dt.tz_convert(zone) if zone else converted
    if kind == "Time" and (column.to_physical() % 1000).sum():
        # Python's times stop at microseconds. The time since midnight has the same order.
        elapsed = column.to_physical().fill_null(0).to_numpy().astype("timedelta64[ns]")
        return pd.Series(elapsed, name=name).mask(column.is_null().to_numpy())
    return pd.Series(column.to_list(), dtype="boolean" if kind == "Boolean" else object, name=name)


def _from_mapping(table: Mapping[Any, Any]) -> pd.DataFrame:
    columns = [as_series(values, label) for label, values in table.items()]
    if len({len(column) for column in columns}) > 1:
        lengths = {label: len(column) for label, column in zip(table, columns, strict=True)}
        raise ValueError(f"The columns differ in length: {lengths}. Give each the same rows.")
    index = row_labels(table)
    if any(is_misaligned(values, index) for values in table.values()):
        raise ValueError(
            "The columns have different indexes. Align them with pandas.DataFrame(...) or "
            "xarray.align(...), or pass arrays to pair the values by position."
        )
    frame = _assemble(columns, list(table))
    return frame if index is None else frame.set_axis(index)


def _assemble(columns: Iterable[Any], labels: list[Any] | pd.Index) -> pd.DataFrame:
    series = (as_series(column).reset_index(drop=True) for column in columns)
    frame = pd.DataFrame(dict(enumerate(series)))
    frame.columns = pd.Index(labels, tupleize_cols=False) if isinstance(labels, list) else labels
    return frame
