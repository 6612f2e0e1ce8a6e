"""Find the table among a file's rows: its header, its body, and what stands around them."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice, zip_longest

from localdep.io.cells import Rows, clean, is_value, is_word
from localdep.io.options import ReadOptions, name_key
from localdep.runtime.errors import InputError, excerpt, listing

_HEADER_WITHIN, _SAMPLE_ROWS, _SAMPLE_COLUMNS = 1000, 100, 40
_ROW_NAME_HEADERS = {"", "unnamed: 0", "rownames", "row.names"}
_RULE = re.compile(r"[-=:+ ]*(?:---|===)[-=:+ ]*|```\w*")
_TOTAL = re.compile(
    r"(?:grand |sub-?)?(?:totals?|sum|summe|gesamt|insgesamt|totale|totaal|somme|suma|razem|"
    r"average|mean|median|итого|合计|合計)(?: ?:| \(.*\))?",
    re.IGNORECASE,
)
_BASE_UNIT = (
    r"(?:[kcdmµμunMG]?(?:m|g|s|l|L|W|Wh|J|N|Pa|V|A|Hz|mol|bar|B)|h|hrs?|min|sec|d|days?|y|yrs?|"
    r"years?|K|°[CF]?|deg ?[CF]?|%|ppm|ppb|lbs?|oz|ft|in|mi|mph|rpm|mmHg|t|ha|pcs|units?|"
    r"USD|EUR|GBP|[$€£¥]|-)(?:\^?[23²³])?"
)
_UNIT = re.compile(rf"\[.*\]|\(.*\)|{_BASE_UNIT}(?:[/·* ]{_BASE_UNIT})*")


@dataclass(frozen=True)
class Layout:
    """A table's column names, the cells of each column, and the line of each row."""

    names: list[str]
    columns: list[Sequence[str]]
    lines: list[int]
    header_line: int | None


def find_table(rows: Rows, options: ReadOptions, notes: list[str]) -> Layout:
    """Separate the table from titles, totals and row names. Whatever is left out is noted."""
    cells, lines = _filled_rows(rows, options)
    if not cells:
        raise InputError("the file is empty")
    header: list[str] = []
    header_line = None
    if not options.no_header:
        at = _header_position(cells, lines, options)
        header, header_line = [" ".join(clean(cell).split()) for cell in cells[at]], lines[at]
        if header[0].startswith("# ") or (header[0] == "#" and rows.sep == " "):
            # NumPy writes its header as a comment.
            header = header[1:] if header[0] == "#" else [header[0][2:], *header[1:]]
        if at and options.header_line is None:
            notes.append(
                f"took line {header_line} as the header and skipped what is above it "
                "(see --header-line)"
            )
        cells, lines = cells[at + 1 :], lines[at + 1 :]
    if asides := _asides(cells, header):
        for what in dict.fromkeys(asides.values()):
            numbers = sorted(lines[i] for i in asides if asides[i] == what)
            notes.append(f"skipped line {listing(numbers)}: {what}")
        cells = [row for i, row in enumerate(cells) if i not in asides]
        lines = [line for i, line in enumerate(lines) if i not in asides]
    if not cells:
        raise InputError(f"there are no rows of data below the header on line {header_line}")
    labels = {row[0] for row in cells if row[0][:1].isalpha()}
    if totals := set(filter(_TOTAL.fullmatch, labels)):
        kept = [line for row, line in zip(cells, lines, strict=True) if row[0] in totals]
        notes.append(
            f"kept line {listing(kept)}, labelled {excerpt(min(totals))}; leave out sums of "
            "other rows with --skip-lines"
        )

    if options.no_header:
        header = [f"V{i + 1}" for i in range(_commonest_width(cells))]
    elif _lacks_row_name_header(header, cells, rows.sep):
        header = ["", *header]
    _check_widths(cells, lines, len(header), rows.sep, notes)
    columns: list[Sequence[str]] = list(islice(zip_longest(*cells, fillvalue=""), len(header)))
    columns += [("",) * len(cells)] * (len(header) - len(columns))
    names, columns = _without_padding(header, columns, options, notes)
    return Layout(names, columns, lines, header_line)


def _filled_rows(rows: Rows, options: ReadOptions) -> tuple[list[list[str]], list[int]]:
    """Drop empty rows, ruled lines and the lines that the user asked to skip."""
    cells, lines = [], []
    for row, line in zip(rows.cells, rows.lines, strict=True):
        text = "".join(row).strip()
        if not text or (options.skip_lines and any(line in span for span in options.skip_lines)):
            continue
        # A row of dashes may also be a row of missing values, one dash to a cell.
        if text[0] in "-=:+`" and _RULE.fullmatch(text) and max(map(len, row)) > 2:
            continue
        cells.append(row)
        lines.append(line)
    return cells, lines


