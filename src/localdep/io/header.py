"""Find the row that names the columns, among titles, units and descriptions."""

import re
from collections import Counter
from itertools import takewhile

from localdep.io.cells import clean_name
from localdep.io.options import ReadOptions, name_key
from localdep.io.rows import Body, Row, follows_gap, is_value, is_word
from localdep.runtime.errors import InputError, Option

_HEADER_WITHIN, _SAMPLE_ROWS, _MAX_HEADER_ROWS = 1000, 100, 6
_BASE_UNIT = (
    r"(?:[hkcdmµμunMG]?(?:m|g|s|l|L|W|Wh|J|N|Pa|V|A|Hz|mol|bar|B)|h|hrs?|min|sec|d|days?|y|yrs?|"
    r"years?|K|°[CF]?|deg ?[CF]?|%|ppm|ppb|lbs?|oz|ft|in|mi|mph|rpm|mmHg|t|ha|pcs|units?|"
    r"USD|EUR|GBP|[$€£¥]|-|1)(?:\^?-?[123²³])?"
)
_UNIT = re.compile(rf"\[.*\]|\(.*\)|\{{.*\}}|{_BASE_UNIT}(?:[/·* ]{_BASE_UNIT})*")
_YEAR = re.compile(r"(?:1[89]|20)\d\d")
_DETAIL = re.compile(
    r"source|title|author|operator|user|project|study|experiment|instrument|device|file|report|"
    r"(?:exported|created|prepared)\b.*|comment|notes?|description|.*:",
    re.IGNORECASE,
)


