"""Read delimited text: a long, regular file through pandas, and any other line by line.

Either way the same rules find the header and the footer, which need only the file's two ends.
"""

import os
import re
import warnings
from collections.abc import Collection, Sequence
from contextlib import suppress
from itertools import repeat
from typing import Any, BinaryIO

import numpy as np
import pandas as pd

from localdep.io.cells import Cells, Column, Layout, Typed
from localdep.io.delimited import lines_of, split_lines
from localdep.io.encodings import as_utf8
from localdep.io.layout import find_table
from localdep.io.limits import check_shape
from localdep.io.missing import matching_codes
from localdep.io.notes import Notes
from localdep.io.numbers import lists_answers, plain_mark, plain_numbers
from localdep.io.options import ReadOptions, name_key
from localdep.io.rows import Row
from localdep.io.source import blocks, peek, size_of
from localdep.runtime.errors import InputError

#: Files with fewer lines than this gain nothing from pandas.
BULK_FROM = 2_000
_HEAD_LINES, _TAIL_LINES = 300, 160
_PROBED_ROWS = 5_000
_GAPS = ["", "NA", "NaN", "nan", "N/A", "#N/A", "NULL", "null", "None", "."]
# Before 3.1, pandas may get a number's last digit wrong without this option.
_EXACT = {"float_precision": "round_trip"} if pd.__version__.split(".")[:2] < ["3", "1"] else {}
_HAS_STRINGS = isinstance(pd.Series([""]).dtype, pd.StringDtype)


class _IrregularError(Exception):
    """The file is not one full row to a line."""


def read_text(stream: BinaryIO, options: ReadOptions, notes: Notes) -> Layout:
    """Return the table in a text file."""
    stream, bulk_notes = as_utf8(stream, options, notes), Notes()
    with suppress(_IrregularError, InputError):
        bulk = _Bulk(stream, options)
        layout = find_table(bulk.rows, bulk.sep, options, bulk_notes, bulk.load)
        notes += bulk_notes
        return layout
    return find_table(*split_lines(lines_of(peek(stream)), options.sep, notes), options, notes)


def _require(is_regular: object) -> None:
    if not is_regular:
        raise _IrregularError


