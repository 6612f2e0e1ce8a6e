"""A file as a table whose columns are converted only when they are asked for."""

import gc
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cache
from typing import TypeAlias

import pandas as pd
from pandas.api.types import infer_dtype

from localdep.io.binary import read_parquet, read_workbook
from localdep.io.cells import clean
from localdep.io.columns import FileContext, TextColumn
from localdep.io.delimited import split_text
from localdep.io.layout import find_table
from localdep.io.numbers import StoredNumber, certain_marks, spell_number
from localdep.io.options import ReadOptions, name_key
from localdep.io.source import decode, is_zip, read_bytes
from localdep.report.wording import closest
from localdep.runtime.errors import InputError, excerpt, listing

# Text still to be read, or values in the type that the file stores.
_Cells: TypeAlias = Sequence[str] | pd.Series


@dataclass(frozen=True)
class Table:
    """The columns of a file. A fault in one of them is raised only when that one is read."""

    names: list[str]
    _columns: list[_Cells]
    _context: FileContext
    _header_line: int | None

    @property
    def notes(self) -> list[str]:
        """What was skipped or inferred so far, for the user to check."""
        return self._context.notes

    def find(self, name: str) -> int:
        """Return the position of the column with this name, whatever its case and spacing."""
        found = [j for j, own in enumerate(self.names) if own == name] or [
            j for j, own in enumerate(self.names) if name_key(own) == name_key(name)
        ]
        if len(found) == 1:
            return found[0]
        if found:
            positions = listing([j + 1 for j in found])
            raise InputError(f"columns {positions} are all named {excerpt(name)}: rename them")
        if close := closest(name, self.names):
            typed = close if close.isidentifier() else f"`{close}`"
            raise InputError(f"there is no column {excerpt(name)}: did you mean {typed}?")
        header = f"the header on line {self._header_line}" if self._header_line else "the table"
        raise InputError(
            f"there is no column {excerpt(name)}; {header} has "
            f"{listing([excerpt(own) for own in self.names], 12)}"
        )

    def column(self, position: int, *, as_groups: bool = False) -> pd.Series:
        """Return one column as numbers, dates, times, booleans, ordered categories or text.

        With `as_groups` the cells need only be told apart, so any mixture of them will do.
        """
        cells, options = self._columns[position], self._context.options
        levels = [order for name, order in options.order.items() if self.find(name) == position]
        if isinstance(cells, pd.Series):
            if not levels and infer_dtype(cells, skipna=True) != "string":
                return _without(cells, options.na_values)
            cells = ["" if pd.isna(cell) else str(cell) for cell in cells]
        text = TextColumn(self.names[position], cells, self._context)
        if levels:
            return text.ordered(levels[-1])
        if not as_groups:
            return text.values()
        labels = text.labels()
        with suppress(InputError):
            values = text.values()
            # The groups 1.1 and 1.10 are one number.
            if values.nunique() == labels.nunique() or values.dtype == "boolean":
                return values
        return labels


@contextmanager
def _collector_paused() -> Iterator[None]:
    """Keep the garbage collector from scanning a million new rows over and over."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


@_collector_paused()
def read_table(path: str, options: ReadOptions) -> Table:
    """Open a text, Excel or Parquet file, which is told by its contents and not by its name."""
    notes: list[str] = []
    data = read_bytes(path)
    columns: list[_Cells]
    if data.startswith(b"PAR1") and (b"\0" in data or data.endswith(b"PAR1")):
        frame = read_parquet(data)
        lines: Sequence[int] = range(1, len(frame) + 1)
        if options.skip_lines:
            lines = [row for row in lines if not any(row in span for span in options.skip_lines)]
            frame = frame.iloc[[row - 1 for row in lines]].reset_index(drop=True)
        names = [" ".join(clean(str(name)).split()) for name in frame.columns]
        columns, sep, header_line = [column for _, column in frame.items()], None, None
    else:
        if is_zip(data):
            rows = read_workbook(data, options.sheet, notes)
        else:
            rows = split_text(decode(data, options, notes), options.sep, notes)
        layout = find_table(rows, options, notes)
        names, columns, lines = layout.names, list(layout.columns), layout.lines
        sep, header_line = rows.sep, layout.header_line
    marks = cache(lambda: _decimal_marks(columns))
    context = FileContext(options, lines, "line" if sep else "row", sep, marks, notes)
    return Table(names, columns, context, header_line)


def _decimal_marks(columns: list[_Cells]) -> set[str]:
    """Return the decimal marks that the file's columns of numbers leave no doubt about."""
    marks: set[str] = set()
    for column in columns:
        if not isinstance(column, pd.Series):
            cells = {clean(cell) for cell in column[:500] if not isinstance(cell, StoredNumber)}
            spellings = [spelling for cell in cells if (spelling := spell_number(cell))]
            if len(spellings) > len(cells) / 2:
                marks |= certain_marks(spellings)
    return marks


def _without(values: pd.Series, na_values: tuple[str, ...]) -> pd.Series:
    """Blank the stored values that `--na-values` names, such as -999."""
    if not na_values:
        return values
    numbers = [spelling.with_point for text in na_values if (spelling := spell_number(text))]
    return values.mask(values.astype(str).isin(na_values) | values.isin(numbers))
