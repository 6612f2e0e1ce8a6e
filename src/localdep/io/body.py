"""What a table's rows of data look like. A row that does not fit is a header, a title or a note."""

import re
from collections import Counter
from collections.abc import Iterable

from localdep.io.cells import clean, is_value, kind_of

_SAMPLE_COLUMNS = 40


class Body:
    """The types and the labels of each column, from a sample of rows."""

    def __init__(self, rows: Iterable[list[str]]) -> None:
        rows = list(rows)
        self.width = max(map(len, rows), default=0)
        #: The positions of the columns that hold anything.
        self.used = sorted({j for row in rows for j, cell in enumerate(row) if cell.strip()})
        self._cells = {
            j: [cell for row in rows if j < len(row) and (cell := clean(row[j]))]
            for j in self.used[:_SAMPLE_COLUMNS]
        }
        self._kinds = {j: Counter(map(kind_of, cells)) for j, cells in self._cells.items()}
        #: The positions, among the first of those, that hold numbers or dates.
        self.numeric = [
            j for j, kinds in self._kinds.items() if kinds.total() - kinds[""] > 2 * kinds["word"]
        ]

    def fits(self, j: int, cell: str) -> bool:
        """Is this a value such as column `j` holds? "60 rows" is none among bare numbers."""
        kind = kind_of(cell)
        return j in self.numeric and is_value(cell) and (kind == "value" or kind in self._kinds[j])

    def is_label(self, j: int, cell: str) -> bool:
        """Is this cell text in column `j`?"""
        return bool(kind_of(cell)) and kind_of(cell) != "value" and not self.fits(j, cell)

    def count_values(self, row: list[str]) -> tuple[int, int]:
        """Count the values, and the labels, that a clean row has in the columns of values."""
        cells = [(j, row[j]) for j in self.numeric if j < len(row)]
        return sum(self.fits(*each) for each in cells), sum(self.is_label(*each) for each in cells)

    def has_form(self, j: int, label: str) -> bool:
        """Is some label of column `j` built like this one, as "S61" is like "S7"?"""
        return _form(label) in set(map(_form, self._cells.get(j, ())))

    def is_numbered(self, j: int) -> bool:
        """Does column `j` hold only labels with a number in them, or nothing at all?"""
        return all(map(has_digit, self._cells.get(j, ())))

    def is_grouped(self, j: int) -> bool:
        """Does column `j` hold a few labels, each many times?"""
        return 0 < 4 * len(set(self._cells.get(j, ()))) <= len(self._cells.get(j, ()))

    def has_sibling(self, row: list[str]) -> bool:
        """Has a clean row one of the body's own labels, or one numbered like them?"""
        return any(
            cell in self._cells[j] or (has_digit(cell) and self.has_form(j, cell))
            for j, cell in enumerate(row)
            if j in self._cells and j not in self.numeric and kind_of(cell)
        )


def has_digit(text: str) -> bool:
    """Say whether there is a digit in a text."""
    return any(map(str.isdecimal, text))


def _form(label: str) -> str:
    return re.sub(r"\d+", "9", re.sub(r"[^\W\d]+", "a", label))
