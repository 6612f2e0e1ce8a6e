"""Find the table among a file's rows: its header, its body, and what stands around them."""

import re
from collections.abc import Callable, Sequence
from statistics import mode

import numpy as np

from localdep.io.cells import Cells, Column, Layout, Typed
from localdep.io.footer import SUMS, count_footnotes, find_summaries
from localdep.io.header import column_names, find_header
from localdep.io.limits import MAX_OBJECT_CELLS, check_shape
from localdep.io.notes import Notes, see
from localdep.io.options import Lines, ReadOptions, name_key
from localdep.io.rows import Row, is_word
from localdep.runtime.errors import InputError, Option, excerpt, listing

_ROW_NAME_HEADERS = {"", "unnamed: 0", "rownames", "row.names"}

#: From rows of data and the names of the columns to those columns, and the line of each row.
Loader = Callable[[list[Row], list[str]], tuple[list[Column], Sequence[int]]]


def _transpose(rows: list[Row], names: list[str]) -> tuple[list[Column], Sequence[int]]:
    width, records = len(names), (row.fields for row in rows)
    even = [each if len(each) == width else (each + [""] * width)[:width] for each in records]
    return list(map(Cells.of, np.array(even, object).T)), [row.line for row in rows]


def find_table(
    rows: list[Row], sep: str | None, options: ReadOptions, notes: Notes, load: Loader = _transpose
) -> Layout:
    """Separate the table from titles, totals and row names. Whatever is left out is noted."""
    rows = [row for row in rows if _is_filled(row)]
    if options.skip_lines.ranges:
        rows = [row for row in rows if row.line not in options.skip_lines]
    if not rows:
        raise InputError("the file is empty")
    names, header, kept = [], None, options.keep_lines
    if not options.no_header:
        at, start = find_header(rows, sep, options)
        names, header = column_names(rows, at, start, sep), rows[at]
        if at and options.header_line is None:
            took = f"took line {header.line} as the header and skipped what is above it"
            notes.add(took, *see("header_line"), line=header.line)
        _note_skipped(rows[at + 1 : start], "units or other rows of the header", notes)
        rows = rows[start:]
    header_line = None if header is None else header.line
    rows = _without(rows, _is_comment, "a comment", kept, notes)
    if header and len(header) > 1 and any(map(is_word, header.fields)):  # as in joined files
        rows = _without(rows, lambda r: r.fields == header.fields, "the header again", kept, notes)
    if not rows:
        raise InputError(f"there are no rows of data below the header on line {header_line}")

    names = names or [f"V{j + 1}" for j in range(mode(map(len, rows)))]
    if n := count_footnotes(rows, len(names), kept):
        _note_skipped(rows[-n:], "text below the table", notes)
        rows = rows[:-n]
    if header and _lacks_row_name_header(rows, len(names) + 1, sep):
        names = ["", *names]
    check_shape(len(rows), len(names), MAX_OBJECT_CELLS)

    columns, lines = load(rows, names)
    summaries, doubt = find_summaries(rows, columns, kept)
    if n := len(summaries):
        labels = listing([excerpt(label, 20) for label in summaries if label]) or "with no label"
        what = "a summary row" if n == 1 else "summary rows"
        _note_skipped(rows[-n:], f"{what}, {labels}", notes)
        rows = rows[:-n]
        columns, lines = load(rows, names)
    elif doubt is not None:
        why = "numbers are the sum, the mean or the spread of"
        why = f"label {excerpt(doubt)} is unlike" if doubt else why
        note = f"kept line {lines[-1]}, whose {why} the others; if it is no row of data, pass "
        notes.add(note, Option("skip_lines", [lines[-1]]), line=lines[-1])
    _check_widths(rows, len(names), sep, notes)
    used = _used_columns(names, columns, options, notes)
    if used:
        _note_subtotals(columns[used[0]], lines, kept, notes)
    names = [names[j] or f"V{j + 1}" for j in used]
    return Layout(names, [columns[j] for j in used], lines, header_line, sep)


