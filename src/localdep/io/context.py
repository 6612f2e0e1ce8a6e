"""A column of text while it is read, and what the columns of one file share."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from localdep.io.cells import GAPS, UNCALCULATED, Cells, Layout, Typed
from localdep.io.notes import Notes
from localdep.io.numbers import certain_marks, lists_answers, spell_number
from localdep.io.options import ReadOptions
from localdep.io.shapes import Shape, by_shape
from localdep.runtime.errors import InputError, Option, excerpt, listing


@dataclass
class FileContext:
    """One file, and the conventions that all its columns show together."""

    layout: Layout
    options: ReadOptions
    notes: Notes
    #: The members of `na_values` that have matched a cell.
    matched: set[str] = field(default_factory=set)

    @cached_property
    def decimal_marks(self) -> set[str]:
        """The decimal marks that the file's columns of numbers leave no doubt about."""
        marks = {each.mark for each in self.layout.columns if isinstance(each, Typed) and each.mark}
        gaps = GAPS.union(self.options.all_codes)
        for column in self._written_numbers:
            cells = [cell for cell in column if cell not in gaps]
            if not lists_answers(cells, self.layout.sep):
                marks |= certain_marks(by_shape(cells))
        return marks

    @cached_property
    def gap_spellings(self) -> set[str]:
        """How the file's columns of numbers write a missing value."""
        typed = [each.gaps for each in self.layout.columns if isinstance(each, Typed)]
        return set().union(*typed, *map(GAPS.intersection, self._written_numbers))

    @cached_property
    def _written_numbers(self) -> list[list[str]]:
        texts = [each.distinct for each in self.layout.columns if isinstance(each, Cells)]
        return list(filter(holds_numbers, texts))


def holds_numbers(cells: list[str]) -> bool:
    """Say whether most of the first cells are numbers."""
    probe = [cell for cell in cells[:50] if cell not in GAPS]
    return sum(spell_number(cell) is not None for cell in probe) > len(probe) / 2


@dataclass(frozen=True)
class TextColumn:
    """The cells of a column that are not missing. Each distinct one is read once."""

    name: str
    cells: list[str]
    #: The position of each row's cell in `cells`, or -1.
    codes: np.ndarray
    file: FileContext

    def without(self, gaps: Collection[str]) -> "TextColumn":
        """Count some more cells as missing."""
        if not gaps:
            return self
        gaps = set(gaps)
        kept = np.array([cell not in gaps for cell in self.cells], bool)
        places = np.append(np.where(kept, np.cumsum(kept) - 1, -1), -1)
        cells = [cell for cell in self.cells if cell not in gaps]
        return replace(self, cells=cells, codes=places[self.codes])

    def among(self, spellings: Collection[str]) -> list[str]:
        """Return the cells that are one of these members of `MISSING_VALUE`, in any letter case."""
        return [cell for cell in self._like_gaps if cell.lower() in spellings]

    @cached_property
    def _like_gaps(self) -> list[str]:
        return sorted(GAPS.intersection(self.cells))

    @cached_property
    def filled(self) -> "TextColumn":
        """The column without the cells that mean "missing" among numbers and dates."""
        return self.without(self._like_gaps)

    @cached_property
    def shapes(self) -> list[Shape]:
        """The cells, grouped by their format."""
        return by_shape(self.cells)

    def gather(self, read: Callable[[Shape], Any], blank: Any) -> np.ndarray:
        """Read each cell, a shape at a time. It stays `blank` where `read` returns None."""
        values = np.full(len(self.cells), blank)
        for shape in self.shapes:
            if (found := read(shape)) is not None:
                values[shape.places] = found
        return values

    def where(self, is_chosen: np.ndarray) -> list[str]:
        """Return the cells that a mask chooses."""
        return [self.cells[i] for i in np.flatnonzero(is_chosen)]

    def holds(self, kind: str, is_value: np.ndarray) -> bool:
        """Say whether all cells are values of a kind. If only most are, refuse the others."""
        if is_value.all():
            return True
        # A mixture such as 4, f and r is labels, unless most distinct cells or rows are values.
        if is_value.mean() > 1 / 2 or is_value[self.codes[self.codes >= 0]].mean() > 4 / 5:
            raise self.stray_error(self.where(~is_value), f"is among {kind}, but is not one")
        return False

    def count(self, cells: Collection[str]) -> int:
        """Count the rows that hold any of these cells."""
        cells = set(cells)
        return int(np.array([*(cell in cells for cell in self.cells), False])[self.codes].sum())

    def expand(self, values: Any, dtype: Any = None) -> pd.Series:
        """Give each row the value of its cell."""
        distinct = pd.Series(values, dtype=dtype)
        taken = distinct.array.take(self.codes, allow_fill=True)
        return pd.Series(taken, dtype=distinct.dtype, copy=False)

    def expand_numbers(self, numbers: Any) -> pd.Series:
        """As `expand`, but quicker, and exact for whole numbers, which float64 would merge."""
        is_whole = all(isinstance(number, int) for number in numbers)
        if is_whole and not -(2**63) <= min(numbers) <= max(numbers) < 2**63:
            return self.expand(numbers, object)
        taken = np.asarray(numbers, np.int64 if is_whole else float)[self.codes]
        if not (gaps := self.codes < 0).any():
            return pd.Series(taken, copy=False)
        if is_whole:
            return pd.Series(pd.arrays.IntegerArray(taken, gaps))
        return pd.Series(np.where(gaps, np.nan, taken), copy=False)

    def note(self, *parts: str | Option) -> None:
        """Say what was recoded or guessed in this column."""
        self.file.notes.on_column(self.name, *parts)

    def line_of(self, cell: str) -> int:
        """Return the first line that holds a cell."""
        return self.file.layout.lines[int(np.argmax(self.codes == self.cells.index(cell)))]

    def error(self, cell: str, *problem: str | Option) -> InputError:
        """Refuse the column because of a cell."""
        line, shown = self.line_of(cell), "" if cell == UNCALCULATED else f"{excerpt(cell)} "
        place = f"column {excerpt(self.name)}, {'line' if self.file.layout.sep else 'row'} {line}: "
        return InputError(place + shown, *problem, column=self.name, line=line)

    def stray_error(self, strays: Sequence[str], *problem: str | Option) -> InputError:
        """Refuse the column because of cells that are unlike the others."""
        first = strays[0]
        also = f" (nor: {listing([excerpt(c, 20) for c in strays[1:]], 3)})" if strays[1:] else ""
        word = first if len(first) <= 40 and first.isprintable() else "TEXT"
        drop, skip = Option("na_values", [word]), Option("skip_lines", [self.line_of(first)])
        advice = ": correct it, pass ", drop, " to count it as missing, or ", skip
        return self.error(first, *problem, also, *advice)
