"""The rows and columns of a file as text, and what a single cell looks like."""

import re
import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import pandas as pd

from localdep.io.dates import spell_date, spell_duration
from localdep.io.numbers import is_currency, spell_number

#: Missing in any column, in any letter case.
MISSING = frozenset({"", "na", "n/a", "#n/a", "<na>", "nan", "nat", "null", ".", "-"})
#: Missing among numbers and dates; among words they may be a category.
MISSING_VALUE = MISSING | {"none", "n.a.", "#na", "#nv", "\\n", "-nan", "..", "--", "–", "—"}
#: What the reader of a workbook puts in a cell whose formula was never calculated.
UNCALCULATED = "=<no result>"

_INVISIBLE = re.compile(r"\x1b\[[\d;]*m|[\x00-\x08\x0e-\x1f\x7f-\x9f\u200b\u200e\u200f\ufeff]")
# Neither a value nor a name: such a cell says nothing about the row that it stands in.
_NO_VALUE = re.compile(
    r"#[A-Z/0]+[!?]|[<>] ?[A-Za-z]{2,4}|[?*]+|(?i:unknown|missing|n\.?d\.?|bdl|error|refused)"
)


@dataclass(frozen=True)
class Rows:
    """The records of a file, each with the line on which it starts."""

    cells: list[list[str]]
    lines: list[int]
    #: The field separator: " " for any white space, None for a workbook.
    sep: str | None


@dataclass(frozen=True)
class Cells:
    """A column of text: its distinct clean cells, and which of them each row holds."""

    distinct: list[str]
    codes: np.ndarray

    @classmethod
    def of(cls, cells: Sequence[str]) -> "Cells":
        distinct = list(dict.fromkeys(cells))
        places = dict(zip(distinct, range(len(distinct)), strict=True))
        codes = np.fromiter(map(places.__getitem__, cells), np.intp, len(cells))
        return cls(distinct, codes).cleaned()

    def cleaned(self) -> "Cells":
        """Clean each cell, and merge those that become equal."""
        text = "|".join(["", *self.distinct, ""])
        if text.isascii() and text.isprintable() and " |" not in text and "| " not in text:
            return self
        places: dict[str, int] = {}
        merged = [places.setdefault(clean(cell), len(places)) for cell in self.distinct]
        return Cells(list(places), np.array(merged, np.intp)[self.codes])


@dataclass(frozen=True)
class Typed:
    """A column whose values need no reading: the file stores them, or pandas has parsed them."""

    values: pd.Series
    #: The cells as they are written, for a column of a text file.
    written: Callable[[], Cells] | None = None
    #: The codes behind value labels.
    stored: pd.Series | None = None
    #: The decimal mark that its cells prove.
    mark: str | None = None
    #: How a text file may spell its missing values.
    gaps: frozenset[str] = frozenset()

    def take(self, rows: np.ndarray) -> "Typed":
        """Return some rows of a column that a file stores."""
        stored = None if self.stored is None else self.stored.iloc[rows].reset_index(drop=True)
        return Typed(self.values.iloc[rows].reset_index(drop=True), stored=stored)


Column = Cells | Typed


def clean(cell: str) -> str:
    """Trim a cell, drop what cannot be seen and compose its accents."""
    if cell.isascii() and cell.isprintable():
        # Hand back the same object where possible: a StoredNumber must stay one.
        return cell.strip() if " " in cell else cell
    return unicodedata.normalize("NFC", _INVISIBLE.sub("", cell)).strip()


def clean_name(cell: str) -> str:
    """Return a cell as a column's name, on one line."""
    return " ".join(clean(cell).split())


def kind_of(cell: str) -> str:
    """Call a clean cell a "word", a "value" or a "value in <unit>"; "" if it is none of them."""
    return "word" if len(cell) > 300 else _kind_of(cell)


@lru_cache(maxsize=4096)
def _kind_of(cell: str) -> str:
    if cell == UNCALCULATED:
        return "value"
    if cell.lower() in MISSING_VALUE or _NO_VALUE.fullmatch(cell):
        return ""
    if number := spell_number(cell):
        return (
            f"value in {number.unit}" if number.unit and not is_currency(number.unit) else "value"
        )
    return "value" if spell_date(cell) or spell_duration(cell) is not None else "word"


def is_value(cell: str) -> bool:
    """Say whether a clean cell is a number, a date or a time."""
    return kind_of(cell).startswith("value")


def is_word(cell: str) -> bool:
    """Say whether a clean cell is neither a value nor missing."""
    return kind_of(cell) == "word"