def _is_filled(row: Row) -> bool:
    """Is the row neither empty nor a ruled line?"""
    text = "".join(row.fields).strip()
    if not text or text[0] not in "-=:+`" or not re.fullmatch(r"[-=:+ ]*|```\w*", text):
        return bool(text)
    # A row of dashes may also be a row of missing values, one dash to a cell.
    return not any(re.search("---|===|```|:--|--:", field) for field in row.fields)


def _is_comment(row: Row) -> bool:
    first = row.fields[0]
    return first.startswith("#") and (len(row) == 1 or first.strip() == "#" or first[1] == " ")


def _without(
    rows: list[Row], is_aside: Callable[[Row], bool], what: str, kept: Lines, notes: Notes
) -> list[Row]:
    """Drop the rows of one kind that stand among the data."""
    asides = {row.line: row for row in rows if is_aside(row) and row.line not in kept}
    _note_skipped(list(asides.values()), what, notes)
    return [row for row in rows if row.line not in asides] if asides else rows


def _note_skipped(rows: list[Row], what: str, notes: Notes) -> None:
    if lines := [row.line for row in rows]:
        notes.add(f"skipped line {listing(lines)}: {what}", *see("keep_lines"), line=lines[0])


def _note_subtotals(column: Column, lines: Sequence[int], kept: Lines, notes: Notes) -> None:
    if isinstance(column, Typed):
        return
    sums = [i for i, cell in enumerate(column.distinct) if cell.lower().rstrip(":") in SUMS]
    rows = sorted(row for i in sums for row in (column.codes == i).nonzero()[0])
    if found := [lines[row] for row in rows if lines[row] not in kept]:
        note = f"kept line {listing(found)}, labelled {excerpt(column.distinct[sums[0]])}; leave "
        notes.add(note, "out sums of other rows with ", Option("skip_lines"), line=found[0])


def _lacks_row_name_header(rows: list[Row], width: int, sep: str | None) -> bool:
    """Recognise R's `write.table`: each row has one more field than the header, a unique name."""
    width_of_most = mode([len(row.fields) for row in rows])
    if width_of_most != width or all(row.fields[width - 1 :] == [""] for row in rows):
        return False
    names = [row[0] for row in rows]
    if len(set(names)) < len(names):
        return False
    if not all(name.isdecimal() and len(name) < 10 for name in names):
        return sum(map(is_word, names[:100])) > len(names[:100]) / 2
    # A comma inside a number also adds a field, but its left half does not count the rows.
    return sep != "," or list(map(int, names)) == list(range(1, len(names) + 1))


def _check_widths(rows: list[Row], width: int, sep: str | None, notes: Notes) -> None:
    """Refuse rows whose fields cannot be matched with the header's."""
    uneven = [row for row in rows if len(row.fields) != width]
    for row in uneven:
        # Between spaces there is no telling which field is absent.
        if "".join(row.fields[width:]).strip() or (sep == " " and len(row) < width):
            raise InputError(
                f"line {row.line} has {len(row)} field(s) where the table has {width}: quote any "
                f"field that holds the separator {sep!r}, name another with ",
                Option("sep"),
                ", or pass ",
                Option("skip_lines", [row.line]),
                line=row.line,
            )
    if short := [row.line for row in uneven if len(row) < width]:
        too_few = f"line {listing(short)}: too few fields, so the last ones count as missing"
        notes.add(too_few, line=short[0])


def _used_columns(
    names: list[str], columns: list[Column], options: ReadOptions, notes: Notes
) -> list[int]:
    """Return the positions of all columns but row names, and those with no name and no cells."""
    used = [j for j, c in enumerate(columns) if names[j] or isinstance(c, Typed) or any(c.distinct)]
    if used and (key := name_key(names[used[0]])) in _ROW_NAME_HEADERS:
        is_asked_for = {key, f"v{used[0] + 1}"} & options.expected_names
        if not is_asked_for and _is_unique(columns[used[0]]):
            notes.add("left out the first column, which holds row names")
            del used[0]
    return used


def _is_unique(column: Column) -> bool:
    if isinstance(column, Typed):
        return bool(column.values.is_unique)
    return len(column.distinct) == len(column.codes)
