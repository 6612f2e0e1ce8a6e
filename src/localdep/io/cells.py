"""The rows of a file as text, and what a single cell looks like."""

import re
import unicodedata
from dataclasses import dataclass

from localdep.io.dates import spell_date, spell_duration
from localdep.io.numbers import spell_number

#: Missing in any column, in any letter case.
MISSING = frozenset({"", "na", "n/a", "#n/a", "<na>", "nan", "nat", "null", ".", "-"})
#: Missing among numbers and dates; among words they may be a category.
MISSING_VALUE = MISSING | {"none", "n.a.", "#na", "#nv", "\\n", "-nan", "..", "--", "–", "—"}

_INVISIBLE = re.compile(r"\x1b\[[\d;]*m|[\x00-\x08\x0e-\x1f\x7f-\x9f\u200b\u200e\u200f\ufeff]")


@dataclass(frozen=True)
class Rows:
    """The records of a file, each with the line on which it starts."""

    cells: list[list[str]]
    lines: list[int]
    #: The field separator: " " for any white space, None for a workbook.
    sep: str | None


def clean(cell: str) -> str:
    """Trim a cell, drop what cannot be seen and compose its accents."""
    if cell.isascii() and cell.isprintable():
        # Hand back the same object where possible: a StoredNumber must stay one.
        return cell.strip() if " " in cell else cell
    return unicodedata.normalize("NFC", _INVISIBLE.sub("", cell)).strip()


def is_value(cell: str) -> bool:
    """Say whether a clean cell is a number, a date or a time."""
    return bool(spell_number(cell) or spell_date(cell)) or spell_duration(cell) is not None


def is_word(cell: str) -> bool:
    """Say whether a clean cell is neither a value nor missing."""
    return cell.lower() not in MISSING_VALUE and not is_value(cell)
