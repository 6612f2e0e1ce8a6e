"""Names, shares and p-values as short text."""

import re
from collections.abc import Hashable, Iterable, Sequence
from difflib import get_close_matches
from numbers import Integral

import numpy as np


def format_name(name: Hashable) -> str:
    """Name a column in a sentence, where a bare position would read as a data value."""
    return f"column {name}" if isinstance(name, Integral) else printable(str(name))


def wrapped(text: str, width: int) -> str:
    """Break text into lines at spaces, and inside a long name after its punctuation."""
    lines = [""]
    for word in text.split(" "):
        pieces = re.findall(rf"[^_./-]{{0,{width - 1}}}.?", word) if len(word) > width else [word]
        for place, piece in enumerate(pieces):
            joined = f"{lines[-1]} {piece}" if lines[-1] and not place else lines[-1] + piece
            lines[-1:] = [joined] if len(joined) <= width else [lines[-1], piece]
    return "\n".join(lines)


def folded(name: Hashable, width: int = 44) -> str:
    """Return a column's name as typed, on up to three lines if it is longer than `width`."""
    text = format_name(name)
    lines = wrapped(text, width).split("\n") if len(text) > width else [text]
    return "\n".join([lines[0], f"{lines[1]}…", lines[-1]] if len(lines) > 3 else lines)


def shortened_apart(names: Sequence[Hashable], width: int = 32) -> list[str]:
    """Shorten names to `width`. Those that would then look alike keep the part that differs."""
    labels = [shortened(name, width) for name in names]
    for label in {label for label in labels if labels.count(label) > 1}:
        alike = {i: printable(str(names[i])) for i, other in enumerate(labels) if other == label}
        agree = [len(set(letters)) == 1 for letters in zip(*alike.values(), strict=False)]
        start = [*agree, False].index(False) - width // 4
        for i, text in alike.items() if start > width // 4 else ():
            labels[i] = f"{text[: width // 4]}…{text[start : start + width * 3 // 4 - 2]}…"
    return labels


def shortened(value: object, width: int = 24) -> str:
    """Return a label on one line, without its middle if it is longer than `width`."""
    text = printable(str(value))
    if len(text) <= width:
        return text
    tail = (width - 1) // 2
    return f"{text[: width - 1 - tail]}…{text[-tail:]}"


def format_pvalue(pvalue: float, alpha: float) -> str:
    """Write a p-value to two digits, or more if rounding would carry it across ``alpha``.

    Examples
    --------
    >>> format_pvalue(0.012345, 0.05), format_pvalue(0.05004, 0.05)
    ('0.012', '0.05004')
    """
    texts = (f"{pvalue:.{digits}g}" for digits in range(2, 18))
    return next(text for text in texts if (float(text) <= alpha) == (pvalue <= alpha))


def format_percent(share: float, digits: int = 3) -> str:
    """Write a share as a percentage, never in scientific notation."""
    text = np.format_float_positional(100 * share, precision=digits, fractional=False, trim="-")
    return f"{text}%"


def format_rate(share: float) -> str:
    """Write a share to two digits, or more if it would then pass for all of the rows.

    Examples
    --------
    >>> [format_rate(share) for share in (0.792, 0.00812, 0.9996, 1.0)]
    ['79%', '0.81%', '99.96%', '100%']
    """
    texts = (format_percent(share, digits) for digits in range(2, 18))
    return next(text for text in texts if text != "100%" or share == 1)


def format_expected(rows: float) -> str:
    """Round an expected count to whole rows, or to two digits if it is under ten."""
    return f"{rows:,.0f}" if rows >= 10 else f"{rows:.2g}"


def counted(number: int, noun: str) -> str:
    """Write '1 row' or '1,200 rows'."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def describe_order(name: object, labels: Sequence[object]) -> str:
    """Say in which order two labels, or the points of a rating scale, were taken."""
    if len(labels) == 2:
        return f"In {name}, {labels[0]} counts as lower and {labels[1]} as higher."
    return f"{name} is ordered as a rating scale: {' < '.join(map(str, labels))}."


def closest(word: str, choices: Iterable[str]) -> str | None:
    """Which of `choices` was `word` probably meant to be?"""
    plain = {choice.strip().casefold(): choice for choice in choices}
    matches = get_close_matches(word.strip().casefold(), plain, n=1)
    return plain[matches[0]] if matches else None


def printable(text: str) -> str:
    """Spell out line breaks and terminal escapes, so that users' text stays on its line."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)
