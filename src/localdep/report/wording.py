"""Names, data values, shares and p-values as short text."""

from collections.abc import Hashable, Iterable, Sequence
from difflib import get_close_matches
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd


def format_name(name: Hashable) -> str:
    """Name a column in a sentence, where a bare position would read as a data value."""
    return f"column {name}" if isinstance(name, Integral) else _printable(str(name))


def format_values(values: Sequence[Any]) -> list[str]:
    """Write values of one column with the fewest digits, from four, that tell them apart.

    Examples
    --------
    >>> format_values([0.123456, 2500000.4]), format_values([1.00001, 1.00002])
    (['0.1235', '2,500,000'], ['1.00001', '1.00002'])
    """
    for digits in range(4, 18):
        texts = [_format_value(value, digits) for value in values]
        if len(set(texts)) == len(set(values)):
            break
    return texts


def format_pvalue(pvalue: float, alpha: float) -> str:
    """Write a p-value to two digits, or more if rounding would carry it across ``alpha``.

    Examples
    --------
    >>> format_pvalue(0.012345, 0.05), format_pvalue(0.05004, 0.05)
    ('0.012', '0.05004')
    """
    for digits in range(2, 18):
        text = f"{pvalue:.{digits}g}"
        if (float(text) <= alpha) == (pvalue <= alpha):
            break
    return text


def format_percent(share: float, digits: int = 3) -> str:
    """Write a share as a percentage, never in scientific notation."""
    text = np.format_float_positional(100 * share, precision=digits, fractional=False, trim="-")
    return f"{text}%"


def counted(number: int, noun: str) -> str:
    """Write '1 row' or '1,200 rows'."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def closest(word: str, choices: Iterable[str]) -> str | None:
    """Which of `choices` was `word` probably meant to be?"""
    folded = {choice.strip().casefold(): choice for choice in choices}
    matches = get_close_matches(word.strip().casefold(), folded, n=1)
    return folded[matches[0]] if matches else None


def _format_value(value: Any, digits: int) -> str:
    if isinstance(value, float | np.floating):
        if 10**digits <= abs(float(value)) < 1e15:
            return f"{value:,.0f}"
        return f"{value:.{digits}g}"
    if isinstance(value, pd.Timestamp) and value.tz is None and value == value.normalize():
        return str(value).removesuffix(" 00:00:00")
    return _printable(str(value))


def _printable(text: str) -> str:
    """Spell out line breaks and terminal escapes, so that users' text stays on its line."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)
