"""`read_table`: from a file to a DataFrame of the columns that are asked for."""

import gc
import warnings
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import ExitStack
from itertools import count
from typing import Any, BinaryIO

import pandas as pd

from localdep.io.cells import Layout
from localdep.io.columns import read_column
from localdep.io.context import FileContext
from localdep.io.limits import check_text_size
from localdep.io.notes import Notes
from localdep.io.options import ReadOptions, name_key
from localdep.io.source import ZIP, open_source, peek, size_of
from localdep.io.stored import SPSS, STATA, read_labelled, read_parquet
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
    options = ReadOptions(**locals())
    notes = Notes()
    try:
        with ExitStack() as on_exit, open_source(source) as stream:
            if gc.isenabled():  # The collector would scan a million new rows over and over.
                gc.disable()
                on_exit.callback(gc.enable)
            layout = _reader(stream)(stream, options, notes)
            frame = _read_columns(FileContext(layout, options, notes))
    except MemoryError:
        raise InputError("the table does not fit in memory: save a part of it") from None
    frame.attrs["notes"] = [str(note) for note in notes]
    for note in notes:
        warnings.warn(note, stacklevel=2)
    return frame


def checked_source(path: str) -> str | bytes:
    """Quickly refuse a file that is absent or past a limit. Return the source to read."""
    with open_source(path) as stream:
        _reader(stream)
        # A pipe can be read only once, and unpacking is slow, so their bytes are returned.
        return path if hasattr(stream, "name") else peek(stream)


def _reader(stream: BinaryIO) -> Callable[[BinaryIO, ReadOptions, Notes], Layout]:
    """Tell a file's format from its start."""
    head = peek(stream, 4096)
    if head.startswith((ZIP, COMPOUND)):
        return read_workbook
    if head.startswith(b"PAR1") and (b"\0" in head or b"\x15" in head):
        return read_parquet
    if STATA.match(head) or SPSS.match(head):
        return read_labelled
    check_text_size(peek(stream, 2**22), size_of(stream))
    return read_text


def _read_columns(file: FileContext) -> pd.DataFrame:
    options, notes, find = file.options, file.notes, _finder(file.layout)
    asked: dict[int, str] = {}
    for name in options.columns:
        if (other := asked.setdefault(find(name), name)) != name:
            raise InputError(f"{other!r} and {name!r} are the same column: use one spelling")
    levels = {find(name): each for name, each in options.order.items()}
    codes = {find(name): each for name, each in options.own_codes.items()}
    as_labels, left_out = set(map(find, options.labels)), set(map(find, options.exclude))
    chosen = _distinct(file.layout.names, notes) | asked if options.takes_all else asked

    columns = {}
    for j, name in chosen.items():
        if j in left_out:
            continue
        n_notes, own_codes = len(notes), codes.get(j, options.common_codes)
        try:
            columns[name] = read_column(file, j, name, own_codes, levels.get(j), j in as_labels)
        except InputError as error:
            if j in asked or j in levels or j in as_labels:
                raise
            del notes[n_notes:]
            notes.add("left out ", *error.parts, column=name, line=error.line, is_loss=True)
    if not columns and (reasons := [note for note in notes if note.is_loss]):
        parts = [part for note in reasons[:5] for part in ("; ", *note.parts[1:])]
        raise InputError("no column can be read: ", *parts[1:])
    given = dict.fromkeys(options.all_codes, "na_values")
    for code, option in (given | dict.fromkeys(options.zero_values, "zero_values")).items():
        if code not in file.matched:
            unused = " matches no cell in the columns that were read"
            notes.add(Option(option, [code]), unused, is_loss=True)
    return pd.DataFrame(columns, copy=False)


def _finder(layout: Layout) -> Callable[[str], int]:
    """Return a function from a name, in any case and spacing, to the position of its column."""
    names, alike = layout.names, defaultdict(list)
    for j, name in enumerate(names):
        alike[name_key(name)].append(j)

    def find(name: str) -> int:
        found = [j for j in alike[name_key(name)] if names[j] == name] or alike[name_key(name)]
        if len(found) == 1:
            return found[0]
        if found:
            repeated = f"columns {listing([j + 1 for j in found])} are all named {excerpt(name)}"
            raise InputError(f"{repeated}: rename them", column=name)
        absent = f"there is no column {excerpt(name)}"
        if len(names) == 1:
            only = f"{absent}; found only the column {excerpt(names[0])}"
            raise InputError(only, ": if there are more, name their separator with ", Option("sep"))
        from localdep.report.wording import closest  # At the top, it would load numba for any file.

        if close := closest(name, names):
            typed = close if close.isidentifier() else f"`{close}`"
            raise InputError(f"{absent}: did you mean {typed}?", column=name)
        header = f"the header on line {layout.header_line}" if layout.header_line else "the table"
        shown = listing([excerpt(own) for own in names], 12)
        raise InputError(f"{absent}; {header} has {shown}", column=name)

    return find


def _distinct(names: list[str], notes: Notes) -> dict[int, str]:
    """Return the names by position, with a number after each repeat."""
    taken, numbers, result = set(names), {}, dict(enumerate(names))
    for j, name in enumerate(names):
        if name not in numbers:
            numbers[name] = count(1)
        else:
            result[j] = next(new for k in numbers[name] if (new := f"{name}.{k}") not in taken)
    if renamed := [excerpt(new) for new in result.values() if new not in taken]:
        notes.add(f"several columns have one name, so the later ones are {listing(renamed)}")
    return result
