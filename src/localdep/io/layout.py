"""Find the table among a file's rows: its header, its body, and what stands around them."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import compress, filterfalse, islice, zip_longest
from statistics import mode

from localdep.io.cells import Cells, Column, Rows, Typed, clean, clean_name, is_word
from localdep.io.footer import SUMS, Footer
from localdep.io.header import find_header, names_index
from localdep.io.limits import MAX_OBJECT_CELLS, check_shape
from localdep.io.notes import Notes, see
from localdep.io.options import ReadOptions, is_among, name_key
from localdep.runtime.errors import InputError, Option, excerpt, listing

_ROW_NAME_HEADERS = {"", "unnamed: 0", "rownames", "row.names"}
_RULE = re.compile(r"[-=:+ ]*|```\w*")

#: From rows of data, their lines and the table's width to its columns, and the line of each row.
Loader = Callable[[list[list[str]], list[int], int], tuple[list[Column], Sequence[int]]]


@dataclass(frozen=True)
class Layout:
    """A table's column names, its columns, and the line of each row."""

    names: list[str]
    columns: list[Column]
    lines: Sequence[int]
    header_line: int | None = None
    #: The field separator of a text file.
    sep: str | None = None


def _transpose(
    cells: list[list[str]], lines: list[int], width: int
) -> tuple[list[Column], Sequence[int]]:
    columns = list(islice(zip_longest(*cells, fillvalue=""), width))
    columns += [("",) * len(cells)] * (width - len(columns))
    return [Cells.of(column) for column in columns], lines


def find_table(rows: Rows, options: ReadOptions, notes: Notes, load: Loader = _transpose) -> Layout:
    """Separate the table from titles, totals and row names. Whatever is left out is noted."""
    cells, lines = _filled_rows(rows, options)
    if not cells:
        raise InputError("the file is empty")
    header: list[str] = []
    written, header_line = header, None
    is_kept = partial(is_among, ranges=options.keep_lines)
    if not options.no_header:
        at, start = find_header(Rows(cells, lines, rows.sep), options)
        header, header_line = _names(cells[at:start], rows.sep), lines[at]
        if start > at + 1 and names_index(cells, start - 1):
            header = [clean_name(a) or b for a, b in zip(cells[start - 1], header, strict=False)]
        if at and options.header_line is None:
            took = f"took line {header_line} as the header and skipped what is above it"
            notes.add(took, *see("header_line"), line=header_line)
        _note_skipped(lines[at + 1 : start], "units or other rows of the header", notes)
        written, cells, lines = cells[at], cells[start:], lines[start:]
    cells, lines = _without_asides(cells, lines, written, is_kept, notes)
    if not cells:
        raise InputError(f"there are no rows of data below the header on line {header_line}")

    width = len(header) or mode(map(len, cells))
    if n_footnotes := Footer(cells, lines, width).count_footnotes(is_kept):
        _note_skipped(lines[-n_footnotes:], "text below the table", notes)
        cells, lines = cells[:-n_footnotes], lines[:-n_footnotes]
    if options.no_header:
        header = [f"V{i + 1}" for i in range(width)]
    elif _lacks_row_name_header(header, cells, rows.sep):
        header = ["", *header]
    check_shape(len(cells), len(header), MAX_OBJECT_CELLS)

    columns, row_lines = load(cells, lines, len(header))
    summaries, doubt = Footer(cells, lines, len(header)).find_summaries(columns, is_kept)
    if n := len(summaries):
        labels = listing([excerpt(label, 20) for label in summaries if label]) or "with no label"
        what = "a summary row" if n == 1 else "summary rows"
        _note_skipped(lines[-n:], f"{what}, {labels}", notes)
        cells, lines = cells[:-n], lines[:-n]
        columns, row_lines = load(cells, lines, len(header))
    elif doubt is not None:
        why = "numbers are the sum, the mean or the spread of"
        why = f"label {excerpt(doubt)} is unlike" if doubt else why
        kept = f"kept line {lines[-1]}, whose {why} the others; if it is no row of data, pass "
        notes.add(kept, Option("skip_lines", [lines[-1]]), line=lines[-1])
    _check_widths(cells, lines, len(header), rows.sep, notes)
    names, columns = _without_padding(header, columns, options, notes)
    if columns:
        _note_subtotals(columns[0], row_lines, is_kept, notes)
    return Layout(names, columns, row_lines, header_line, rows.sep)


def _filled_rows(rows: Rows, options: ReadOptions) -> tuple[list[list[str]], list[int]]:
    """Drop empty rows, ruled lines and the lines that the user asked to skip."""
    cells, lines = [], []
    for row, line in zip(rows.cells, rows.lines, strict=True):
        text = "".join(row).strip()
        if not text or (options.skip_lines and is_among(line, options.skip_lines)):
            continue
        # A row of dashes may also be a row of missing values, one dash to a cell.
        is_rule = text[0] in "-=:+`" and _RULE.fullmatch(text)
        if is_rule and any(re.search("---|===|```|:--|--:", cell) for cell in row):
            continue
        cells.append(row)
        lines.append(line)
    return cells, lines


