"""Split text into rows and fields."""

import csv
import re
from collections import Counter
from contextlib import ExitStack

from localdep.io.cells import clean
from localdep.io.limits import MAX_OBJECT_CELLS, check_shape
from localdep.io.notes import Notes
from localdep.io.rows import Row, is_value, is_word
from localdep.runtime.errors import InputError, listing

_SEPARATORS = ("\t", ";", "|", ",")
_SAMPLE_LINES, _SAMPLE_CHARACTERS, _SAMPLE_FIELDS = 100, 2**20, 20
_QUOTED = re.compile(r'"[^"]*"')
_SPACED_FIELD = re.compile(r'"((?:[^"\\]|\\.|"")*)"(?![^ \t])|([^ \t]+)')


def lines_of(data: bytes) -> list[str]:
    """Split UTF-8 at any kind of line end."""
    text = data.decode("utf-8-sig").replace("\0", "").rstrip("\x1a")
    return text.replace("\r\n", "\n").replace("\r", "\n").split("\n")


def split_lines(lines: list[str], sep: str | None, notes: Notes) -> tuple[list[Row], str]:
    """Split each line at the separator, which is detected unless given. Return it too."""
    if declared := re.fullmatch(r'"?sep=([^"])"?[,; \t]*', lines[0], re.IGNORECASE):
        sep, lines = sep or declared[1], ["", *lines[1:]]
    with ExitStack() as on_exit:
        # The default limit on a field would blame a long text, or hide an unclosed quote.
        on_exit.callback(csv.field_size_limit, csv.field_size_limit(2**31 - 1))
        sample = _sample(lines)
        sep = sep or _detect_separator(sample)
        width = _commonest_width([_fields(line, sep) for line in sample])
        check_shape(len(lines), width, MAX_OBJECT_CELLS)
        rows, literal, stop = [], [], 0
        for at, line in enumerate(lines):
            if at < stop or not line:
                continue
            fields = _fields(line, sep)
            if fields and fields[-1].endswith("\n"):
                fields, stop = _after_open_quote(lines, at, sep, width, notes)
                literal += [at + 1] * (stop == at + 1)
            rows.append(Row(at + 1, fields))
    if literal:
        note = f'line {listing(literal)}: took a quote (") that is not closed as part of the text'
        notes.add(note)
    return rows, sep


def _fields(line: str, sep: str) -> list[str]:
    """Split one line. If it leaves a quote open, the last field ends in a line break."""
    if sep == " ":
        return [quoted or bare for quoted, bare in _SPACED_FIELD.findall(line)]
    if '"' not in line:
        return line.split(sep)
    return next(csv.reader([line + "\n"], delimiter=sep, skipinitialspace=True))


def _after_open_quote(
    lines: list[str], at: int, sep: str, width: int, notes: Notes
) -> tuple[list[str], int]:
    """Return the record that starts at a line with an open quote, and the line after it.

    Either a text spans several lines, or a stray quote would swallow the rows that follow.
    """
    *closed, opened = _fields(lines[at], sep)
    stray, *after = opened[:-1].split(sep)
    literal = [*closed, f'"{stray}', *after]
    is_row = len(literal) == width and not is_value(stray)
    following = next(filter(None, lines[at + 1 : at + 4]), "")
    if is_row and _look_alike(literal, _fields(following, sep)):
        return literal, at + 1
    rest = (lines[i] + "\n" for i in range(at, len(lines)))
    reader = csv.reader(rest, delimiter=sep, skipinitialspace=True, strict=True)
    try:
        fields = next(reader)
    except csv.Error:
        if is_row:
            return literal, at + 1
        raise InputError(
            f'line {at + 1} opens a quote (") that is not closed, which would swallow the lines '
            "after it: close or remove the quote",
            line=at + 1,
        ) from None
    stop = at + reader.line_num
    if width > 1 and all(line.count(sep) >= width - 1 for line in lines[at:stop]):
        notes.add(
            f"lines {at + 1}-{stop} were read as one row, as a quoted text spans them; remove the "
            "quotes if they are separate rows",
            line=at + 1,
        )
    return fields, stop