def find_header(rows: list[Row], sep: str | None, options: ReadOptions) -> tuple[int, int]:
    """Return the index of the row of names, and that of the first row of data."""
    last = [row for row in rows[-_SAMPLE_ROWS:] if not row.fields[0].startswith("# ")]
    # The middle of a short file is clear of both titles and footnotes.
    body = Body(last[len(last) // 3 : max(len(last) * 3 // 4, len(last) - 20, 2) + 1])
    if options.header_line is None:
        at = _names_row(rows, sep, body, options.expected_names)
    elif options.header_line in (lines := [row.line for row in rows]):
        at = lines.index(options.header_line)
    else:
        raise InputError(Option("header_line", options.header_line), " is empty or past the end")
    for i, row in enumerate(rows[at + 1 : at + 1 + _MAX_HEADER_ROWS], start=at + 1):
        # The name of an index of text, and a level of years above such a name, look like data.
        is_index = _names_index(rows, i) and not body.n_values(rows[i - 1])
        is_level = _names_index(rows, i + 1) and 0 in body.numeric and is_word(row[0])
        is_heading = _is_heading(row, body) or is_level or (is_index and not body.has_sibling(row))
        # A dash is the unit of a quantity that has none.
        is_heading |= len(row) > 1 and set(row.fields) == {"-"} and "-" not in options.zero_values
        if row.line in options.keep_lines or not is_heading:
            return at, i
    return at, at + 1


def column_names(rows: list[Row], at: int, start: int, sep: str | None) -> list[str]:
    """Return the names in row `at`, completed by the rows between it and the data at `start`."""
    names, *lower = (list(map(clean_name, row.fields)) for row in rows[at:start])
    if names[0].startswith("# ") or (names[0] == "#" and sep == " " and len(names) > 1):
        # NumPy writes its header as a comment.
        return names[1:] if names[0] == "#" else [names[0][2:], *names[1:]]
    for row in lower:
        # pandas names the index on a row of its own, in the gaps of the header.
        if list(map(bool, row)) == [not name for name in names]:
            names = [name or below for name, below in zip(names, row, strict=True)]
        uses = Counter(filter(None, names))
        # A name that spans several columns is completed by the rows below it.
        if len(row) == len(names):
            pairs = zip(names, row, strict=True)
            names = [f"{name} {below}".strip() if uses[name] > 1 else name for name, below in pairs]
    if lower and _names_index(rows, start - 1):
        names = [below or name for below, name in zip(lower[-1], names, strict=False)]
    return names


def _names_index(rows: list[Row], i: int) -> bool:
    """Is row `i` where pandas names the index, as `Date,,` does below two levels of names?"""
    if not 2 <= i < len(rows) - 1:
        return False
    *levels, row = (each.cells for each in rows[i - 2 : i + 1])
    names = list(takewhile(is_word, row))
    return (
        0 < len(names) < len(row)
        and not any(row[len(names) :])
        and all(len(level) == len(row) and any(level[len(names) :]) for level in levels)
        and not _is_units(names)
        # A row of units is a level only if a word such as "unit" names it.
        and (bool(re.match(r"\w{4}", levels[1][0])) or not _is_units(levels[1]))
    )


def _is_heading(row: Row, body: Body) -> bool:
    """Does a row have words where the data have values, and none of the data's labels?"""
    # Units are often given for some columns only, and a dimensionless one is 1.
    n_values = max(body.n_values(row) - row.cells.count("1"), 0)
    return body.n_labels(row) > n_values and not body.has_sibling(row)


def _names_row(rows: list[Row], sep: str | None, body: Body, expected: set[str]) -> int:
    """Go down to the first row of data, and return the row that best names the columns."""
    candidates: dict[int, int] = {}  # how many of the expected names each holds
    for i, row in enumerate(rows[:_HEADER_WITHIN]):
        n_expected = len(expected.intersection(map(name_key, row.cells))) if expected else 0
        if body.n_values(row) > len(body.numeric) / 2:
            if (later := _header_below(rows, i, body, expected)) is not None:
                return later
            if candidates:
                break
            # Values are names if a word is among them, the user typed them, or they are years.
            is_named = n_expected == len(expected) > 0
            if (i == 0 and body.n_labels(row)) or is_named or _names_years(rows[i:], body):
                return i
            raise InputError(
                f"line {row.line} holds values and no line above it names the columns: pass ",
                Option("no_header", True),
                " to call them V1, V2, ..., or ",
                Option("header_line", row.line),
                " if these are their names",
                line=row.line,
            )
        if candidates and not body.n_labels(row) and body.numeric and body.has_sibling(row):
            break  # a row of data whose values are all missing
        # Above a table with no numbers, only width tells a title from the header.
        filled = list(filter(None, row.cells))
        is_wide = len(filled) > len(body.used) / 2 or len(row) == len(body.used) - 1 > 1
        if not body.numeric and (n_expected > 1 or (is_wide and len(set(filled)) > (len(row) > 1))):
            return i
        if is_wide or n_expected > 1:
            candidates[i] = n_expected
    best = [i for i, n_expected in candidates.items() if n_expected == max(candidates.values())]
    return _likeliest_names(rows, sep, body, best)


def _names_years(rows: list[Row], body: Body) -> bool:
    """Is the first row a run of years, as in `country,1990,2000`, and unlike all others?"""

    def is_years(row: Row) -> bool:
        years = [row[j] for j in body.numeric if j < len(row)]
        rising = sorted(set(years))
        return all(map(_YEAR.fullmatch, years)) and years in (rising, rising[::-1])

    is_unlike = len(rows) > 3 and not any(map(is_years, rows[1:_SAMPLE_ROWS]))
    return len(body.numeric) > 1 and is_years(rows[0]) and is_unlike


def _header_below(rows: list[Row], at: int, body: Body, expected: set[str]) -> int | None:
    """Export details such as "Rows, 60" can pass for data. Look for a header a little lower."""
    above = [row.fields for row in rows[:at]]
    for i in range(at + 1, min(at + 30, len(rows) // 2)):
        if body.n_labels(rows[i]) < len(body.numeric) or rows[i].fields in above:
            continue
        is_named = len(expected) > 1 and expected <= set(map(name_key, rows[i].cells))
        if is_named or (follows_gap(rows, i) and (i == at + 1 or _is_heading(rows[i], body))):
            return i
    return None


def _likeliest_names(rows: list[Row], sep: str | None, body: Body, candidates: list[int]) -> int:
    """Choose among the rows above the data. Names come before their units and descriptions."""
    lowest = None  # the lowest row that may hold the names
    merits = {}
    is_adjacent = True
    for i in reversed(candidates):
        row = rows[i]
        filled = [row[j] for j in body.used if row[j]]
        n_words, n_values = len(set(filter(is_word, filled))), sum(map(is_value, filled))
        # Below a title, t and m are names. Below names, they are units.
        is_second = i - 1 in candidates and not follows_gap(rows, i)
        is_units = _is_units(filled) and is_second and not _is_title(rows[i - 1], row, sep)
        is_title = lowest is not None and _is_title(row, lowest, sep)
        may_name = n_words > n_values and not is_title and not is_units
        lowest = lowest or (row if may_name else None)
        # R and pandas leave the column of row names without a name.
        is_whole = len(set(filled)) >= len(body.used) - (not row[0] or len(row) < len(body.used))
        n_spoken = sum(len(cell.split()) + 3 * ("?" in cell) for cell in filled)
        merits[i] = (
            not any(row.cells[body.width + row[0].startswith("#") :]),
            may_name and is_adjacent,
            is_whole,
            may_name and not n_values,
            0 if is_whole else n_words - n_values,
            n_spoken <= 4 * len(filled),
            -i if may_name else i,
        )
        # A blank line, or a detail with a value, ends the rows that head the table.
        if (may_name and follows_gap(rows, i)) or (len(merits) > 1 and n_values >= max(n_words, 1)):
            is_adjacent = False
    return max(merits, key=merits.__getitem__, default=0)


def _is_units(cells: list[str]) -> bool:
    return sum(bool(_UNIT.fullmatch(cell)) for cell in cells) > len(cells) / 2


def _is_title(row: Row, names: Row, sep: str | None) -> bool:
    """Recognise a line such as "Results, spring", which is as wide as the names by chance."""
    filled, first = list(filter(None, row.cells)), row.fields[0]
    has_spaces = [len(each) > 1 and each.fields[1].startswith(" ") for each in (row, names)]
    is_comment = [bool(re.match(r"#(?: |$)", each.fields[0])) for each in (row, names)]
    is_sentence = sep == " " and first.istitle() and all(map(str.isalpha, row.fields))
    has_units = any(len(field) > 1 and _UNIT.fullmatch(field) for field in names.fields)
    is_detail = len(filled) == 2 and bool(_DETAIL.fullmatch(filled[0]))
    return [True, False] in (has_spaces, is_comment) or (is_sentence and not has_units) or is_detail