class _Bulk:
    """A file whose two ends are split into `rows`, and whose body goes to `pandas.read_csv`."""

    def __init__(self, stream: BinaryIO, options: ReadOptions) -> None:
        self._stream, self._options = stream, options
        self._gaps = [gap for gap in _GAPS if gap not in options.zero_values]
        self._n_lines, self._is_padded = 1, False
        for block in blocks(stream):
            _require(b"\0" not in block and not (b"\r" in block and re.search(b"\r(?!\n)", block)))
            self._n_lines += _count(block, b"\n")
            self._is_padded |= b'"' in block and b' "' in block
        _require(self._n_lines >= BULK_FROM)
        stream.seek(0)
        self._head = lines_of(b"".join(stream.readline() for _ in range(_HEAD_LINES)))[:-1]
        self._tail = _last_lines(stream)
        self._hidden = hidden = range(_HEAD_LINES + 1, self._n_lines - _TAIL_LINES + 1)
        for span in filter(None, options.skip_lines.ranges):
            _require(max(span[0], span[-1]) < hidden[0] or min(span[0], span[-1]) > hidden[-1])
        self.rows, self.sep = split_lines(self._head + self._tail, options.sep, notes := Notes())
        _require(not notes and self.sep.isascii())
        for row in self.rows:
            row.line += len(hidden) * (row.line > _HEAD_LINES)
        self._is_padded |= any(f"{self.sep} " in line for line in self._tail)

    def load(self, rows: list[Row], names: list[str]) -> tuple[list[Column], Sequence[int]]:
        """Read the table that has these rows at its ends."""
        span, width = range(rows[0].line, rows[-1].line + 1), len(names)
        _require(len(span) == len(rows) + len(self._hidden) and set(map(len, rows)) == {width})
        _require(span[0] < _HEAD_LINES - 50 and span[-1] > self._hidden[-1])
        check_shape(len(span), width)
        samples = [[row[j] for row in rows] for j in range(width)]
        evidence = [self._evidence(names[j] or f"V{j + 1}", samples[j]) for j in range(width)]
        has_commas = (",", True) in evidence and self.sep != ","
        mark = self._options.decimal or ("," if has_commas else ".")
        numeric = {j for j, found in enumerate(evidence) if found and found[0] in ("", mark)}
        # Left to itself, pandas 3 makes no Python object for a word.
        wordy = {j for j in range(width) if _HAS_STRINGS and _is_wordy(rows[0][j])} - numeric
        # Each column is freed as soon as it is converted.
        parsed = dict(self._read(span, width, numeric, wordy, decimal=mark).items())
        found: dict[int, Column] = {}
        for j in range(width):
            values = parsed.pop(j)
            if j in numeric and _is_beyond_doubt(values, evidence[j] == (mark, True)):
                gaps = set(samples[j]).intersection(_GAPS) or set(_GAPS if values.hasnans else ())
                found[j] = Typed(values, mark=mark * (values.dtype == float), gaps=frozenset(gaps))
            elif j not in numeric and (j not in wordy or isinstance(values.dtype, pd.StringDtype)):
                found[j] = _as_cells(values)
        if others := [j for j in range(width) if j not in found]:  # Read those again, as text.
            frame = self._read(span, width, usecols=others)
            found |= {j: _as_cells(frame[j]) for j in others}
        columns = [found[j] for j in range(width)]
        self._check_regular(columns, span)
        return [each.cleaned() if isinstance(each, Cells) else each for each in columns], span

    def _evidence(self, name: str, sample: list[str]) -> tuple[str, bool] | None:
        """Return `plain_mark` for a sample of cells, if pandas can be left to read their column."""
        options = self._options
        if name_key(name) in map(name_key, (*options.labels, *options.order)):
            return None
        cells = [cell for cell in sample if cell not in self._gaps]
        has_gaps, coded = len(cells) < len(sample), matching_codes(cells, options.all_codes)
        cells = [cell for cell in cells if cell not in coded]
        found = None if lists_answers(cells, self.sep) else plain_mark(cells)
        # Beside a gap, pandas would make floats of whole numbers.
        if found is None or (has_gaps and found == ("", False)):
            return None
        return found if plain_numbers(cells, found[0] or None) else None

    def _read(
        self,
        span: range,
        width: int,
        numeric: Collection[int] = (),
        wordy: Collection[int] = (),
        **more: Any,
    ) -> pd.DataFrame:
        """Read these lines, as text except in the columns whose type pandas is to find."""
        # pandas uses several threads only if it reads a path to its end.
        source = getattr(self._stream, "name", None)
        has_open_quote = any(line.count('"') % 2 for line in self._head[: span[0] - 1])
        if source and not has_open_quote and span[-1] == self._n_lines - (not self._tail[-1]):
            source, more["skiprows"] = os.path.abspath(source), span[0] - 1
        else:
            source, more["nrows"] = self._stream, len(span)
            source.seek(0)
            for _ in range(span[0] - 1):
                source.readline()
        # Between spaces, an empty cell is a short row.
        gaps = [gap for gap in self._gaps if gap or self.sep != " "]
        try:
            with warnings.catch_warnings(action="ignore", category=pd.errors.DtypeWarning):
                frame = pd.read_csv(
                    source,
                    sep=r"\s+" if self.sep == " " else self.sep,
                    names=range(width),
                    compression=None,
                    dtype=dict.fromkeys(set(range(width)).difference(numeric, wordy), object),
                    na_values=dict.fromkeys(numeric, gaps),
                    keep_default_na=False,
                    skip_blank_lines=False,
                    skipinitialspace=self._is_padded,
                    **_EXACT | more,
                )
        except (ValueError, OverflowError, TypeError):
            raise _IrregularError from None
        _require(len(frame) == len(span))
        return frame

    def _check_regular(self, columns: list[Column], span: range) -> None:
        """Check that pandas, which does so silently, filled no short row and joined no lines."""
        texts = [column for column in columns if isinstance(column, Cells)]
        n_inside = 0  # separators inside quotes
        for column in texts:
            text = "\0".join(["", *column.distinct])
            _require("\n" not in text and not (column is columns[0] and "\0# " in text))
            _require(self.sep != " " or "" not in column.distinct)
            if self.sep in text:
                counts = np.fromiter(map(str.count, column.distinct, repeat(self.sep)), int)
                n_inside += int(counts[column.codes].sum())
        if len(texts) == len(columns):  # The header may stand among them, if files were joined.
            above = [row for row in self.rows if row.line < span[0] and len(row) == len(texts)]
            _require(all(row.fields[-1].lstrip() not in texts[-1].distinct for row in above))
        if _is_empty(columns[-1]).any():  # Only then can a row be blank.
            _require(not np.all(list(map(_is_empty, columns)), axis=0).any())
        if self.sep != " ":
            outside = self._head[: span[0] - 1] + self._tail[span[-1] - self._hidden[-1] :]
            n_outside = sum(line.count(self.sep) for line in outside)
            n_all = sum(_count(block, self.sep.encode()) for block in blocks(self._stream))
            _require(n_all == n_outside + n_inside + len(span) * (len(columns) - 1))


