"""The columns of a file before they are read: as text, or as the values that it stores."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

#: Missing in any column, in any letter case.
MISSING = frozenset({"", "na", "n/a", "#n/a", "<na>", "nan", "nat", "null", ".", "-"})
#: Missing among numbers and dates; among words they may be a category.
MISSING_VALUE = MISSING | {"none", "n.a.", "#na", "#nv", "\\n", "-nan", "..", "--", "–", "—"}
#: Those in every letter case.
GAPS = {"".join(x) for w in MISSING_VALUE for x in product(*zip(w, w.upper(), strict=True))}
#: What the reader of a workbook puts in a cell whose formula was never calculated.
UNCALCULATED = "=<no result>"

_INVISIBLE = re.compile(r"\x1b\[[\d;]*m|[\x00-\x08\x0e-\x1f\x7f-\x9f\u200b\u200e\u200f\ufeff]")


@dataclass(frozen=True)
class Cells:
    """A column of text: its distinct clean cells, and which of them each row holds."""

    distinct: list[str]
    codes: np.ndarray
    #: Whether a dash stood between spaces, as the accounting format of a spreadsheet shows zero.
    pads_dashes: bool = False

    @classmethod
    def of(cls, cells: Sequence[str] | np.ndarray) -> "Cells":
        codes, distinct = pd.factorize(np.asarray(cells, object))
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
    #: The label of each code in a Stata or an SPSS file, and whether the codes have an order.
    labels: dict[Any, str] = field(default_factory=dict)
    is_ordered: bool = True
    #: The decimal mark that its cells prove.
    mark: str = ""
    #: How a text file may spell its missing values.
    gaps: frozenset[str] = frozenset()


Column = Cells | Typed


@dataclass(frozen=True)
class Layout:
    """A table's column names, its columns, and the line of each row."""

    names: list[str]
    columns: Sequence[Column]
    lines: Sequence[int]
    header_line: int | None = None
    #: The field separator of a text file: " " for any white space.
    sep: str | None = None


def clean(cell: str) -> str:
    """Trim a cell, drop what cannot be seen and compose its accents."""
    if cell.isascii() and cell.isprintable():
        # Hand back the same object where possible: a StoredNumber must stay one.
        return cell.strip() if " " in cell else cell
    return unicodedata.normalize("NFC", _INVISIBLE.sub("", cell)).strip()


def clean_name(cell: str) -> str:
    """Return a cell as a column's name, on one line."""
    return " ".join(clean(cell).split())
