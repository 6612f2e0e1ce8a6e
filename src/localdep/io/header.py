"""Find the row that names the columns, among titles, units and descriptions."""

import re
from itertools import takewhile

from localdep.io.body import Body
from localdep.io.cells import Rows, clean, is_value, is_word
from localdep.io.options import ReadOptions, is_among, name_key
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


def find_header(rows: Rows, options: ReadOptions) -> tuple[int, int]:
    """Return the index of the row of names, and that of the first row of data."""
    cells, lines = rows.cells, rows.lines
    last = [row for row in cells[-_SAMPLE_ROWS:] if not row[0].startswith("# ")]
    # The middle of a short file is clear of both titles and footnotes.
    body = Body(last[len(last) // 3 : max(len(last) * 3 // 4, len(last) - 20, 2) + 1])
    if options.header_line is None:
        at = _names_row(rows, body, {name_key(name) for name in options.expected_names})
    elif options.header_line in lines:
        at = lines.index(options.header_line)
    else:
        raise InputError(Option("header_line", options.header_line), " is empty or past the end")
    for start in range(at + 1, min(at + 1 + _MAX_HEADER_ROWS, len(cells))):
        row = cells[start]
        # The name of an index of text, and a level of years above such a name, look like data.
        is_index = names_index(cells, start) and not body.count_values(cells[start - 1])[0]
        is_level = names_index(cells, start + 1) and 0 in body.numeric and is_word(clean(row[0]))
        is_heading = _is_heading(row, body) or is_level or (is_index and not body.has_sibling(row))
        # A dash is the unit of a quantity that has none.
        is_heading |= len(row) > 1 and set(row) == {"-"} and "-" not in options.zero_values
        if is_among(lines[start], options.keep_lines) or not is_heading:
            return at, start
    return at, at + 1


def names_index(cells: list[list[str]], i: int) -> bool:
    """Is row `i` where pandas names the index, as `Date,,` does below two levels of names?"""
    if not 2 <= i < len(cells) - 1:
        return False
    *levels, row = ([clean(cell) for cell in each] for each in cells[i - 2 : i + 1])
    names = list(takewhile(is_word, row))
    return (
        0 < len(names) < len(row)
        and not any(row[len(names) :])
        and all(len(level) == len(row) and any(level[len(names) :]) for level in levels)
        and not _is_units(names)
        # A row of units is a level only if a word such as "unit" names it.
        and (bool(re.match(r"\w{4}", levels[1][0])) or not _is_units(levels[1]))
    )


def _is_heading(raw: list[str], body: Body) -> bool:
    """Does a row have words where the data have values, and none of the data's labels?"""
    row = [clean(cell) for cell in raw]
    n_values, n_labels = body.count_values(row)
    # Units are often given for some columns only, and a dimensionless one is 1.
    n_values -= row.count("1") if n_labels else 0
    return n_labels > max(n_values, 0) and not body.has_sibling(row)


def _names_row(rows: Rows, body: Body, expected: set[str]) -> int:
    cells, lines = rows.cells, rows.lines
    candidates: dict[int, int] = {}  # how many of the expected names each holds
    for i, raw in enumerate(cells[:_HEADER_WITHIN]):
        row = [clean(cell) for cell in raw]
        n_expected = len(expected.intersection(map(name_key, row))) if expected else 0
        n_values, n_labels = body.count_values(row)
        if n_values > len(body.numeric) / 2:
            if (later := _header_below(cells, lines, i, body, expected)) is not None:
                candidates[later] = len(expected) + 1
            if candidates:
                break
            # Values can name columns too: a word among them tells, or the user, or a run of years.
            is_named = n_expected == len(expected) > 0
            if (i == 0 and n_labels) or is_named or _names_periods(cells[i:], body):
                return i
            raise InputError(
                f"line {lines[i]} holds values and no line above it names the columns: pass ",
                Option("no_header", True),
                " to call them V1, V2, ..., or ",
                Option("header_line", lines[i]),
                " if these are their names",
                line=lines[i],
            )
        if candidates and not n_labels and body.numeric and body.has_sibling(row):
            break  # a row of data whose values are all missing
        # Above a table with no numbers, only width tells a title from the header.
        filled = set(filter(None, row))
        is_wide = sum(map(bool, row)) > len(body.used) / 2 or len(row) == len(body.used) - 1 > 1
        if not body.numeric and (n_expected > 1 or (is_wide and len(filled) > (len(row) > 1))):
            return i
        if is_wide or n_expected > 1:
            candidates[i] = n_expected
    if not candidates:
        return 0
    best = [i for i, n_expected in candidates.items() if n_expected == max(candidates.values())]
    return _likeliest_names(rows, best, body)


def _names_periods(cells: list[list[str]], body: Body) -> bool:
    """Is the first row a run of years, as in `country,1990,2000`, and unlike all others?"""

    def is_years(row: list[str]) -> bool:
        years = [clean(row[j]) for j in body.numeric if j < len(row)]
        rising = sorted(set(years))
        return all(map(_YEAR.fullmatch, years)) and years in (rising, rising[::-1])

    others = cells[1:_SAMPLE_ROWS]
    is_unlike = len(others) > 2 and not any(map(is_years, others))
    return len(body.numeric) > 1 and is_years(cells[0]) and is_unlike


def _header_below(
    cells: list[list[str]], lines: list[int], at: int, body: Body, expected: set[str]
) -> int | None:
    """Export details such as "Rows, 60" can pass for data. Look for a header a little lower."""
    for i in range(at + 1, min(at + 30, len(cells) // 2)):
        row = [clean(cell) for cell in cells[i]]
        if body.count_values(row)[1] < len(body.numeric) or cells[i] in cells[:at]:
            continue
        is_named = len(expected) > 1 and expected <= set(map(name_key, row))
        follows_gap = lines[i] > lines[i - 1] + 1
        if is_named or (follows_gap and (i == at + 1 or _is_heading(row, body))):
            return i
    return None


def _likeliest_names(rows: Rows, candidates: list[int], body: Body) -> int:
    """Choose among the rows above the data. Names come before their units and descriptions."""
    lowest = None  # the lowest row that may hold the names
    merits = {}
    is_adjacent = True
    for i in reversed(candidates):
        row = [clean(cell) for cell in rows.cells[i]]
        filled = [row[j] for j in body.used if j < len(row) and row[j]]
        n_words, n_values = len(set(filter(is_word, filled))), sum(map(is_value, filled))
        # Below a title, t and m are names. Below names, they are units.
        is_units = _is_units(filled) and _follows_names(rows, i, candidates)
        is_title = lowest is not None and _is_title(rows.cells[i], lowest, rows.sep)
        may_name = n_words > n_values and not is_title and not is_units
        lowest = lowest or (rows.cells[i] if may_name else None)
        # R and pandas leave the column of row names without a name.
        is_whole = len(set(filled)) >= len(body.used) - (not row[0] or len(row) < len(body.used))
        n_spoken = sum(len(cell.split()) + 3 * ("?" in cell) for cell in filled)
        merits[i] = (
            not any(row[body.width + row[0].startswith("#") :]),
            may_name and is_adjacent,
            is_whole,
            may_name and not n_values,
            0 if is_whole else n_words - n_values,
            n_spoken <= 4 * len(filled),
            -i if may_name else i,
        )
        # A blank line, or a detail with a value, ends the rows that head the table.
        follows_gap = i > 0 and rows.lines[i] > rows.lines[i - 1] + 1
        if (may_name and follows_gap) or (len(merits) > 1 and n_values >= max(n_words, 1)):
            is_adjacent = False
    return max(merits, key=merits.__getitem__)


def _is_units(cells: list[str]) -> bool:
    return sum(bool(_UNIT.fullmatch(cell)) for cell in cells) > len(cells) / 2


def _follows_names(rows: Rows, i: int, candidates: list[int]) -> bool:
    is_next = i - 1 in candidates and rows.lines[i] == rows.lines[i - 1] + 1
    return is_next and not _is_title(rows.cells[i - 1], rows.cells[i], rows.sep)


def _is_title(row: list[str], lowest: list[str], sep: str | None) -> bool:
    """Recognise a line such as "Results, spring", which is as wide as the table by chance."""
    filled = [cell for cell in map(clean, row) if cell]
    has_spaces = [len(each) > 1 and each[1].startswith(" ") for each in (row, lowest)]
    is_comment = [bool(re.match(r"#(?: |$)", each[0])) for each in (row, lowest)]
    is_sentence = sep == " " and row[0].istitle() and all(cell.isalpha() for cell in row)
    return (
        [True, False] in (has_spaces, is_comment)
        or (is_sentence and not any(len(cell) > 1 and _UNIT.fullmatch(cell) for cell in lowest))
        or (len(filled) == 2 and bool(_DETAIL.fullmatch(filled[0])))
    )
