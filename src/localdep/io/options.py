"""What the user can say about a file that the file does not say itself."""

import os
import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping
from itertools import chain
from numbers import Integral
from typing import Any

from localdep.runtime.errors import InputError, Option

_SEP = re.compile(r'[^"\r\n\0]|\\s\+')
_CHECKS: dict[str, tuple[Callable[[Any], Any], str]] = {
    "encoding": (lambda x: isinstance(x, str), "a name such as 'cp1252'"),
    "sep": (lambda x: isinstance(x, str) and _SEP.fullmatch(x), "one character"),
    "sheet": (lambda x: isinstance(x, str) or _is_count(x), "a name, or a number from 1"),
    "header_line": (lambda x: _is_count(x), "a line number, counted from 1"),
    "decimal": (lambda x: x in (".", ","), "'.' or ','"),
    "date_order": (lambda x: x in ("dmy", "mdy", "ymd"), "'dmy', 'mdy' or 'ymd'"),
    "first_year": (lambda x: _is_count(x) and 1000 <= x <= 9000, "a year such as 1930"),
    "order": (lambda x: isinstance(x, Mapping), "a dict of each column's levels"),
}


class Lines:
    """The lines that an option lists, singly or in ranges."""

    def __init__(self, option: str, given: Any) -> None:
        items = [given] if isinstance(given, range) else _as_list(given)
        if not all(isinstance(item, range) or _is_count(item) for item in items):
            problem = " takes line numbers, counted from 1, or ranges of them"
            raise InputError(Option(option), problem)
        self.ranges = [each if isinstance(each, range) else range(each, each + 1) for each in items]

    def __contains__(self, line: int) -> bool:
        return any(line in span for span in self.ranges)


class ReadOptions:
    """The keywords of `read_table`, checked. None means "work it out from the file"."""

    def __init__(self, **given: Any) -> None:
        for name, (is_valid, expected) in _CHECKS.items():
            if (value := given.get(name)) is not None and not is_valid(value):
                raise InputError(Option(name, value), f" must be {expected}")
        self.encoding, self.sheet = given.get("encoding"), given.get("sheet")
        self.sep = " " if given.get("sep") == r"\s+" else given.get("sep")  # as pandas spells it
        self.decimal = given.get("decimal")
        self.date_order, self.first_year = given.get("date_order"), given.get("first_year")
        self.header_line, self.no_header = given.get("header_line"), given.get("no_header")
        if self.no_header and self.header_line:
            either = "pass either ", Option("no_header", True)
            raise InputError(*either, " or ", Option("header_line"))
        self.skip_lines = Lines("skip_lines", given.get("skip_lines"))
        self.keep_lines = Lines("keep_lines", given.get("keep_lines"))
        self.keep_values = _texts(given.get("keep_values"))
        self.zero_values = _texts(given.get("zero_values"))

        codes = given.get("na_values")
        by_column = codes if isinstance(codes, Mapping) else {}
        #: The further spellings of a missing value: in every column, by column, and all together.
        self.common_codes = [] if codes is by_column else _texts(codes)
        self.own_codes = {str(name): _texts(each) for name, each in by_column.items()}
        self.all_codes = [*self.common_codes, *chain(*self.own_codes.values())]
        self.order = {str(name): _texts(each) for name, each in (given.get("order") or {}).items()}
        for name, levels in self.order.items():
            if len(levels) < 2 or len(set(levels)) < len(levels):
                problem = f" needs two or more distinct levels for {name!r}"
                raise InputError(Option("order"), problem)

        wanted = [...] if given.get("columns") is None else _as_list(given["columns"])
        self.columns = [str(name) for name in wanted if name is not ...]
        self.takes_all = len(self.columns) < len(wanted)
        self.exclude = list(map(str, _as_list(given.get("exclude"))))
        self.labels = list(map(str, _as_list(given.get("labels"))))
        #: The keys of the names that the user typed, which help to find header and code page.
        self.expected_names = set(map(name_key, self.columns + self.exclude + self.labels))


def name_key(name: str) -> str:
    """Reduce a column name to what stays the same across case, spacing and a comment's #."""
    folded = unicodedata.normalize("NFKC", name).casefold()
    return re.sub(r"[\s_]+", " ", folded).strip().lstrip("# ")


def _as_list(given: Any) -> list[Any]:
    """Return the items of an option that takes none, one or several."""
    if isinstance(given, Iterable) and not isinstance(given, str | bytes | os.PathLike):
        return list(given)
    return [] if given is None else [given]


def _texts(given: Any) -> list[str]:
    """Return the items of an option as they would stand in a file."""
    return [str(item).strip() for item in _as_list(given)]


def _is_count(value: Any) -> bool:
    return isinstance(value, Integral) and not isinstance(value, bool) and int(value) >= 1
