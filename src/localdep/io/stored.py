"""Read the formats that store each column's type: Parquet, Stata and SPSS."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, BinaryIO

import numpy as np
import pandas as pd
from pandas.api.types import infer_dtype

from localdep.io.cells import Layout, Typed, clean_name
from localdep.io.extras import import_extra, read_apart
from localdep.io.limits import MAX_OBJECT_CELLS, check_shape
from localdep.io.notes import Notes
from localdep.io.options import ReadOptions
from localdep.io.source import peek
from localdep.ranks import as_series
from localdep.runtime.errors import InputError, excerpt, listing

# Before version 13, a Stata file starts with its version, its byte order and a 1.
STATA = re.compile(rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01")
SPSS = re.compile(rb"\$FL[23]@\(#\)")
_SPSS_START, _STATA_START = np.datetime64("1582-10-14"), np.datetime64("1960-01")
# For each display format of a date or a duration: what 0 means, and the microseconds in 1.
_TIME_FORMATS: dict[str, tuple[Any, int]] = {
    r"([AEJS]?DATE|DATETIME|YMDHMS|QYR|MOYR|WKYR)[\d.]*$": (_SPSS_START, 10**6),
    r"[DM]?TIME[\d.]*$": (np.timedelta64(0, "us"), 10**6),
    r"%-?t[cC]": (_STATA_START, 1000),
    r"%-?t?d": (_STATA_START, 86_400 * 10**6),
}


def read_parquet(stream: BinaryIO, options: ReadOptions, notes: Notes) -> Layout:
    """Return a Parquet file's columns in their stored types, a named index among them."""
    parquet = import_extra("pyarrow.parquet", "parquet")
    try:
        # In nanoseconds, the INT96 timestamps of Spark and Hive wrap around after the year 2262.
        file = parquet.ParquetFile(stream, coerce_int96_timestamp_unit="us")
        check_shape(file.metadata.num_rows, file.metadata.num_columns)
        table = file.read(use_threads=False)
        int96 = {each.path for each in file.schema if each.physical_type == "INT96"}
        for name in int96.intersection(table.column_names):
            fine = parquet.ParquetFile(stream).read([name], use_threads=False)[name]
            if fine.cast(table[name].type, safe=False).equals(table[name]):
                table = table.set_column(table.column_names.index(name), name, fine)
        table.validate(full=True)
        if table.schema.pandas_metadata is None:
            return _layout(table.column_names, list(map(_from_arrow, table.columns)), options)
        # As objects, integers beside a missing value do not pass through float64.
        frame = table.to_pandas(integer_object_nulls=True, use_threads=False)
        named = [name for name in frame.index.names if name is not None and name not in frame]
        frame = (frame.reset_index(named) if named else frame).reset_index(drop=True)
        return _layout(list(frame), [Typed(values) for _, values in frame.items()], options)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # Damage to the part that pandas wrote fails in any way at all.
        cause = " ".join(str(error).split())[:200]
        raise InputError(f"the Parquet file is damaged or cut short ({cause})") from None


def _from_arrow(column: Any) -> Typed:
    """Convert a column that pandas did not write: a dictionary has no order unless it says so."""
    plain = as_series(column)
    if isinstance(plain.dtype, pd.ArrowDtype):
        plain = plain.array.__arrow_array__().to_pandas(integer_object_nulls=True)
    return Typed(plain)


def _layout(names: list[Any], columns: list[Typed], options: ReadOptions) -> Layout:
    if not columns:
        raise InputError("the file has no columns")
    lines: Sequence[int] = range(1, len(columns[0].values) + 1)
    if options.skip_lines.ranges:
        lines = [line for line in lines if line not in options.skip_lines]
        rows = np.array(lines, int) - 1
        columns = [replace(c, values=c.values.iloc[rows].reset_index(drop=True)) for c in columns]
    return Layout([clean_name(str(name)) for name in names], columns, lines)


def read_labelled(stream: BinaryIO, options: ReadOptions, notes: Notes) -> Layout:
    """Return a Stata or an SPSS file's columns, without the codes that it declares missing."""
    import_extra("pyreadstat", "stats")
    data = peek(stream)
    program, reader = ("Stata", "read_dta") if STATA.match(data) else ("SPSS", "read_sav")
    try:
        # Compressed, a row of small whole numbers takes a few bytes.
        size = 10 * len(data)
        found = read_apart(size, "labelled", data, reader, options.encoding, MAX_OBJECT_CELLS)
    except (ChildProcessError, MemoryError) as error:
        raise InputError(f"the {program} file is damaged or cut short ({error})") from None
    check_shape(found["shape"][0], found["shape"][1], MAX_OBJECT_CELLS)
    columns, declared = {}, []
    for name, cells in found["columns"].items():
        values = pd.Series(cells, dtype=object)
        is_missing = values.isin(found["missing_user_values"].get(name, []))
        values = values.mask(is_missing)
        is_text = infer_dtype(values, skipna=True) == "string"
        values = values if is_text else values.astype(float)
        for span in found["missing_ranges"].get(name, []):
            is_missing |= values.between(span["lo"], span["hi"])
        if is_missing.any():
            declared.append(f"{excerpt(name)} ({is_missing.sum():,})")
        values = values.mask(is_missing)
        display_format = found["original_variable_types"].get(name) or ""
        shown = values if is_text else _as_times(values, display_format)
        labels = found["variable_value_labels"].get(name, {}) if shown is values else {}
        is_ordered = found["variable_measure"].get(name) != "nominal"
        columns[name] = Typed(shown, labels=labels, is_ordered=is_ordered)
    if declared:
        notes.add(f"took the codes that the file declares missing as such, in {listing(declared)}")
    return _layout(list(columns), list(columns.values()), options)


def _as_times(values: pd.Series, display_format: str) -> pd.Series:
    """Return the dates or durations that numbers stand for, if their format says that they do."""
    for pattern, (start, unit) in _TIME_FORMATS.items():
        if re.match(pattern, display_format) and not (abs(values) * unit > 1e18).any():
            # Whole and fraction go apart, as a float cannot count the microseconds since 1582.
            fraction, whole = np.modf(values.to_numpy())
            time = whole.astype("timedelta64[us]") * unit
            return pd.Series(start + time + (fraction * unit).round().astype("timedelta64[us]"))
    return values
