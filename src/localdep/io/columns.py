"""Turn a column into numbers, dates or categories, or say which cell prevents it."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import infer_dtype

from localdep.io.cells import MISSING, MISSING_VALUE, UNCALCULATED, Cells, Column, Typed
from localdep.io.context import FileContext, TextColumn
from localdep.io.date_columns import iso_dates, read_dates, read_times
from localdep.io.dates import spell_date, spell_duration
from localdep.io.layout import Layout
from localdep.io.missing import (
    mask_codes,
    note_likely_codes,
    without_codes,
    without_gaps_among_labels,
)
from localdep.io.notes import Notes, see
from localdep.io.number_columns import are_labels, number_series, read_numbers, spell_measurement
from localdep.io.numbers import plain_numbers
from localdep.io.options import ReadOptions
from localdep.runtime.errors import InputError, Option, excerpt, listing

_MOST_SPELLINGS = 200
_INNER_CAPITAL = re.compile(r"[a-z][A-Z]|[A-Z]{2}[a-z]")
_YES_NO: list[dict[str, Any]] = [
    {"false": False, "true": True},
    {"f": False, "t": True},
    {"no": "no", "yes": "yes"},
]
_KINDS: list[tuple[str, Callable[[str], Any], Callable[[TextColumn, Any], pd.Series]]] = [
    ("dates", spell_date, read_dates),
    ("times", spell_duration, read_times),
    ("numbers", spell_measurement, read_numbers),
]


def read_column(
    name: str,
    column: Column,
    file: FileContext,
    *,
    codes: Sequence[str],
    levels: Sequence[str] | None,
    as_labels: bool,
) -> pd.Series:
    """Return one column as numbers, dates, times, booleans, ordered categories or text.

    `codes` are missing. With `as_labels` the cells need only be told apart, so any mixture will do.
    """
    if isinstance(column, Typed) and column.stored is not None:
        column = Typed(column.values.mask(mask_codes(column.stored, codes, file).isna()))
    if isinstance(column, Typed) and column.written and (levels or as_labels):
        column = column.written()
    if isinstance(column, Typed) and (levels or infer_dtype(column.values) == "string"):
        column = _as_cells(column.values)
    if isinstance(column, Typed):
        values = column.values
    else:
        text = TextColumn(name, column.distinct, column.codes, file)
        if not file.layout.sep and UNCALCULATED in text.cells:
            raise text.error(
                UNCALCULATED,
                "this is a formula with no result, as the workbook was never calculated: open it "
                "in a spreadsheet program, recalculate it and save it",
                shown=False,
            )
        text = without_codes(text, codes)
        if levels:
            return _ordered(text, levels)
        values = _as_groups(text) if as_labels else _as_values(text)
    values = mask_codes(values, codes, file)
    note_likely_codes(name, values, file)
    return values


def dates_from_text(values: pd.Series) -> pd.Series | None:
    """Read a column of text as `read_table` reads dates, or return None if it would not.

    Dates such as 03/04/2020 give None unless another date shows the order of day and month.
    ``attrs["notes"]`` of the result names the century that two-digit years were given.

    >>> dates_from_text(pd.Series(["03/04/2020", "31/05/2020"])).dt.month.tolist()
    [4, 5]
    """
    cells = _as_cells(values)
    file = FileContext(Layout([], [], range(len(values))), ReadOptions(), Notes())
    probe = [cell for cell in cells.distinct[:50] if cell.lower() not in MISSING_VALUE]
    with suppress(InputError):
        if probe and all(map(spell_date, probe)):
            dates = _as_values(TextColumn(str(values.name), cells.distinct, cells.codes, file))
            dates.attrs["notes"] = list(map(str, file.notes))
            return (
                dates.set_axis(values.index).rename(values.name)
                if dates.dtype.kind == "M"
                else None
            )
    return None


def _as_cells(values: pd.Series) -> Cells:
    codes, distinct = pd.factorize(values)
    is_whole = values.dtype.kind == "f" and (distinct % 1 == 0).all()
    cells = [str(int(cell) if is_whole else cell) for cell in distinct]
    if not (codes < 0).any():
        return Cells(cells, codes).cleaned()
    return Cells.of(np.array([*cells, ""], object)[codes].tolist())


def _as_values(text: TextColumn) -> pd.Series:
    """Return the column as the kind of value that most of its cells are."""
    column = text.without(text.among(MISSING_VALUE))
    cells = column.cells
    if not cells:
        words = without_gaps_among_labels(text)
        return _as_labels(words) if words.cells else column.expand([], "float64")
    if (numbers := plain_numbers(cells, column.file.options.decimal)) is not None:
        return number_series(column, numbers)
    if (dates := iso_dates(column)) is not None:
        return dates
    probe = cells[:: len(cells) // 200 + 1]
    for kind, spell, convert in _KINDS:
        if len(probe) < len(cells) and sum(spell(cell) is not None for cell in probe) < 10:
            continue
        spelled = {cell: value for cell in cells if (value := spell(cell)) is not None}
        strays = [cell for cell in cells if cell not in spelled]
        if not _outnumber(column, spelled, strays) or (kind == "numbers" and are_labels(spelled)):
            continue
        if strays:
            raise column.stray_error(strays, f"is among {kind}, but is not one")
        return convert(column, spelled)
    words = text.without(set(text.among(MISSING)).difference(text.file.options.keep_values))
    for meaning in _YES_NO:
        if all(word.lower() in meaning for word in words.cells):
            dtype = object if "yes" in meaning else "boolean"
            return words.expand([meaning[word.lower()] for word in words.cells], dtype)
    return _as_labels(without_gaps_among_labels(text))


def _outnumber(column: TextColumn, values: dict[str, Any], strays: list[str]) -> bool:
    """Say whether the values are the rule and the strays the exception."""
    if not values or len(values) > len(strays):
        return bool(values)
    # Few values among as many words are labels, as 4, f and r are, unless the words are rare.
    return column.count(values) > 4 * column.count(strays)


def _as_labels(words: TextColumn) -> pd.Series:
    """Return text, with one spelling for each label: male, Male and MALE are one class."""
    # Among ids and genotypes such as AaBb, the case of each letter counts.
    if len(words.cells) > _MOST_SPELLINGS or any(map(_INNER_CAPITAL.search, words.cells)):
        return words.expand(words.cells, object)
    alike = defaultdict(list)
    for cell in words.cells:
        key = " ".join(unicodedata.normalize("NFKC", cell).split())
        key = key.casefold().rstrip(".") if sum(map(str.isalpha, key)) > 3 else key
        if cell not in words.file.options.keep_values:
            alike[key].append(cell)
    usual: dict[str, str] = {}
    for spellings in alike.values():
        if len(spellings) > 1:
            *rare, common = sorted(spellings, key=lambda cell: (words.count([cell]), cell))
            usual |= dict.fromkeys(rare, common)
    if usual:
        changes = [f"{excerpt(rare)} as {excerpt(common)}" for rare, common in usual.items()]
        words.note(f"read {listing(changes, 4)}", *see("keep_values"))
    return words.expand([usual.get(cell, cell) for cell in words.cells], object)


def _as_groups(text: TextColumn) -> pd.Series:
    notes = text.file.notes
    n_notes = len(notes)
    with suppress(InputError):
        values = _as_values(text)
        # The groups 1.1 and 1.10 are one number.
        n_labels = len(text.cells) - len(text.among(MISSING_VALUE))
        if values.dtype.kind in "bO" or values.nunique() == n_labels + len(text.among({"none"})):
            return values
    del notes[n_notes:]
    return _as_labels(without_gaps_among_labels(text))


def _ordered(text: TextColumn, levels: Sequence[str]) -> pd.Series:
    """Return the column as categories in the given order."""
    words = without_gaps_among_labels(text, levels)
    folded = {level.casefold(): level for level in levels}
    known = [cell if cell in levels else folded.get(cell.casefold()) for cell in words.cells]
    if strays := [cell for cell, level in zip(words.cells, known, strict=True) if level is None]:
        raise words.stray_error(strays, "is not among the levels given to ", Option("order"))
    return words.expand(known, pd.CategoricalDtype(list(levels), ordered=True))
