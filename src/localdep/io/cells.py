"""The rows and columns of a file as text, and what a single cell looks like."""

import re
import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from localdep.io.dates import is_date, is_duration
from localdep.io.numbers import is_currency, spell_number

#: Missing in any column, in any letter case.
MISSING = frozenset({"", "na", "n/a", "#n/a", "<na>", "nan", "nat", "null", ".", "-"})
#: Missing among numbers and dates; among words they may be a category.
MISSING_VALUE = MISSING | {"none", "n.a.", "#na", "#nv", "\\n", "-nan", "..", "--", "–", "—"}
#: Those in every letter case.
GAPS = {"".join(x) for w in MISSING_VALUE for x in product(*zip(w, w.upper(), strict=True))}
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
    #: Whether a dash stood between spaces, as the accounting format of a spreadsheet shows zero.
    pads_dashes: bool = False

    @classmethod
    def of(cls, cells: Sequence[str] | np.ndarray) -> "Cells":
        codes, distinct = pd.factorize(np.array(cells, object))
        return cls(distinct.tolist(), codes).cleaned()

    def cleaned(self) -> "Cells":
        """Clean each cell, and merge those that become equal."""
        text = "|".join(["", *self.distinct, ""]).replace("\xa0", " ").replace("\u202f", " ")
        is_clean = text.isprintable() and unicodedata.is_normalized("NFC", text)
        if is_clean and " |" not in text and "| " not in text:
            return self
        merged, distinct = pd.factorize(np.array(list(map(clean, self.distinct)), object))
        return Cells(distinct.tolist(), merged[self.codes], bool(re.search(r"\| *[-–—] +\|", text)))


@dataclass(frozen=True)
class Typed:
    """A column whose values need no reading: the file stores them, or pandas has parsed them."""

    values: pd.Series
    #: The cells as they are written, for a column of a text file.
    written: Callable[[], Cells] | None = None
    #: The label of each code in a Stata or an SPSS file, and whether the codes have an order.
    labels: dict[Any, str] = field(default_factory=dict)
    is_ordered: bool = True
    #: The decimal mark that its cells prove.
    mark: str | None = None
    #: How a text file may spell its missing values.
    gaps: frozenset[str] = frozenset()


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
    return "value" if is_date(cell) or is_duration(cell) else "word"


def is_value(cell: str) -> bool:
    """Say whether a clean cell is a number, a date or a time."""
    return kind_of(cell).startswith("value")


def is_word(cell: str) -> bool:
    """Say whether a clean cell is neither a value nor missing."""
    return kind_of(cell) == "word"
