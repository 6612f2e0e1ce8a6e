"""How the value of each flag is read. One without a default here keeps the library's default."""

import re
from argparse import ArgumentTypeError, BooleanOptionalAction
from collections.abc import Callable
from contextlib import suppress
from typing import Any

_SEPARATORS = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}
_DECIMAL_MARKS = {"point": ".", ".": ".", "comma": ",", ",": ","}


def _whole(least: int, *words: str) -> Callable[[str], int | str]:
    """Make a reader of whole numbers from `least` up, and of these words."""

    def read(text: str) -> int | str:
        if text in words:
            return text
        if re.fullmatch(r"\d(?:_?\d){0,17}", text) and int(text) >= least:
            return int(text)
        others = f"; or one of: {', '.join(words)}" if words else ""
        raise ArgumentTypeError(f"expected a whole number, {least} or more, not {text!r}{others}")

    return read


def _fraction(text: str) -> float:
    with suppress(ValueError):
        if 0 < float(text) < 1:
            return float(text)
    raise ArgumentTypeError(f"expected a number between 0 and 1, not {text!r}")


def _strength(text: str) -> float:
    return 0.0 if re.fullmatch(r"0+\.?0*", text) else _fraction(text)


def _separator(text: str) -> str:
    separator = _SEPARATORS.get(text.lower(), text)
    if len(separator) != 1 or separator in '"\r\n':
        raise ArgumentTypeError(f"expected one character, tab or space, not {text!r}")
    return separator


def _decimal_mark(text: str) -> str:
    if text not in _DECIMAL_MARKS:
        raise ArgumentTypeError(f"expected point or comma, not {text!r}")
    return _DECIMAL_MARKS[text]


def _line_ranges(text: str) -> list[range]:
    ranges = []
    for part in text.split(","):
        match = re.fullmatch(r" *(\d+)(?:-(\d+))? *", part)
        if not match or not 0 < int(match[1]) <= int(match[2] or match[1]):
            raise ArgumentTypeError(f"expected lines such as 2,90-92, not {text!r}")
        ranges.append(range(int(match[1]), int(match[2] or match[1]) + 1))
    return ranges


def _levels(text: str) -> tuple[str, tuple[str, ...]]:
    name, _, listed = text.partition("=")
    levels = tuple(level.strip() for level in listed.split(","))
    if not name or len(levels) < 2 or len(set(levels)) < len(levels):
        raise ArgumentTypeError(
            f"expected a column and its distinct levels, such as size=small,large, not {text!r}"
        )
    return name, levels


_REPEATED: dict[str, Any] = {"action": "append", "default": []}
# The arguments of argparse's add_argument, under a flag's name or else its whole usage.
READ_AS: dict[str, dict[str, Any]] = {
    "n": {"type": _whole(1)},
    "--alpha": {"type": _fraction, "default": 0.05},
    "--by": _REPEATED,
    "--confidence-band": {"type": _fraction, "const": 0.95},
    "--correction": {"type": str.lower, "default": "holm"},
    "--decimal": {"type": _decimal_mark, "choices": None},
    "--first-year": {"type": _whole(1)},
    "--given": _REPEATED,
    "--grid": {"type": _whole(1, "auto", "balanced", "full"), "choices": None},
    "--header-line": {"type": _whole(1)},
    "--keep-lines": {"type": _line_ranges, "action": "extend", "default": []},
    "--keep-values": _REPEATED | {"type": str.strip},
    "--limit": {"type": int},
    "--max-rows": {"type": _whole(1), "default": 50},
    "--min-strength": {"type": _strength},
    "--n-jobs": {"type": int, "default": -1},
    "--n-resamples": {"type": _whole(0, "auto")},
    "--na-values": _REPEATED | {"type": str.strip},
    "--nan-policy": {"default": "omit"},
    "--nominal": _REPEATED | {"const": True},
    "--order": _REPEATED | {"type": _levels},
    "--output FILE.npz": {"required": True},
    "--output FOLDER": {"default": "demo-output"},
    "--progress": {"action": BooleanOptionalAction},
    "--random-state": {"type": int},
    "--sep": {"type": _separator},
    "--skip-lines": {"type": _line_ranges, "action": "extend", "default": []},
    "--top": {"type": _whole(0)},
    "--zero-values": _REPEATED | {"type": str.strip},
}
