"""Read delimited text: a long, regular file through pandas, and any other line by line.

Either way the same rules find the header and the footer, which need only the file's two ends.
"""

import os
import re
import warnings
from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import repeat
from typing import Any, BinaryIO

import numpy as np
import pandas as pd

from localdep.io.cells import Cells, Column, Typed
from localdep.io.delimited import lines_of, split_lines
from localdep.io.encodings import as_utf8
from localdep.io.layout import Layout, find_table
from localdep.io.limits import check_shape
from localdep.io.missing import matching_codes
from localdep.io.notes import Notes
from localdep.io.numbers import lists_answers, plain_mark, plain_numbers
from localdep.io.options import ReadOptions
from localdep.io.source import blocks, peek, size_of
from localdep.runtime.errors import InputError

#: Files with fewer lines than this gain nothing from pandas.
BULK_FROM = 2_000
_HEAD_LINES, _TAIL_LINES = 300, 160
_PROBED_ROWS = 5_000
_GAPS = ["", "NA", "NaN", "nan", "N/A", "#N/A", "NULL", "null", "None", "."]
# Older versions are a last digit off unless told otherwise; newer ones deprecate the option.
_EXACT = {"float_precision": "round_trip"} if pd.__version__.split(".")[:2] < ["3", "1"] else {}
_HAS_STRINGS = isinstance(pd.Series([""]).dtype, pd.StringDtype)


class _IrregularError(Exception):
    """The file is not one full row to a line."""


def read_text(stream: BinaryIO, options: ReadOptions, notes: Notes) -> Layout:
    """Return the table in a text file."""
    stream = as_utf8(stream, options, notes)
    with suppress(_IrregularError, InputError):
        bulk_notes = Notes()
        layout = _Bulk(stream, options).find_table(bulk_notes)
        notes += bulk_notes
        return layout
    return find_table(split_lines(lines_of(peek(stream)), options.sep, notes), options, notes)


