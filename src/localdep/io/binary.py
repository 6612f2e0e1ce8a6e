"""Read the two binary formats, Excel and Parquet, each through its optional dependency."""

import io
import warnings
from datetime import timedelta
from typing import Any

import pandas as pd

from localdep.io.cells import Rows
from localdep.io.numbers import StoredNumber
from localdep.io.options import name_key
from localdep.runtime.errors import InputError, import_extra, listing


def read_parquet(data: bytes) -> pd.DataFrame:
    """Return a Parquet file's columns in their stored types, a named index among them."""
    parquet = import_extra("pyarrow.parquet", "parquet")
    try:
        # As objects, integers beside a missing value do not pass through float64.
        frame = parquet.ParquetFile(io.BytesIO(data)).read().to_pandas(integer_object_nulls=True)
    except (OSError, ValueError, NotImplementedError) as error:
        raise InputError(f"the Parquet file is damaged or cut short ({error})") from None
    named = [name for name in frame.index.names if name is not None and name not in frame.columns]
    return (frame.reset_index(named) if named else frame).reset_index(drop=True)


def read_workbook(data: bytes, sheet: str | None, notes: list[str]) -> Rows:
    """Return the rows of the chosen sheet, or of the first visible one that holds a table."""
    openpyxl = import_extra("openpyxl", "excel")
    try:
        with warnings.catch_warnings():
            # It warns of styles and extensions that it would lose in saving; we never save.
            warnings.filterwarnings("ignore", module="openpyxl")
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            title, rows = _choose_sheet(book, sheet, notes)
            if any(None in row for row in rows):
                # A formula that was never calculated has no value. Show it, or it passes for a gap.
                formulas = _values(openpyxl.load_workbook(io.BytesIO(data), read_only=True)[title])
                rows = _with_pending_formulas(rows, formulas, book[title])
    except (InputError, MemoryError):
        raise
    except Exception as error:  # A damaged workbook fails in any layer: ZIP, XML or openpyxl.
        raise InputError(
            f"cannot be read as an Excel workbook ({error}): save it again as .xlsx or CSV"
        ) from None
    width = max(map(len, rows), default=0)
    cells = [[_as_text(value) for value in row] + [""] * (width - len(row)) for row in rows]
    return Rows(cells, list(range(1, len(cells) + 1)), None)


def _choose_sheet(book: Any, wanted: str | None, notes: list[str]) -> tuple[str, list[tuple]]:
    titles = [sheet.title for sheet in book.worksheets]
    if wanted is not None:
        matches = [title for title in titles if name_key(title) == name_key(wanted)]
        if not matches and wanted.isdecimal() and 1 <= int(wanted) <= len(titles):
            matches = [titles[int(wanted) - 1]]
        if not matches:
            raise InputError(f"has no sheet {wanted!r}: give --sheet one of {listing(titles)}")
        return matches[0], _values(book[matches[0]])
    for sheet in book.worksheets:
        rows = _values(sheet) if sheet.sheet_state == "visible" else []
        if sum(len(row) - row.count(None) > 1 for row in rows) > 1:
            if len(titles) > 1:
                notes.append(f"read sheet {sheet.title!r} of {listing(titles)} (see --sheet)")
            return sheet.title, rows
    return titles[0], _values(book[titles[0]])


def _values(sheet: Any) -> list[tuple]:
    sheet.reset_dimensions()  # Some programs declare too small a sheet, which would cut it short.
    return [tuple(row) for row in sheet.iter_rows(values_only=True)]


def _with_pending_formulas(rows: list[tuple], formulas: list[tuple], sheet: Any) -> list[tuple]:
    """Put in its formula for each cell that has no result, not even an empty text."""
    if rows == formulas:
        return rows
    return [
        tuple(
            formula if cell.value is None and cell.data_type == "n" else cell.value
            for cell, formula in zip(cells, formula_row, strict=True)
        )
        for cells, formula_row in zip(sheet.iter_rows(), formulas, strict=True)
    ]


def _as_text(value: object) -> str:
    if isinstance(value, float):
        return StoredNumber(repr(value))
    if isinstance(value, timedelta) and value.days:
        return f"{value.days} days {value - timedelta(days=value.days)}"
    return "" if value is None else str(value)
