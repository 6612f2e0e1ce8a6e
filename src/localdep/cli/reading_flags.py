"""The flags that stand for the options of `read_table`."""

import argparse
import re
from functools import partial
from typing import Any

_SEPARATORS = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}
_DECIMAL_MARKS = {"point": ".", ".": ".", "comma": ",", ",": ","}


def add_reading(parser: argparse.ArgumentParser) -> None:
    """Add the flags that say how the file is to be read."""
    group = parser.add_argument_group(
        "reading the file", "Rarely needed: where a file is unclear, the message names the option."
    )
    group.add_argument("--encoding", metavar="NAME", help="such as utf-8, cp1252 or cp1251")
    group.add_argument(
        "--sep", type=_separator, help="the field separator: one character, `tab` or `space`"
    )
    group.add_argument("--sheet", help="the name or the number of a workbook's sheet")
    header = group.add_mutually_exclusive_group()
    header.add_argument("--header-line", type=count, metavar="N", help="the line with the names")
    header.add_argument("--no-header", action="store_true", help="call the columns V1, V2, ...")
    add_lines = partial(group.add_argument, type=_line_ranges, action="extend", metavar="LINES")
    add_lines("--skip-lines", help="lines to leave out, such as 2,90-92")
    add_lines(
        "--keep-lines", help="lines that are data, although they look like units or a summary"
    )
    group.add_argument(
        "--decimal", type=_decimal_mark, metavar="{point,comma}", help="the decimal mark"
    )
    group.add_argument(
        "--date-order", choices=("dmy", "mdy", "ymd"), help="the order of day, month and year"
    )
    group.add_argument(
        "--first-year", type=count, metavar="YEAR", help="the earliest year that two digits mean"
    )
    for flag, meaning in (
        ("--na-values", "a further spelling of a missing value"),
        ("--keep-values", "a label that is not missing, such as NA for North America"),
        ("--zero-values", "text that stands for 0 among numbers, such as - in accounts"),
    ):
        text = f"{meaning}; may be repeated"
        group.add_argument(flag, type=str.strip, action="append", metavar="TEXT", help=text)
    group.add_argument(
        "--order",
        type=_levels,
        action="append",
        default=[],
        metavar="COLUMN=LOW,...,HIGH",
        help="put a column of text in order; may be repeated",
    )


def reading_options(args: argparse.Namespace) -> dict[str, Any]:
    """Return the keywords of `read_table` that have a flag of the same name."""
    layout = ("encoding", "sep", "sheet", "header_line", "no_header", "skip_lines", "keep_lines")
    cells = ("decimal", "date_order", "first_year", "na_values", "keep_values", "zero_values")
    return {name: getattr(args, name) for name in layout + cells} | {"order": dict(args.order)}


def count(text: str) -> int:
    """Convert the value of a flag to a whole number above 0."""
    if not re.fullmatch(r"0*[1-9](?:_?\d){0,17}", text):
        raise argparse.ArgumentTypeError(f"expected a whole number above 0, not {text!r}")
    return int(text)


def _separator(text: str) -> str:
    separator = _SEPARATORS.get(text.lower(), text)
    if len(separator) != 1 or separator in '"\r\n':
        raise argparse.ArgumentTypeError(f"expected one character, tab or space, not {text!r}")
    return separator


def _decimal_mark(text: str) -> str:
    if text not in _DECIMAL_MARKS:
        raise argparse.ArgumentTypeError(f"expected point or comma, not {text!r}")
    return _DECIMAL_MARKS[text]


def _line_ranges(text: str) -> list[range]:
    ranges = []
    for part in text.split(","):
        match = re.fullmatch(r" *(\d+)(?:-(\d+))? *", part)
        if not match or not 0 < int(match[1]) <= int(match[2] or match[1]):
            raise argparse.ArgumentTypeError(f"expected lines such as 2,90-92, not {text!r}")
        ranges.append(range(int(match[1]), int(match[2] or match[1]) + 1))
    return ranges


def _levels(text: str) -> tuple[str, tuple[str, ...]]:
    name, _, listed = text.partition("=")
    levels = tuple(level.strip() for level in listed.split(","))
    if not name or len(levels) < 2 or len(set(levels)) < len(levels):
        raise argparse.ArgumentTypeError(
            f"expected a column and its distinct levels, such as size=small,large, not {text!r}"
        )
    return name, levels