class _Bulk:
    """A file whose middle goes to `pandas.read_csv`, and is then checked to be regular."""

    def __init__(self, stream: BinaryIO, options: ReadOptions) -> None:
        self._stream, self._options = stream, options
        self._n_lines, self._sep, self._pads_quotes = 1, "", False
        n_returns = n_windows_ends = 0
        last = b""
        for block in blocks(stream):
            self._n_lines += _count(block, b"\n")
            if b"\0" in block:
                raise _IrregularError
            if b"\r" in block or last == b"\r":
                n_returns += _count(block, b"\r")
                n_windows_ends += (last + block).count(b"\r\n")
            self._pads_quotes |= b'"' in block and b' "' in last + block
            last = block[-1:]
        if self._n_lines < BULK_FROM or n_returns != n_windows_ends:
            raise _IrregularError
        stream.seek(0)
        self._head = lines_of(b"".join(stream.readline() for _ in range(_HEAD_LINES)))[:-1]
        self._tail = lines_of(self._end())
        self._n_hidden = self._n_lines - _HEAD_LINES - _TAIL_LINES

    def _end(self) -> bytes:
        size, length = size_of(self._stream), 2**16
        while True:
            self._stream.seek(-min(size, length), os.SEEK_END)
            lines = self._stream.read().split(b"\n")
            if len(lines) > _TAIL_LINES:
                return b"\n".join(lines[-_TAIL_LINES:])
            length *= 4

    def find_table(self, notes: Notes) -> Layout:
        """Find the table, or raise `_IrregularError`."""
        rows = split_lines(self._head + self._tail, self._options.sep, notes)
        hidden = range(_HEAD_LINES + 1, _HEAD_LINES + self._n_hidden + 1)
        skipped = [span for span in self._options.skip_lines if span]
        if notes or not (rows.sep or "").isascii():
            raise _IrregularError
        if any(max(s[0], s[-1]) >= hidden[0] and min(s[0], s[-1]) <= hidden[-1] for s in skipped):
            raise _IrregularError
        self._sep = str(rows.sep)
        lines = [line if line <= _HEAD_LINES else line + self._n_hidden for line in rows.lines]
        return find_table(replace(rows, lines=lines), self._options, notes, self._load)

    def _load(
        self, cells: list[list[str]], lines: list[int], width: int
    ) -> tuple[list[Column], Sequence[int]]:
        span = range(lines[0], lines[-1] + 1)
        is_unbroken = len(span) == len(lines) + self._n_hidden
        is_unbroken &= span[0] < _HEAD_LINES - 50 and span[-1] > self._n_lines - _TAIL_LINES
        if not is_unbroken or {len(row) for row in cells} != {width}:
            raise _IrregularError
        check_shape(len(span), width)
        codes = [code for each in self._options.na_values.values() for code in each]
        evidence = [_plain_evidence(each, codes, self._sep) for each in zip(*cells, strict=True)]
        has_commas = (",", True) in evidence and self._sep != ","
        mark = self._options.decimal or ("," if has_commas else ".")
        numeric = {j for j, found in enumerate(evidence) if found and found[0] in ("", mark)}
        # Left to itself, pandas 3 makes no Python object for a word. It may also find no word.
        wordy = {j for j in range(width) if _HAS_STRINGS and _is_wordy(cells[0][j])} - numeric
        frame = self._read(span, width, numeric, mark, wordy)
        columns: dict[int, Column] = {}
        parsed = dict(frame.items())
        del frame  # Each column is then freed as soon as it is converted.
        for j in range(width):
            values = parsed.pop(j)
            if j not in numeric:
                if j not in wordy or isinstance(values.dtype, pd.StringDtype):
                    columns[j] = _as_cells(values)
            elif typed := _as_typed(values, mark, evidence[j] == (mark, True)):
                gaps = {row[j].strip() for row in cells}.intersection(_GAPS)
                gaps = gaps or set(_GAPS if typed.values.hasnans else ())
                written = partial(self._written, span, width, j)
                columns[j] = replace(typed, written=written, gaps=frozenset(gaps))
        if others := [j for j in range(width) if j not in columns]:
            frame = self._read(span, width, usecols=others)
            columns |= {j: _as_cells(frame[j]) for j in others}
        in_order = [columns[j] for j in range(width)]
        self._check_regular(in_order, span)
        return [
            column.cleaned() if isinstance(column, Cells) else column for column in in_order
        ], span

    def _written(self, span: range, width: int, j: int) -> Cells:
        return _as_cells(self._read(span, width, usecols=[j])[j]).cleaned()

    def _source(self, span: range) -> dict[str, Any]:
        """Tell pandas where the rows are. It uses several threads only for the rest of a path."""
        path = getattr(self._stream, "name", None)
        is_plain = not any(line.count('"') % 2 for line in self._head[: span[0] - 1])
        if path and is_plain and span[-1] == self._n_lines - (not self._tail[-1]):
            return {"filepath_or_buffer": os.path.abspath(path), "skiprows": span[0] - 1}
        self._stream.seek(0)
        for _ in range(span[0] - 1):
            self._stream.readline()
        return {"filepath_or_buffer": self._stream, "nrows": len(span)}

    def _read(
        self,
        span: range,
        width: int,
        numeric: Collection[int] = (),
        mark: str = ".",
        wordy: Collection[int] = (),
        **more: Any,
    ) -> pd.DataFrame:
        is_padded = any(f"{self._sep} " in line for line in self._tail) or self._pads_quotes
        source = self._source(span)
        gaps = _GAPS[1:] if self._sep == " " else _GAPS  # There, an empty cell is a short row.
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", pd.errors.DtypeWarning)  # Those are read again.
                frame = pd.read_csv(
                    **source,
                    sep=r"\s+" if self._sep == " " else self._sep,
                    header=None,
                    names=range(width),
                    compression=None,
                    dtype=dict.fromkeys(set(range(width)).difference(numeric, wordy), object),
                    na_values=dict.fromkeys(numeric, gaps),
                    keep_default_na=False,
                    skip_blank_lines=False,
                    skipinitialspace=is_padded,
                    decimal=mark,
                    **_EXACT,
                    **more,
                )
        except (ValueError, OverflowError, TypeError):
            raise _IrregularError from None
        if len(frame) != len(span):
            raise _IrregularError
        return frame

    def _check_regular(self, columns: list[Column], span: range) -> None:
        """pandas fills up short rows and joins lines without a word. See that it did neither."""
        n_inside = 0
        is_blank = np.ones(len(span), bool)
        for column in columns:
            if isinstance(column, Typed):
                if is_blank.any():
                    is_blank &= column.values.isna().to_numpy()
                continue
            text = "\0".join(["", *column.distinct])
            is_short = self._sep == " " and "" in column.distinct
            if "\n" in text or is_short or (column is columns[0] and "\0# " in text):
                raise _IrregularError
            if self._sep in text:
                counts = np.fromiter(map(str.count, column.distinct, repeat(self._sep)), int)
                n_inside += int(counts[column.codes].sum())
            is_blank &= column.codes == (column.distinct.index("") if "" in column.distinct else -1)
        if is_blank.any() or self._repeats_header(columns, span):
            raise _IrregularError
        if self._sep != " ":
            below = self._tail[_TAIL_LINES - (self._n_lines - span[-1]) :]
            outside = self._head[: span[0] - 1] + below
            n_outside = sum(line.count(self._sep) for line in outside)
            n_all = sum(_count(block, self._sep.encode()) for block in blocks(self._stream))
            if n_all != n_outside + n_inside + len(span) * (len(columns) - 1):
                raise _IrregularError

    def _repeats_header(self, columns: list[Column], span: range) -> bool:
        """Could a line from above the data stand among them too, as where files were joined?"""
        texts = [column for column in columns if isinstance(column, Cells)]
        if len(texts) < len(columns):
            return False
        above = split_lines([*self._head[: span[0] - 1], ""], self._sep, Notes()).cells
        return any(
            row[-1].lstrip() in texts[-1].distinct for row in above if len(row) == len(texts)
        )


