"""Tables as JSON, text files and spreadsheets."""

import datetime
import io
import json
import math
import re
from collections.abc import Hashable
from decimal import Decimal
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from localdep.io.extras import import_extra
from localdep.runtime.errors import InputError
from localdep.runtime.files import write_atomically

_FORMULA_START = re.compile(r"\s*[=+\-@＝＋－＠]|[\t\r\n]")
_NOT_IN_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f]")
_SHEET_ROWS = 1_048_576


def save(path: str | Path, content: bytes) -> None:
    """Replace a file in one step, or say in one line why that failed."""
    try:
        write_atomically(path, content)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None


def records(table: pd.DataFrame) -> list[dict[Hashable, Any]]:
    """Return a table as one dictionary for each row."""
    return table.to_dict("records")


def to_json(document: Any) -> str:
    """Return strict JSON: null for a missing value, and text for an infinity or a date.

    >>> to_json([np.float32(0.5), np.nan, -np.inf, pd.Timestamp("2020-03-04")]).split()
    ['[', '0.5,', 'null,', '"-Infinity",', '"2020-03-04T00:00:00"', ']']
    """
    return json.dumps(_plain(document), indent=2, allow_nan=False) + "\n"


def _plain(value: Any) -> Any:
    if isinstance(value, dict):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray | pd.Index):
        return [_plain(item) for item in value]
    if pd.isna(value):
        return None
    if isinstance(value, datetime.timedelta | np.timedelta64):
        return pd.Timedelta(value).isoformat()
    if isinstance(value, np.datetime64):
        return pd.Timestamp(value).isoformat()
    if isinstance(value, datetime.date | datetime.time):
        return value.isoformat()
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float | Decimal):
        return float(value) if math.isfinite(value) else "Infinity" if value > 0 else "-Infinity"
    return value if isinstance(value, int | str) else str(value)


def table_bytes(table: pd.DataFrame, extension: str) -> bytes:
    """Return a table as a CSV, TSV, Excel or Parquet file."""
    if extension == "xlsx":
        return _workbook(table)
    if extension == "parquet":
        bare = table.copy(deep=False)
        bare.attrs = {}
        for name, column in table.items():
            if column.dtype == object:
                bare[name] = _of_one_type(column)
        try:
            return bare.to_parquet(index=False)
        except (OverflowError, TypeError) as error:
            raise InputError(f"Parquet cannot hold these values ({error}): save as .csv") from None
    safe = table.rename(columns=_as_inert_text)
    for name, column in safe.items():
        if column.dtype.kind == "O":
            safe[name] = column.astype(object).map(_as_inert_text)
    text = safe.to_csv(index=False, sep="," if extension == "csv" else "\t")
    # Without the byte-order mark, Excel reads UTF-8 in the local code page.
    return text.encode("utf-8" if text.isascii() else "utf-8-sig")


def _of_one_type(column: pd.Series) -> pd.Series:
    """Spell as text a column that mixes numbers, dates and labels, which Parquet cannot hold."""
    kind = pd.api.types.infer_dtype(column, skipna=True)
    zones = {getattr(value, "tzinfo", None) is None for value in column.dropna()}
    if kind in ("mixed", "mixed-integer", "unknown-array") or len(zones) > 1:
        return column.map(lambda value: str(_plain(value)), na_action="ignore").astype("string")
    return column.where(column.notna(), None)


def _as_inert_text(value: Any) -> Any:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    return f"'{value}" if isinstance(value, str) and _FORMULA_START.match(value) else value


def _workbook(table: pd.DataFrame) -> bytes:
    if len(table) >= _SHEET_ROWS:
        raise InputError(f"{len(table):,} rows do not fit on a sheet: save as .csv or .parquet")
    openpyxl = import_extra("openpyxl", "excel")
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet("localdep")

    def cell(value: Any) -> Any:
        if isinstance(value, datetime.datetime) and pd.notna(value) and value.tzinfo is None:
            return value
        value = _plain(value)
        if not isinstance(value, str):
            return value
        text = openpyxl.cell.WriteOnlyCell(sheet, _NOT_IN_XML.sub(" ", value))
        text.data_type = "s"
        text.quotePrefix = bool(_FORMULA_START.match(value))  # It stays text when edited, too.
        return text

    sheet.append([cell(name) for name in table.columns])
    for row in table.itertuples(index=False, name=None):
        sheet.append([cell(value) for value in row])
    buffer = io.BytesIO()
    book.save(buffer)
    return buffer.getvalue()
