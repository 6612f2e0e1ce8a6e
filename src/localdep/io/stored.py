"""Read the formats that store each column's type: Parquet, Stata and SPSS."""

import re
from collections import Counter
from typing import Any, BinaryIO

import numpy as np
import pandas as pd
from pandas.api.types import infer_dtype

from localdep.io.cells import Typed
from localdep.io.extras import import_extra, read_apart
from localdep.io.limits import MAX_OBJECT_CELLS, check_shape
from localdep.io.notes import Notes
from localdep.ranks import as_series
from localdep.runtime.errors import InputError, excerpt, listing

_LABELLED = {
    # Before version 13, a Stata file starts with its version, its byte order and a 1.
    ("Stata", "read_dta"): re.compile(rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01"),
    ("SPSS", "read_sav"): re.compile(rb"\$FL[23]@\(#\)"),
}


def read_parquet(stream: BinaryIO) -> pd.DataFrame:
    """Return a Parquet file's columns in their stored types, a named index among them."""
    parquet = import_extra("pyarrow.parquet", "parquet")
    try:
        file = parquet.ParquetFile(stream)
        check_shape(file.metadata.num_rows, file.metadata.num_columns)
        table = file.read(use_threads=False)
        table.validate(full=True)
        if table.schema.pandas_metadata is None:
            return pd.DataFrame(dict(enumerate(map(_from_arrow, table.columns)))).set_axis(
                table.column_names, axis=1
            )
        # As objects, integers beside a missing value do not pass through float64.
        frame = table.to_pandas(integer_object_nulls=True, use_threads=False)
        named = [name for name in frame.index.names if name is not None and name not in frame]
        return (frame.reset_index(named) if named else frame).reset_index(drop=True)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # Damage to the part that pandas wrote fails in any way at all.
        cause = " ".join(str(error).split())[:200]
        raise InputError(f"the Parquet file is damaged or cut short ({cause})") from None


def _from_arrow(column: Any) -> pd.Series:
    """Convert a column that pandas did not write: a dictionary has no order unless it says so."""
    plain = as_series(column)
    if not isinstance(plain.dtype, pd.ArrowDtype):
        return plain
    return plain.array.__arrow_array__().to_pandas(integer_object_nulls=True)


def labelled_format(head: bytes) -> tuple[str, str] | None:
    """Return the program and the reader for a file that starts like Stata's or SPSS's."""
    return next((key for key, signature in _LABELLED.items() if signature.match(head)), None)


def read_labelled(data: bytes, encoding: str | None, notes: Notes) -> dict[str, Typed]:
    """Return a Stata or an SPSS file's columns, with labels and missing codes applied."""
    program, reader = labelled_format(data) or ("", "")
    job = "labelled", data, reader, encoding, MAX_OBJECT_CELLS
    try:
        # Compressed, a row of small whole numbers takes a few bytes.
        found = read_apart("pyreadstat", "stats", 10 * len(data), *job)
    except ChildProcessError as error:
        raise InputError(f"the {program} file is damaged or cut short ({error})") from None
    height, width = found["shape"]
    check_shape(height, width, MAX_OBJECT_CELLS)
    columns, declared = {}, []
    for name, cells in found["columns"].items():
        values = pd.Series(cells, dtype=object)
        is_missing = values.isin(found["missing_codes"].get(name, []))
        for span in found["missing_ranges"].get(name, []):
            is_missing |= _is_between(values, span["lo"], span["hi"])
        if is_missing.any():
            declared.append(f"{excerpt(name)} ({is_missing.sum():,})")
        values = _typed(values.mask(is_missing))
        is_nominal = found["measures"].get(name) == "nominal"
        shown = _with_labels(name, values, found["labels"].get(name, {}), is_nominal, notes)
        columns[name] = Typed(shown, stored=None if shown is values else values)
    if declared:
        notes.add(f"took the codes that the file declares missing as such, in {listing(declared)}")
    return columns


def _is_between(values: pd.Series, low: Any, high: Any) -> pd.Series:
    if isinstance(low, str) or infer_dtype(values, skipna=True) not in ("floating", "integer"):
        return values == low
    return values.astype(float).between(low, high)


def _typed(values: pd.Series) -> pd.Series:
    kind = infer_dtype(values, skipna=True)
    if kind in ("floating", "integer", "integer-na", "mixed-integer-float", "empty"):
        return values.astype(float)
    if kind in ("date", "datetime"):
        return pd.Series(np.array(values.where(values.notna(), None), "datetime64[us]"))
    return values


def _with_labels(
    name: str, values: pd.Series, labels: dict[Any, str], is_nominal: bool, notes: Notes
) -> pd.Series:
    """Make a column whose values all have labels into categories, in the order of their codes."""
    codes = values.dropna().unique().tolist()
    labelled = sorted(code for code in codes if code in labels)
    if not labelled:
        return values
    if values.dtype != float:
        return values.map(lambda code: labels.get(code, code))
    if len(labelled) < len(codes):
        shown = listing([f"{code:g} = {excerpt(labels[code], 20)}" for code in labelled], 4)
        notes.add(
            f"column {excerpt(name)}: kept the numbers, as only some have a label ({shown})",
            column=name,
        )
        return values
    uses = Counter(labels[code] for code in labelled)
    levels = [labels[c] if uses[labels[c]] == 1 else f"{labels[c]} ({c:g})" for c in labelled]
    positions = pd.Index(labelled).get_indexer(values)
    is_ordered = not is_nominal or len(levels) == 2
    return pd.Series(pd.Categorical.from_codes(positions, levels, ordered=is_ordered))
