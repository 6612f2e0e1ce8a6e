"""Names and data values as short text."""

import datetime
import numbers
import textwrap
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from decimal import Decimal
from functools import partial
from operator import methodcaller
from typing import Any

import numpy as np

from localdep.report.wording import format_name

SECOND = datetime.timedelta(seconds=1)

_DATE_FORMATS = ("%Y-%m-%d", "%Y-%m-%d %H:%M", "%Y-%m-%d %H:%M:%S", "%Y-%m-%d %H:%M:%S.%f")
_DURATION_UNITS = (
    ("d", 86_400.0),
    ("h", 3_600.0),
    ("min", 60.0),
    ("s", 1.0),
    ("ms", 1e-3),
    ("µs", 1e-6),
    ("ns", 1e-9),
)


def name_label(name: Hashable, width: int = 44) -> str:
    """Return a column's name as typed, folded if it is longer than `width`."""
    text = format_name(name)
    if len(text) <= width:
        return text
    return "\n".join(textwrap.wrap(text, width, max_lines=3, placeholder="…"))


def shortened(value: object, width: int = 24) -> str:
    """Return a label on one line, without its middle if it is longer than `width`."""
    text = format_name(str(value))
    if len(text) <= width:
        return text
    tail = (width - 1) // 2
    return f"{text[: width - 1 - tail]}…{text[-tail:]}"


def value_labels(values: Iterable[Any]) -> list[str]:
    """Write distinct values of one column as briefly as keeps them apart.

    >>> value_labels([0.53512, 1234.5, float("inf")])
    ['0.535', '1,234', '∞']
    >>> value_labels([1.0001, 1.0002])
    ['1.0001', '1.0002']
    """
    values = list(values)
    for spell in _spellings(values):
        labels = [spell(value) for value in values]
        if len(set(labels)) == len(labels):
            return labels
    return [str(value) for value in values]


def duration_unit(spans: Iterable[Any]) -> tuple[str, float]:
    """Choose the largest unit that the longest span holds twice; return its symbol and seconds."""
    seconds = max(abs(span / SECOND) for span in spans)
    return next((unit for unit in _DURATION_UNITS if seconds >= 2 * unit[1]), _DURATION_UNITS[-1])


def number_label(value: Any, digits: int = 3) -> str:
    """Write a number with at least `digits` significant digits, in full where that is short."""
    if isinstance(value, numbers.Integral) and digits > 15:
        return f"{int(value):,}".replace("-", "−")
    number: Any = value if isinstance(value, Decimal) else _as_real(value)
    if abs(number) == np.inf:
        text = "∞" if number > 0 else "-∞"
    elif 10 ** (digits - 1) <= abs(number) < max(1e7, 10**digits):
        text = f"{number:,.0f}"
    else:
        text = f"{number:.{digits}g}".replace("e+0", "e").replace("e+", "e").replace("e-0", "e-")
    return text.replace("-", "−")


def _label_near_zero(neighbour: float, value: float) -> str:
    """Give a value beside zero no more decimals than its neighbour, as in -1.28, 0.03, 1.31."""
    if abs(value) < neighbour < np.inf:
        value = round(float(value), 2 - int(np.floor(np.log10(neighbour)))) + 0.0
    return number_label(value)


def _duration_label(unit: tuple[str, float], digits: int, span: Any) -> str:
    symbol, seconds = unit
    return f"{number_label(span / SECOND / seconds, digits)} {symbol}"


def _as_real(value: Any) -> float | Decimal:
    try:
        return float(value)
    except OverflowError:
        return Decimal(int(value))


def _spellings(values: Sequence[Any]) -> Iterator[Callable[[Any], str]]:
    """Yield ways to write the values, from the shortest to the most exact."""
    if _all(values, (bool, np.bool_)):
        return
    if _all(values, datetime.datetime):
        yield from (methodcaller("strftime", form) for form in _DATE_FORMATS)
    elif _all(values, datetime.timedelta):
        unit = duration_unit(values)
        yield from (partial(_duration_label, unit, digits) for digits in range(3, 16))
    elif _all(values, (numbers.Real, Decimal)):
        if all(1000 <= value < 3000 and value % 1 == 0 for value in values):
            yield lambda year: str(int(year))
        if min(values) < 0 < max(values) and len(values) > 2 and _all(values, float):
            yield partial(_label_near_zero, sorted(map(abs, values))[1])
        yield from (partial(number_label, digits=digits) for digits in range(3, 18))
    else:
        yield shortened


def _all(values: Sequence[Any], kind: Any) -> bool:
    return all(isinstance(value, kind) for value in values)