def _last_lines(stream: BinaryIO, length: int = 2**16) -> list[str]:
    stream.seek(max(0, size_of(stream) - length))
    _, *lines = stream.read().rsplit(b"\n", _TAIL_LINES)
    is_enough = len(lines) == _TAIL_LINES
    return lines_of(b"\n".join(lines)) if is_enough else _last_lines(stream, 4 * length)


def _is_empty(column: Column) -> np.ndarray:
    if isinstance(column, Typed):
        return column.values.isna().to_numpy()
    return column.codes == (column.distinct.index("") if "" in column.distinct else -1)


def _count(block: bytes, byte: bytes) -> int:
    """As `block.count(byte)`, several times faster."""
    return int(np.count_nonzero(np.frombuffer(block, np.uint8) == ord(byte)))


def _is_wordy(cell: str) -> bool:
    return not re.fullmatch(r"(?i)[-+\d.,e\s]{0,7}|\s*(true|false)\s*|[\d.,]*", cell)


def _as_cells(values: pd.Series) -> Cells:
    if values.iloc[:: len(values) // _PROBED_ROWS + 1].is_unique and not values.hasnans:
        # These are probably ids. Sorting their hashes proves that faster than `factorize` would.
        cells = values.tolist()
        hashes = np.sort(np.fromiter(map(hash, cells), np.int64, len(cells)))
        if (hashes[1:] != hashes[:-1]).all():
            return Cells(cells, np.arange(len(cells)))
    codes, distinct = pd.factorize(values.array if values.dtype != object else values.to_numpy())
    _require(codes.min() >= 0)  # Otherwise a row is too short.
    return Cells(distinct.tolist(), codes)


def _is_beyond_doubt(values: pd.Series, is_mark_certain: bool) -> bool:
    """Did pandas find numbers, whose text cannot be read in another way?"""
    if values.dtype.kind != "f" or is_mark_certain:
        return values.dtype.kind in "if"
    # 1.250 may be 1250, and a whole number may be too large for a float; 0.25 can be neither.
    small = abs(values[abs(values) < 2**40].to_numpy())
    is_odd = abs(1000 * small - (1000 * small).round()) > 0.01
    return bool((is_odd | ((small % 1 > 0) & ((small < 1) | (small > 1000)))).any())