def _header_position(cells: list[list[str]], lines: list[int], options: ReadOptions) -> int:
    """Return the index of the row that names the columns."""
    if options.header_line is not None:
        if options.header_line not in lines:
            raise InputError(f"--header-line {options.header_line} is empty or past the end")
        return lines.index(options.header_line)
    expected = {name_key(name) for name in options.expected_names}
    used, numeric = _body_columns(cells)
    candidates: list[tuple[int, bool, int, int]] = []
    for i, raw in enumerate(cells[:_HEADER_WITHIN]):
        row = [clean(cell) for cell in raw]
        n_expected = len(expected.intersection(map(name_key, row)))
        words = {row[j] for j in used if j < len(row) and is_word(row[j])}
        among_numbers = [row[j] for j in numeric if j < len(row)]
        is_data = sum(map(is_value, among_numbers)) > len(numeric) / 2
        # Above a table with no numbers, only width tells a title from the header.
        is_wide = sum(map(bool, row)) > len(used) / 2 or len(row) == len(used) - 1 > 1
        if is_data and not candidates:
            # Years and the like name columns too, but only the formula or a word can tell.
            labelled = i == 0 and any(map(is_word, among_numbers))
            if labelled or (n_expected and n_expected == len(expected)):
                return i
            raise InputError(
                f"line {lines[i]} holds values and no line above it names the columns: pass "
                f"--no-header to call them V1, V2, ..., or --header-line {lines[i]} if these "
                "are their names"
            )
        if is_data:
            break
        if is_wide or n_expected > 1:
            if not numeric:
                return i
            n_labels = len(words) - sum(map(is_value, among_numbers))
            candidates.append((n_expected, not _is_units(row), n_labels, i))
    return max(candidates)[-1] if candidates else 0


def _body_columns(cells: list[list[str]]) -> tuple[list[int], list[int]]:
    """Return the positions of the columns in use, and of those that hold numbers or dates."""
    rows = [row for row in cells[-_SAMPLE_ROWS:] if not row[0].startswith("# ")]
    sample = [[clean(cell) for cell in row] for row in rows[len(rows) // 2 :]]
    columns = list(zip_longest(*sample, fillvalue=""))
    used = [j for j, column in enumerate(columns) if any(column)]
    numeric = [
        j
        for j in used[:_SAMPLE_COLUMNS]
        if sum(map(is_value, columns[j])) > sum(map(is_word, columns[j]))
    ]
    return used, numeric


def _is_units(row: list[str]) -> bool:
    filled = [cell for cell in map(clean, row) if cell not in ("", "-")]
    return bool(filled) and all(_UNIT.fullmatch(cell) for cell in filled)


def _asides(cells: list[list[str]], header: list[str]) -> dict[int, str]:
    """Find the rows below the header that are not observations, and say what each is."""
    asides = {
        i: "a comment"
        for i, row in enumerate(cells)
        if row and row[0].startswith("#") and (len(row) == 1 or row[0].strip() == "#")
    }
    if len(cells) > 1 and header and _is_units(cells[0]):
        under_units = [clean(b) for a, b in zip(cells[0], cells[1], strict=False) if a.strip()]
        if not any(is_value(clean(cell)) for cell in cells[0]) and any(map(is_value, under_units)):
            asides[0] = "units"
    for i in range(len(cells) - 1, 0, -1):
        filled = [(j, cell) for j, cell in enumerate(map(clean, cells[i])) if cell]
        if i in asides or not filled:
            continue
        j, label = filled[0]
        # A label that also occurs higher up is a category like any other.
        if _TOTAL.fullmatch(label) and not any(row[j : j + 1] == [label] for row in cells[:i]):
            asides[i] = f"a summary row, {excerpt(label)}"
        elif len(filled) == 1 and len(header) > 1 and j == 0 and is_word(label):
            asides[i] = "text below the table"
        else:
            break
    return asides


def _commonest_width(cells: list[list[str]]) -> int:
    return Counter(map(len, cells)).most_common(1)[0][0]


def _lacks_row_name_header(header: list[str], cells: list[list[str]], sep: str | None) -> bool:
    """Recognise R's `write.table`: each row has one more field than the header, a unique name."""
    width = len(header) + 1
    if _commonest_width(cells) != width or not any(row[width - 1 :] != [""] for row in cells):
        return False
    names = [clean(row[0]) for row in cells]
    if len(set(names)) < len(names):
        return False
    if not all(name.isdecimal() and len(name) < 10 for name in names):
        return sum(map(is_word, names[:_SAMPLE_ROWS])) > len(names[:_SAMPLE_ROWS]) / 2
    # A comma inside a number also adds a field, but its left half does not count the rows.
    return sep != "," or list(map(int, names)) == list(range(1, len(names) + 1))


def _check_widths(
    cells: list[list[str]], lines: list[int], width: int, sep: str | None, notes: list[str]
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
                f"field that holds the separator {sep!r}, name another with --sep, or pass "
                f"--skip-lines {line}"
            )
        if len(row) < width:
            short.append(line)
    if short:
        notes.append(f"line {listing(short)}: too few fields, so the last ones count as missing")


def _without_padding(
    header: list[str], columns: list[Sequence[str]], options: ReadOptions, notes: list[str]
) -> tuple[list[str], list[Sequence[str]]]:
    """Drop blank columns and row names, and name the columns that have no name."""
    kept = [
        (j, name, column)
        for j, (name, column) in enumerate(zip(header, columns, strict=True))
        if name or "".join(column).strip()
    ]
    if kept:
        j, name, column = kept[0]
        asked_for = {name_key(name), f"v{j + 1}"} & set(map(name_key, options.expected_names))
        is_unique = name_key(name) in _ROW_NAME_HEADERS and len(set(column)) == len(column)
        if is_unique and not asked_for:
            notes.append("left out the first column, which holds row names")
            del kept[0]
    return [name or f"V{j + 1}" for j, name, _ in kept], [column for _, _, column in kept]