def _count(block: bytes, byte: bytes) -> int:
    """As `block.count(byte)`, several times faster."""
    return int(np.count_nonzero(np.frombuffer(block, np.uint8) == ord(byte)))


def _plain_evidence(column: Sequence[str], codes: list[str], sep: str) -> tuple[str, bool] | None:
    """Return `plain_mark` for a sample of cells, if pandas can be left to read their column."""
    cells = [cell for cell in map(str.strip, column) if cell not in _GAPS]
    has_gaps, coded = len(cells) < len(column), matching_codes(cells, codes)
    cells = [cell for cell in cells if cell not in coded]
    found = None if lists_answers(cells, sep) else plain_mark(cells)
    # A gap would make floats of whole numbers.
    if found is None or (cells and has_gaps and found == ("", False)):
        return None
    return found if plain_numbers(cells, found[0] or None) is not None else None


def _is_wordy(cell: str) -> bool:
    return not re.fullmatch(r"(?i)[-+\d.,e\s]{0,7}|\s*(true|false)\s*|[\d.,]*", cell)


def _as_cells(values: pd.Series) -> Cells:
    if values.iloc[:: len(values) // _PROBED_ROWS + 1].is_unique and not values.hasnans:
        # Probably ids. Their hashes are needed later anyway, and sort faster than a table fills.
        cells = values.tolist()
        hashes = np.sort(np.fromiter(map(hash, cells), np.int64, len(cells)))
        if (hashes[1:] != hashes[:-1]).all():
            return Cells(cells, np.arange(len(cells)))
    codes, distinct = pd.factorize(values.array if values.dtype != object else values.to_numpy())
    if codes.min() < 0:  # a row that is too short
        raise _IrregularError
    return Cells(distinct.tolist(), codes)


def _as_typed(values: pd.Series, mark: str, is_certain: bool) -> Typed | None:
    """Accept the numbers that pandas found, unless their text could be read in another way."""
    if values.dtype.kind == "i":
        return Typed(values.astype("int64"))
    if values.dtype.kind != "f":
        return None
    numbers = values.to_numpy()
    if not is_certain:
        # 1.250 may be 1250, and a whole number may be too large for a float; 0.25 can be neither.
        small = abs(numbers[abs(numbers) < 2**40])
        thousandths = 1000 * small
        is_odd = abs(thousandths - thousandths.round()) > 0.01
        if not (is_odd | ((small % 1 > 0) & ((small < 1) | (small > 1000)))).any():
            return None
    return Typed(pd.Series(numbers, copy=False), mark=mark)
