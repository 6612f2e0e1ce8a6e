"""Turn a column into numbers, dates or categories, or say which cell prevents it."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import infer_dtype

from localdep.io import missing
from localdep.io.cells import (
    MISSING,
    UNCALCULATED,
    Cells,
    Layout,
    Typed,
)
from localdep.io.context import FileContext, TextColumn, holds_numbers
from localdep.io.dates import is_date, is_duration, read_dates, read_times
from localdep.io.notes import Notes, see
from localdep.io.number_columns import read_numbers, spell_measurement
from localdep.io.numbers import lists_answers, plain_numbers
from localdep.io.options import ReadOptions
from localdep.io.surveys import read_answers, with_labels
from localdep.runtime.errors import InputError, Option, excerpt, listing

_MOST_SPELLINGS = 200
_INNER_CAPITAL = re.compile(r"[a-z][A-Z]|[A-Z]{2}[a-z]")
_YES_NO: list[dict[str, Any]] = [
    {"false": False, "true": True},
    {"f": False, "t": True},
    {"no": "no", "yes": "yes"},
]
# A test of one cell, and the reader of a column of such cells.
_KINDS: list[tuple[Callable[[str], Any], Callable[[TextColumn], pd.Series | None]]] = [
    (is_date, read_dates),
    (is_duration, read_times),
    (spell_measurement, read_numbers),
]


def read_column(
    file: FileContext, j: int, name: str, codes: list[str], levels: list[str] | None, is_group: bool
) -> pd.Series:
    """Return column `j` as numbers, dates, times, booleans, ordered categories or text.

    `codes` are missing. With `is_group` the cells need only be told apart, so any mixture will do.
    """
    column, zeros = file.layout.columns[j], file.options.zero_values
    if isinstance(column, Typed) and column.labels:
        column = Typed(with_labels(name, column, codes, file))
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
            )
        coded = missing.matching_codes(text.cells, codes)
        file.matched.update(coded.values())
        text = text.without(coded)
        if levels:
            return _ordered(text, levels)
        if zeros and holds_numbers(column.distinct):
            file.matched.update(set(zeros).intersection(text.cells))
            text = replace(text, cells=["0" if cell in zeros else cell for cell in text.cells])
        values = _as_groups(text) if is_group else read_answers(text)
        values = _as_values(text) if values is None else values
        missing.note_dashes(text, values, column.pads_dashes)
    values = missing.mask_codes(values, codes, file)
    missing.note_likely_codes(name, values, file)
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
    column = TextColumn(str(values.name), cells.distinct, cells.codes, file).filled
    with suppress(InputError):
        if column.cells and is_date(column.cells[0]) and (dates := read_dates(column)) is not None:
            dates.attrs["notes"] = list(map(str, file.notes))
            return dates.set_axis(values.index).rename(values.name)
    return None


def _as_cells(values: pd.Series) -> Cells:
    codes, distinct = pd.factorize(values)
    is_whole = values.dtype.kind == "f" and (distinct % 1 == 0).all()
    cells = [str(int(cell) if is_whole else cell) for cell in distinct]
    return Cells.of(np.array([*cells, ""], object)[codes])


def _as_values(text: TextColumn) -> pd.Series:
    """Return the column as the kind of value that most of its cells are."""
    column, cells = text.filled, text.filled.cells
    if not cells:
        words = missing.without_gaps_among_labels(text)
        return _as_labels(words) if words.cells else column.expand([], "float64")
    if (numbers := plain_numbers(cells, column.file.options.decimal)) is not None:
        return column.expand_numbers(numbers)
    # Grouping many words by shape is slow, so a sample first shows which kinds are worth trying.
    rows = column.codes[column.codes >= 0]
    probe = cells[:: len(cells) // 50 + 1] + [cells[i] for i in rows[:: len(rows) // 50 + 1]]
    for is_one, read in _KINDS:
        is_likely = len(cells) <= 200 or sum(map(bool, map(is_one, probe))) > len(probe) / 6
        if is_likely and (values := read(column)) is not None:
            return values
    words = text.without(set(text.among(MISSING)).difference(text.file.options.keep_values))
    for meaning in _YES_NO:
        if all(word.lower() in meaning for word in words.cells):
            dtype = object if "yes" in meaning else "boolean"
            return words.expand([meaning[word.lower()] for word in words.cells], dtype)
    return _as_labels(missing.without_gaps_among_labels(text))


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
    """Return the column as values if that merges no two groups, and otherwise as labels."""
    cells, n_notes = text.filled.cells, len(text.file.notes)
    with suppress(InputError):
        values = _as_values(text)
        # As numbers, the groups 1.1 and 1.10 would merge, and the answers 1,2 would be 1.2.
        is_kept_apart = values.nunique() == len(cells) + len(text.among({"none"}))
        if values.dtype.kind in "bO" or (is_kept_apart and not lists_answers(cells, ",")):
            return values
    del text.file.notes[n_notes:]
    return _as_labels(missing.without_gaps_among_labels(text))


def _ordered(text: TextColumn, levels: Sequence[str]) -> pd.Series:
    """Return the column as categories in the given order."""
    words = missing.without_gaps_among_labels(text, levels)
    folded = {level.casefold(): level for level in levels}
    known = [cell if cell in levels else folded.get(cell.casefold()) for cell in words.cells]
    if strays := [cell for cell, level in zip(words.cells, known, strict=True) if level is None]:
        raise words.stray_error(strays, "is not among the levels given to ", Option("order"))
    return words.expand(known, pd.CategoricalDtype(list(levels), ordered=True))
