"""Rows of a file, and what the data look like. A row that is unlike them is a title or a note."""

import re
from collections import Counter
from dataclasses import dataclass
from functools import lru_cache

from localdep.io.cells import MISSING_VALUE, UNCALCULATED, clean
from localdep.io.dates import is_date, is_duration
from localdep.io.numbers import is_currency, spell_number

SAMPLE_COLUMNS = 40
# Neither a value nor a name: such a cell says nothing about the row that it stands in.
_NO_VALUE = re.compile(
    r"#[A-Z/0]+[!?]|[<>] ?[A-Za-z]{2,4}|[?*]+|(?i:unknown|missing|n\.?d\.?|bdl|error|refused)"
)


@dataclass(slots=True)
class Row:
    """The line on which a record starts, and its fields as they are written."""

    line: int
    fields: list[str]

    @property
    def cells(self) -> list[str]:
        """The fields, cleaned."""
        return list(map(clean, self.fields))

    def __len__(self) -> int:
        return len(self.fields)

    def __getitem__(self, j: int) -> str:
        """Return one clean cell, which is empty past the end of the row."""
        return clean(self.fields[j]) if j < len(self.fields) else ""


def follows_gap(rows: list[Row], i: int, n_lines: int = 1) -> bool:
    """Say whether at least this many lines lie between a row and the row above it."""
    return i > 0 and rows[i].line > rows[i - 1].line + n_lines


@lru_cache(maxsize=4096)
def kind_of(cell: str) -> str:
    """Call a clean cell a "word", a "value" or a "value in <unit>"; "" if it is none of them."""
    if cell.lower() in MISSING_VALUE or _NO_VALUE.fullmatch(cell):
        return ""
    if number := spell_number(cell):
        has_unit = number.unit and not is_currency(number.unit)
        return f"value in {number.unit}" if has_unit else "value"
    return "value" if cell == UNCALCULATED or is_date(cell) or is_duration(cell) else "word"


def is_value(field: str) -> bool:
    """Say whether a field is a number, a date or a time."""
    return kind_of(clean(field)).startswith("value")


def is_word(field: str) -> bool:
    """Say whether a field is neither a value nor missing."""
    return kind_of(clean(field)) == "word"


class Body:
    """The types and the labels of each column, from a sample of rows."""

    def __init__(self, rows: list[Row]) -> None:
        self.width = max(map(len, rows), default=0)
        #: The positions of the columns that hold anything.
        self.used = sorted({j for row in rows for j, cell in enumerate(row.fields) if cell.strip()})
        #: The filled cells of the first of those columns.
        self.cells = {j: [row[j] for row in rows if row[j]] for j in self.used[:SAMPLE_COLUMNS]}
        self._kinds = {j: Counter(map(kind_of, cells)) for j, cells in self.cells.items()}
        #: The positions, among those, that hold numbers or dates.
        self.numeric = [
            j for j, kinds in self._kinds.items() if kinds.total() - kinds[""] > 2 * kinds["word"]
        ]

    def fits(self, j: int, cell: str) -> bool:
        """Is this a value such as column `j` holds? "60 rows" does not fit among bare numbers."""
        kind = kind_of(cell)
        return j in self.numeric and is_value(cell) and (kind == "value" or kind in self._kinds[j])

    def is_label(self, j: int, cell: str) -> bool:
        """Is this cell text in column `j`?"""
        return kind_of(cell) not in ("", "value") and not self.fits(j, cell)

    def n_values(self, row: Row) -> int:
        """Count the values that a row has in the columns of values."""
        return sum(self.fits(j, row[j]) for j in self.numeric)

    def n_labels(self, row: Row) -> int:
        """Count the labels that a row has in the columns of values."""
        return sum(self.is_label(j, row[j]) for j in self.numeric)

    def has_form(self, j: int, label: str) -> bool:
        """Is some label of column `j` built like this one, as "S61" is like "S7"?"""
        return _form(label) in map(_form, self.cells.get(j, ()))

    def has_sibling(self, row: Row) -> bool:
        """Has a row one of the body's own labels, or one numbered like them?"""
        return any(
            row[j] in labels or (has_digit(row[j]) and self.has_form(j, row[j]))
            for j, labels in self.cells.items()
            if j not in self.numeric and kind_of(row[j])
        )


def has_digit(text: str) -> bool:
    """Say whether there is a digit in a text."""
    return any(map(str.isdecimal, text))


@lru_cache(maxsize=4096)
def _form(label: str) -> str:
    return re.sub(r"\d+", "9", re.sub(r"[^\W\d]+", "a", label))