def _look_alike(row: list[str], other: list[str]) -> bool:
    """Do two rows have the same width, and values in the same places?"""
    pairs = zip(row[:_SAMPLE_FIELDS], other, strict=False)
    beside = [theirs for ours, theirs in pairs if is_value(ours)]
    return len(row) == len(other) and any(map(is_value, beside)) and not any(map(is_word, beside))


def _sample(lines: list[str]) -> list[str]:
    """Return lines from both ends: the end is in the table even where a long preamble is not."""
    sample = []
    for end in (lines[:_SAMPLE_LINES], lines[_SAMPLE_LINES:][-_SAMPLE_LINES:]):
        filled = [line for line in end if line.strip() and not line.startswith("# ")]
        longest = max(map(len, filled), default=1)
        sample += filled[: max(5, _SAMPLE_CHARACTERS // longest)]
    return sample


def _detect_separator(sample: list[str]) -> str:
    """Choose the separator that suits header and rows alike, and cuts the most into values."""
    trials = {sep: _Trial(sample, sep) for sep in (*_SEPARATORS, " ")}
    spaces, commas = trials[" "], trials[","]
    # Spaces occur inside fields. They compete only with commas that may be decimal commas.
    unquoted = [_QUOTED.sub("q", line) for line in sample]
    n_loose = sum(bool(re.search(r"(?<!\d),|,(?!\d)", line)) for line in unquoted)
    has_header = commas.has_header and len(commas.even) >= len(spaces.even)
    is_whole = len(commas.even) == len(sample) > len(spaces.even)
    if any(trials[sep].is_regular for sep in "\t;|") or (
        commas.is_regular and (n_loose >= len(sample) / 2 or has_header or is_whole)
    ):
        del trials[" "]
    possible = [sep for sep, trial in trials.items() if trial.even]
    return max(possible, key=lambda sep: trials[sep].merit(), default=",")


class _Trial:
    """Some lines, split at one separator."""

    def __init__(self, sample: list[str], sep: str) -> None:
        rows = [_fields(line, sep) for line in sample]
        width = _commonest_width(rows)
        #: The rows that have the commonest number of fields.
        self.even = [row for row in rows if len(row) == width > 0]
        n_split = sum(sep in _QUOTED.sub("", line) for line in sample)
        self.is_regular = min(len(self.even), n_split) > len(sample) / 2
        above = _line_above_data(rows, width) if self.even else []
        # A header may lack the field above row names, or differ by a separator at the end.
        self.has_header = above is not None and len(above) > 1 and abs(len(above) - width) <= 1
        self._suits_top = above is None or self.has_header

    def merit(self) -> tuple[bool, float, int]:
        in_values = 0.0
        for row in self.even:
            fields = row[:_SAMPLE_FIELDS]
            found = sum(len(field) for field in map(clean, fields) if is_value(field))
            in_values += found * len(row) / len(fields)
        return self._suits_top and self.is_regular and in_values > 0, in_values, len(self.even)


def _line_above_data(rows: list[list[str]], width: int) -> list[str] | None:
    """Return the line above the first one that has values where a typical row has them."""
    even = [row for row in rows if len(row) == width]
    typical = even[len(even) // 2][:_SAMPLE_FIELDS]
    places = [j for j, field in enumerate(typical) if is_value(field)]
    for i, row in enumerate(rows):
        if len(row) == width and not any(is_word(row[j]) for j in places):
            if i:
                return rows[i - 1]
            # The file has no header, or one of years, unless this line is a title by itself.
            return None if len(rows) == 1 or len(rows[1]) == width else []
    return None


def _commonest_width(rows: list[list[str]]) -> int:
    """Return the commonest number of fields among the rows that have two or more, or else 0."""
    widths = Counter(len(row) for row in rows if len(row) > 1)
    return max(widths, key=lambda width: (widths[width], width), default=0)
