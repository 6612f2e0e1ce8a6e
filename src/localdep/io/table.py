"""`read_table`: from a file to a DataFrame of the columns that are asked for."""

import gc
import warnings
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import replace
from typing import Any, BinaryIO

import numpy as np
import pandas as pd

from localdep.io.cells import Typed, clean_name
from localdep.io.columns import read_column
from localdep.io.context import FileContext
from localdep.io.layout import Layout, find_table
from localdep.io.limits import check_text_size
from localdep.io.notes import Notes
from localdep.io.options import ReadOptions, as_list, is_among, name_key
from localdep.io.source import ZIP, open_source, peek, size_of
from localdep.io.stored import labelled_format, read_labelled, read_parquet
from localdep.io.text import read_text
from localdep.io.workbook import COMPOUND, read_workbook
from localdep.runtime.errors import InputError, Option, excerpt, listing


def read_table(
    source: Any,
    *,
    columns: Iterable[Any] | None = None,
    exclude: Iterable[str] = (),
    labels: Iterable[str] = (),
    sep: str | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
    header_line: int | None = None,
    no_header: bool = False,
    skip_lines: Iterable[int | range] = (),
    keep_lines: Iterable[int | range] = (),
    decimal: str | None = None,
    date_order: str | None = None,
    first_year: int | None = None,
    na_values: Any = (),
    keep_values: Any = (),
    order: Mapping[str, Sequence[Any]] | None = None,
    zero_values: Any = (),
) -> pd.DataFrame:
    """Which table does this file hold, however it was saved?

    Reads delimited text, workbooks, and Parquet, Stata and SPSS files, told apart by their
    contents. Options are rarely needed: where a file is unclear, the message names the one to use.

    Parameters
    ----------
    source : path, open file or bytes
        It may be compressed. "-" is standard input.
    columns : list of names, optional
        The columns to read, matched whatever their case and spacing, and returned under the names
        given here. A fault in one of them is an error. By default all are read, and one that
        cannot be is left out with a note. ``["y", ...]`` reads all, and insists on y.
    exclude : list of names
        Columns not to read.
    labels : list of names
        Columns whose cells need only be told apart, as groups do: they may mix numbers and words.
    sep : str, optional
        The field separator: one character, or " " for any run of spaces and tabs.
    encoding : str, optional
    sheet : str or int, optional
        A workbook's sheet: its name, or the place of its tab, counted from 1.
    header_line : int, optional
        The line that names the columns. Lines count from 1, as in an editor.
    no_header : bool
        Call the columns V1, V2, ...
    skip_lines, keep_lines : list of int or range
        Lines to leave out, and lines that are data although they look like units or a summary.
    decimal : {".", ","}, optional
    date_order : {"dmy", "mdy", "ymd"}, optional
    first_year : int, optional
        The earliest year that two digits can stand for.
    na_values : list, or dict of lists by column
        Further codes for a missing value. A number matches by value, however it is spelt.
    keep_values : list
        Labels that are not missing, such as "NA" for North America, and numbers that are no codes.
    order : dict, optional
        The levels of text columns, lowest first, by column name.
    zero_values : list
        Text that stands for 0 among numbers, such as the "-" of a spreadsheet's accounting format.

    Returns
    -------
    DataFrame
        Its ``attrs["notes"]`` lists what was left out, recoded or guessed.

    Raises
    ------
    ValueError
        If the file, or a column asked for by name, cannot be read beyond doubt.

    Warns
    -----
    localdep.io.ReadNote
        Once for each note.

    Examples
    --------
    >>> read_table(b"dose;effect\\n1.250;0,5\\n950;-999,0\\n", decimal=",", na_values=[-999])
       dose  effect
    0  1250     0.5
    1   950     NaN
    """
    wanted = [...] if columns is None else as_list(columns)
    named = [str(name) for name in wanted if name is not ...]
    excluded, as_labels = ([str(name) for name in as_list(each)] for each in (exclude, labels))
    options = ReadOptions.checked(locals() | {"expected_names": (*named, *excluded, *as_labels)})
    notes = Notes()
    try:
        with ExitStack() as on_exit, open_source(source) as stream:
            if gc.isenabled():  # It would scan a million new rows over and over.
                gc.disable()
                on_exit.callback(gc.enable)
            file = FileContext(_find_layout(stream, options, notes), options, notes)
            frame = _read_columns(file, named, excluded, as_labels, len(named) < len(wanted))
    except MemoryError:
        raise InputError("the table does not fit in memory: save a part of it") from None
    frame.attrs["notes"] = [str(note) for note in notes]
    for note in notes:
        warnings.warn(note, stacklevel=2)
    return frame


def checked_source(path: str) -> str | bytes:
    """Refuse a file that is absent or past a limit, at a glance. Return what to read instead."""
    with open_source(path) as stream:
        _checked_format(stream)
        # What was piped or unpacked is handed on, as it cannot be had again for nothing.
        return path if hasattr(stream, "name") else peek(stream)


