"""What the user can say about a file that the file does not say itself."""

import os
import re
import unicodedata
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields
from numbers import Integral
from typing import Any

from localdep.runtime.errors import InputError, Option


@dataclass(frozen=True)
class ReadOptions:
    """The keywords of `read_table`, checked. None means "work it out from the file"."""

    encoding: str | None = None
    sep: str | None = None
    sheet: str | int | None = None
    header_line: int | None = None
    no_header: bool = False
    skip_lines: tuple[range, ...] = ()
    keep_lines: tuple[range, ...] = ()
    decimal: str | None = None
    date_order: str | None = None
    first_year: int | None = None
    #: The further spellings of a missing value, by column name; under None, for every column.
    na_values: Mapping[str | None, tuple[str, ...]] = field(default_factory=dict)
    keep_values: tuple[str, ...] = ()
    zero_values: tuple[str, ...] = ()
    #: The levels of text columns, lowest first, by column name.
    order: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    #: Column names that the user typed. They help to find the header and the code page.
    expected_names: tuple[str, ...] = ()

    @classmethod
    def checked(cls, arguments: Mapping[str, Any]) -> "ReadOptions":
        """Pick the options from the arguments of `read_table`, and check them."""
        given = {each.name: arguments[each.name] for each in fields(cls)}
        if given["sep"] == r"\s+":  # as pandas spells it
            given["sep"] = " "
        sep, sheet, year = given["sep"], given["sheet"], given["first_year"]
        for name, is_valid, expected in (
            ("encoding", isinstance(given["encoding"], str), "a name such as 'cp1252'"),
            (
                "sep",
                isinstance(sep, str) and len(sep) == 1 and sep not in '"\r\n\0',
                "one character",
            ),
            ("sheet", isinstance(sheet, str) or _is_count(sheet), "a name, or a number from 1"),
            ("header_line", _is_count(given["header_line"]), "a line number, counted from 1"),
            ("decimal", given["decimal"] in (".", ","), "'.' or ','"),
            ("date_order", given["date_order"] in ("dmy", "mdy", "ymd"), "'dmy', 'mdy' or 'ymd'"),
            ("first_year", _is_count(year) and 1000 <= year <= 9000, "a year such as 1930"),
            ("order", isinstance(given["order"], Mapping), "a dict of each column's levels"),
        ):
            if given[name] is not None and not is_valid:
                raise InputError(Option(name, given[name]), f" must be {expected}")
        if given["no_header"] and given["header_line"]:
            raise InputError(
                "pass either ", Option("no_header", True), " or ", Option("header_line")
            )
        codes = given["na_values"]
        given["na_values"] = (
            {str(name): texts(each) for name, each in codes.items()}
            if isinstance(codes, Mapping)
            else {None: texts(codes)}
        )
        given |= {name: texts(given[name]) for name in ("keep_values", "zero_values")}
        given["order"] = {str(name): texts(each) for name, each in (given["order"] or {}).items()}
        for name, levels in given["order"].items():
            if len(levels) < 2 or len(set(levels)) < len(levels):
                raise InputError(
                    Option("order"), f" needs two or more distinct levels for {name!r}"
                )
        for name in ("skip_lines", "keep_lines"):
            given[name] = _line_ranges(name, given[name])
        return cls(**given)


def as_list(given: Any) -> list[Any]:
    """Return the items of an option that takes none, one or several."""
    if isinstance(given, Iterable) and not isinstance(given, str | bytes | os.PathLike):
        return list(given)
    return [] if given is None else [given]


def texts(given: Any) -> tuple[str, ...]:
    """Return the items of an option as they would stand in a file."""
    return tuple(str(item).strip() for item in as_list(given))


def is_among(line: int, ranges: tuple[range, ...]) -> bool:
    """Say whether a line is one of those that an option lists."""
    return any(line in span for span in ranges)


def name_key(name: str) -> str:
    """Reduce a column name to what stays the same across case, spacing and a comment's #."""
    folded = unicodedata.normalize("NFKC", name).casefold()
    return re.sub(r"[\s_]+", " ", folded).strip().lstrip("# ")


def _is_count(value: Any) -> bool:
    return isinstance(value, Integral) and not isinstance(value, bool) and int(value) >= 1


def _line_ranges(name: str, given: Any) -> tuple[range, ...]:
    items = [given] if isinstance(given, range) else as_list(given)
    if not all(isinstance(item, range) or _is_count(item) for item in items):
        raise InputError(Option(name), " takes line numbers, counted from 1, or ranges of them")
    return tuple(item if isinstance(item, range) else range(item, item + 1) for item in items)