def _names(heading: list[list[str]], sep: str | None) -> list[str]:
    """Return the column names, from the first of the header's rows."""
    names = [clean_name(cell) for cell in heading[0]]
    if names[0].startswith("# ") or (names[0] == "#" and sep == " " and len(names) > 1):
        # NumPy writes its header as a comment.
        return names[1:] if names[0] == "#" else [names[0][2:], *names[1:]]
    for row in heading[1:]:
        # pandas names the index on a row of its own, in the gaps of the header.
        if list(map(bool, row)) == [not name for name in names]:
            names = [name or clean_name(cell) for name, cell in zip(names, row, strict=True)]
        uses = Counter(names)
        # A name that spans several columns is completed by the rows below it.
        if len(row) == len(names):
            below = zip(names, map(clean_name, row), strict=True)
            names = [f"{a} {b}".strip() if a and uses[a] > 1 else a for a, b in below]
    return names


def _without_asides(
    cells: list[list[str]],
    lines: list[int],
    header: list[str],
    is_kept: Callable[[int], bool],
    notes: Notes,
) -> tuple[list[list[str]], list[int]]:
    """Drop comments, and the header where files that were joined repeat it."""
    comments = [
        line
        for row, line in zip(cells, lines, strict=True)
        if row[0].startswith("#") and (len(row) == 1 or row[0].strip() == "#" or row[0][1] == " ")
    ]
    repeats = []
    if len(header) > 1 and any(is_word(clean(cell)) for cell in header):
        repeats = [line for row, line in zip(cells, lines, strict=True) if row == header]
    dropped = set(filterfalse(is_kept, comments + repeats))
    for found, what in ((comments, "a comment"), (repeats, "the header again")):
        _note_skipped(sorted(dropped.intersection(found)), what, notes)
    kept = [line not in dropped for line in lines]
    return list(compress(cells, kept)), list(compress(lines, kept))


def _note_skipped(lines: list[int], what: str, notes: Notes) -> None:
    if lines:
        notes.add(f"skipped line {listing(lines)}: {what}", *see("keep_lines"), line=lines[0])


def _note_subtotals(
    column: Column, lines: Sequence[int], is_kept: Callable[[int], bool], notes: Notes
) -> None:
    if isinstance(column, Typed):
        return
    totals = [i for i, cell in enumerate(column.distinct) if cell.lower().rstrip(":") in SUMS]
    rows = sorted(row for i in totals for row in (column.codes == i).nonzero()[0])
    if kept := [lines[row] for row in rows if not is_kept(lines[row])]:
        notes.add(
            f"kept line {listing(kept)}, labelled {excerpt(column.distinct[totals[0]])}; leave "
            "out sums of other rows with ",
            Option("skip_lines"),
            line=kept[0],
        )


def _lacks_row_name_header(header: list[str], cells: list[list[str]], sep: str | None) -> bool:
    """Recognise R's `write.table`: each row has one more field than the header, a unique name."""
    width = len(header) + 1
    if mode(map(len, cells)) != width or not any(row[width - 1 :] != [""] for row in cells):
        return False
    names = [clean(row[0]) for row in cells]
    if len(set(names)) < len(names):
        return False
    if not all(name.isdecimal() and len(name) < 10 for name in names):
        return sum(map(is_word, names[:100])) > len(names[:100]) / 2
    # A comma inside a number also adds a field, but its left half does not count the rows.
    return sep != "," or list(map(int, names)) == list(range(1, len(names) + 1))


def _check_widths(
    cells: list[list[str]], lines: list[int], width: int, sep: str | None, notes: Notes
) -> None:
    """Refuse rows whose fields cannot be matched with the header's."""
    short = []
    for row, line in zip(cells, lines, strict=True):
        if len(row) == width:
            continue
        # Between spaces there is no telling which field is absent.
        if "".join(row[width:]).strip() or (sep == " " and len(row) < width):
            raise InputError(
                f"line {line} has {len(row)} field(s) where the table has {width}: quote any "
                f"field that holds the separator {sep!r}, name another with ",
                Option("sep"),
                ", or pass ",
                Option("skip_lines", [line]),
                line=line,
            )
        if len(row) < width:
            short.append(line)
    if short:
        too_few = f"line {listing(short)}: too few fields, so the last ones count as missing"
        notes.add(too_few, line=short[0])


def _without_padding(
    header: list[str], columns: list[Column], options: ReadOptions, notes: Notes
) -> tuple[list[str], list[Column]]:
    """Drop blank columns and row names, and name the columns that have no name."""
    kept = [
        (j, name, column)
        for j, (name, column) in enumerate(zip(header, columns, strict=True))
        if name or not _is_blank(column)
    ]
    if kept:
        j, name, column = kept[0]
        asked_for = {name_key(name), f"v{j + 1}"} & set(map(name_key, options.expected_names))
        if name_key(name) in _ROW_NAME_HEADERS and not asked_for and _is_unique(column):
            notes.add("left out the first column, which holds row names")
            del kept[0]
    return [name or f"V{j + 1}" for j, name, _ in kept], [column for _, _, column in kept]


def _is_blank(column: Column) -> bool:
    if isinstance(column, Cells):
        return not any(column.distinct)
    return bool(column.written and column.values.isna().all() and _is_blank(column.written()))


def _is_unique(column: Column) -> bool:
    if isinstance(column, Typed):
        return bool(column.values.is_unique)
    return len(column.distinct) == len(column.codes)