def _checked_format(stream: BinaryIO) -> str:
    head = peek(stream, 4096)
    if head.startswith((ZIP, COMPOUND)):
        return "workbook"
    if head.startswith(b"PAR1") and (b"\0" in head or b"\x15" in head):
        return "parquet"
    if labelled_format(head):
        return "labelled"
    check_text_size(peek(stream, 2**22), size_of(stream))
    return "text"


def _find_layout(stream: BinaryIO, options: ReadOptions, notes: Notes) -> Layout:
    kind = _checked_format(stream)
    if kind == "workbook":
        return find_table(read_workbook(peek(stream), options.sheet, notes), options, notes)
    if kind == "parquet":
        columns = [(str(name), Typed(values)) for name, values in read_parquet(stream).items()]
    elif kind == "labelled":
        columns = list(read_labelled(peek(stream), options.encoding, notes).items())
    else:
        return read_text(stream, options, notes)
    if not columns:
        raise InputError("the file has no columns")
    lines: Sequence[int] = range(1, len(columns[0][1].values) + 1)
    if options.skip_lines:
        lines = [line for line in lines if not is_among(line, options.skip_lines)]
        rows = np.array(lines, int) - 1
        for j, (name, each) in enumerate(columns):
            columns[j] = name, replace(each, values=each.values.iloc[rows].reset_index(drop=True))
    return Layout([clean_name(name) for name, _ in columns], [each for _, each in columns], lines)


def _read_columns(
    file: FileContext, named: list[str], excluded: list[str], labels: list[str], takes_all: bool
) -> pd.DataFrame:
    layout, options, notes = file.layout, file.options, file.notes
    names = _Names(layout)
    asked: dict[int, str] = {}
    for name in named:
        if (other := asked.setdefault(names.find(name), name)) != name:
            raise InputError(f"{other!r} and {name!r} are the same column: use one spelling")
    levels = {names.find(name): each for name, each in options.order.items()}
    codes = {names.find(name): each for name, each in options.na_values.items() if name is not None}
    as_labels, left_out = set(map(names.find, labels)), set(map(names.find, excluded))
    chosen = dict(enumerate(names.distinct(notes))) | asked if takes_all else asked

    columns = {}
    for j, name in chosen.items():
        if j in left_out:
            continue
        n_notes = len(notes)
        try:
            columns[name] = read_column(
                name,
                layout.columns[j],
                file,
                codes=(*options.na_values.get(None, ()), *codes.get(j, ())),
                levels=levels.get(j),
                as_labels=j in as_labels,
            )
        except InputError as error:
            if j in asked or j in levels or j in as_labels:
                raise
            del notes[n_notes:]
            notes.add("left out ", *error.parts, column=name, line=error.line, is_loss=True)
    if not columns and (reasons := [note for note in notes if note.is_loss]):
        parts = [part for note in reasons[:5] for part in ("; ", *note.parts[1:])]
        raise InputError("no column can be read: ", *parts[1:])
    given = {code: "na_values" for each in options.na_values.values() for code in each}
    for code, option in (given | dict.fromkeys(options.zero_values, "zero_values")).items():
        if code not in file.matched:
            unused = " matches no cell in the columns that were read"
            notes.add(Option(option, [code]), unused, is_loss=True)
    return pd.DataFrame(columns, copy=False)


class _Names:
    """The names of a file's columns, as a user may type them."""

    def __init__(self, layout: Layout) -> None:
        self._names, self._header_line = layout.names, layout.header_line
        self._exact: dict[str, list[int]] = defaultdict(list)
        self._loose: dict[str, list[int]] = defaultdict(list)
        for j, name in enumerate(layout.names):
            self._exact[name].append(j)
            self._loose[name_key(name)].append(j)

    def find(self, name: str) -> int:
        """Return the position of the column with this name, whatever its case and spacing."""
        found = self._exact.get(name) or self._loose.get(name_key(name), [])
        if len(found) == 1:
            return found[0]
        if found:
            positions = listing([j + 1 for j in found])
            raise InputError(
                f"columns {positions} are all named {excerpt(name)}: rename them", column=name
            )
        absent = f"there is no column {excerpt(name)}"
        if len(self._names) == 1:
            only = f"{absent}; found only the column {excerpt(self._names[0])}"
            raise InputError(only, ": if there are more, name their separator with ", Option("sep"))
        from localdep.report.wording import closest  # which would load the compiler for any file

        if close := closest(name, self._names):
            typed = close if close.isidentifier() else f"`{close}`"
            raise InputError(f"{absent}: did you mean {typed}?", column=name)
        header = f"the header on line {self._header_line}" if self._header_line else "the table"
        shown = listing([excerpt(own) for own in self._names], 12)
        raise InputError(f"{absent}; {header} has {shown}", column=name)

    def distinct(self, notes: Notes) -> list[str]:
        """Return the names, with a number after each repeat."""
        names, taken, uses = [], set(self._names), Counter[str]()
        for name in self._names:
            uses[name] += 1
            new = name
            if uses[name] > 1:
                while (new := f"{name}.{uses[name] - 1}") in taken:
                    uses[name] += 1
                taken.add(new)
            names.append(new)
        if renamed := [excerpt(new) for new in names if new not in self._exact]:
            notes.add(f"several columns have one name, so the later ones are {listing(renamed)}")
        return names
