"""Split text into rows and fields."""

import csv
import re
from collections import Counter
from collections.abc import Iterator

from localdep.io.cells import Rows, clean, is_value
from localdep.runtime.errors import InputError

_SEPARATORS = ("\t", ";", "|", ",")
_SAMPLE_LINES, _SAMPLE_FIELDS = 100, 20
_SPACED_FIELD = re.compile(r'"((?:[^"\\]|\\.|"")*)"(?![^ \t])|([^ \t]+)')


def split_text(text: str, sep: str | None, notes: list[str]) -> Rows:
    """Split a file at its separator, which is detected unless given."""
    text = text.replace("\0", "").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")
    lines = text.split("\n")
    if declared := re.fullmatch(r'"?sep=(.)"?[,; \t]*', lines[0], re.IGNORECASE):
        sep, lines[0] = sep or declared[1], ""
    # The default limit would blame a long text, or hide an unclosed quote.
    old_limit = csv.field_size_limit(2**31 - 1)
    try:
        sep = sep or _detect_separator(lines)
        cells, starts = [], []
        start = 0
        for fields, stop in _records(lines, sep):
            if stop > start + 1:
                _check_quotes(lines[start:stop], start + 1, sep, len(fields), notes)
            cells.append(fields)
            starts.append(start + 1)
            start = stop
    finally:
        csv.field_size_limit(old_limit)
    return Rows(cells, starts, sep)


def _records(lines: list[str], sep: str, strict: bool = False) -> Iterator[tuple[list[str], int]]:
    """Yield each record's fields and the number of its last line."""
    if sep == " ":
        for number, line in enumerate(lines, start=1):
            yield [quoted or bare for quoted, bare in _SPACED_FIELD.findall(line)], number
        return
    reader = csv.reader(
        (line + "\n" for line in lines), delimiter=sep, skipinitialspace=True, strict=strict
    )
    for fields in reader:
        yield fields, reader.line_num


def _check_quotes(lines: list[str], first: int, sep: str, width: int, notes: list[str]) -> None:
    """Make sure that a record of several lines is not a stray quote swallowing rows."""
    try:
        list(_records(lines, sep, strict=True))
    except csv.Error:
        raise InputError(
            f'line {first} opens a quote (") that is not closed, which would swallow the lines '
            "after it: close or remove the quote"
        ) from None
    if width > 1 and all(line.count(sep) >= width - 1 for line in lines):
        notes.append(
            f"lines {first}-{first + len(lines) - 1} were read as one row, as a quoted text "
            "spans them; remove the quotes if they are separate rows"
        )


def _detect_separator(lines: list[str]) -> str:
    """Choose the separator that cuts the most text into numbers and dates, in even rows."""
    # The end of a file is in the table even where a long preamble is not.
    head, tail = lines[:_SAMPLE_LINES], lines[_SAMPLE_LINES:][-_SAMPLE_LINES:]
    sample = [line for line in head + tail if line.strip() and not line.startswith("# ")]
    tables = {sep: _even_rows(sample, sep) for sep in _SEPARATORS}
    # Spaces occur inside fields. They compete only with commas that may be decimal commas.
    regular = {sep for sep, rows in tables.items() if len(rows) > len(sample) / 2}
    loose_commas = sum(bool(re.search(r"(?<!\d),|,(?!\d)", line)) for line in sample)
    if not regular or (regular == {","} and loose_commas < len(sample) / 2):
        tables[" "] = _even_rows(sample, " ")

    def merit(sep: str) -> tuple[float, int]:
        rows = tables[sep]
        in_values = 0.0
        for row in rows:
            fields = row[:_SAMPLE_FIELDS]
            found = sum(len(field) for field in map(clean, fields) if is_value(field))
            in_values += found * len(row) / len(fields)
        return in_values, len(rows)

    best = max(tables, key=merit)
    return best if tables[best] else ","


def _even_rows(sample: list[str], sep: str) -> list[list[str]]:
    """Return the lines that have the commonest number of fields, if that is two or more."""
    rows = [next(_records([line], sep))[0] for line in sample]
    widths = Counter(len(row) for row in rows if len(row) > 1)
    width = max(widths, key=lambda width: (widths[width], width), default=0)
    return [row for row in rows if len(row) == width]
