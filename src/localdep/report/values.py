"""Data values as short text, for sentences and for axes."""

import datetime
import math
import numbers
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from decimal import ROUND_CEILING, Context, Decimal
from functools import partial
from operator import methodcaller
from typing import Any

import numpy as np

from localdep.report.wording import printable, shortened

SECOND = datetime.timedelta(seconds=1)

_DATE_FORMATS = ("%Y-%m-%d", "%Y-%m-%d %H:%M", "%Y-%m-%d %H:%M:%S", "%Y-%m-%d %H:%M:%S.%f")
_SECONDS_IN = {"d": 86_400, "h": 3_600, "min": 60, "s": 1, "ms": 1e-3, "µs": 1e-6, "ns": 1e-9}


def format_values(values: Iterable[Any], *, on_axis: bool = False) -> list[str]:
    """Write values of one column as briefly as keeps them apart.

    A sentence gets four digits or more, in ASCII. An axis gets three, typeset, and short labels.

    >>> format_values([0.123456, 2500000.4]), format_values([1.00001, 1.00002])
    (['0.1235', '2,500,000'], ['1.00001', '1.00002'])
    >>> format_values([-0.53512, float("inf")], on_axis=True)
    ['−0.535', '∞']
    """
    values = list(map(denoised, values))
    for spell in _spellings(values, on_axis):
        labels = [spell(value) for value in values]
        if len(set(labels)) == len(set(values)):
            return labels
    return [printable(str(value)) for value in values]


def format_briefly(values: Iterable[Any]) -> list[str]:
    """Write values for a sentence, with long fractions cut to three digits if they stay apart.

    >>> format_briefly([0.098037123, 1.232, 0.2901755])
    ['0.098', '1.232', '0.29']
    >>> format_briefly([2016.7712, 2017.6041])
    ['2016.771', '2017.604']
    """
    values = list(map(denoised, values))
    if _all(values, float) and 0 < 100 * (span := max(values) - min(values)) < abs(values[0]):
        # Far from zero, the digits that matter are those of the differences.
        least = max(2 - math.floor(math.log10(span)), 0)
        for decimals in range(least, least + 9):
            if len(set(rounded := [round(float(v), decimals) for v in values])) == len(set(values)):
                break
        return [f"{value:.15g}" for value in rounded]
    short = [
        float(f"{v:.3g}") if isinstance(v, float) and abs(v) < 100 and float(f"{v:.4g}") != v else v
        for v in values
    ]
    texts = format_values(short if len(set(short)) == len(set(values)) else values)
    # Four digits go without a comma, as years do, so that a sentence writes all of them alike.
    is_number = _all(values, (numbers.Real, Decimal))
    return [re.sub(r"^(-?\d),(\d{3})$", r"\1\2", text) if is_number else text for text in texts]


def denoised(value: Any) -> Any:
    """Take the error of float arithmetic off a short decimal.

    >>> denoised(0.31 - 0.33), denoised(0.1234567891)
    (-0.02, 0.1234567891)
    """
    short = float(f"{value:.6g}") if isinstance(value, float) else None
    return short if short is not None and math.isclose(short, value, rel_tol=1e-10) else value


def format_threshold(last: Any, following: Any) -> str:
    """Write a short value that is at least `last` and below `following`: `last`, if that is short.

    >>> format_threshold(64.2, 64.3), format_threshold(0.1234567, 0.1311), format_threshold(7, 9)
    ('64.2', '0.124', '7')
    """
    if isinstance(last, float | np.floating) and np.isfinite(last):
        exact, beyond = Decimal(str(last)).normalize(), Decimal(str(following))
        own = len(exact.as_tuple().digits)
        for digits in range(3 if own > 5 else own, own + 1):
            if (above := Context(digits, ROUND_CEILING).plus(exact)) < beyond:
                if above == above.to_integral() and 3000 <= abs(above) < 1e15:
                    return f"{int(above):,}"
                return format_number(float(above), max(digits, 7), False)
    if isinstance(last, numbers.Integral) and abs(int(last)) >= 3000:
        return f"{int(last):,}"
    return format_values([last, following])[0]


def duration_unit(spans: Iterable[Any]) -> tuple[str, float]:
    """Choose the largest unit that the longest span holds twice; return its symbol and seconds."""
    seconds = max(abs(span / SECOND) for span in spans)
    return next(unit for unit in _SECONDS_IN.items() if seconds >= 2 * unit[1] or unit[0] == "ns")


def format_number(value: Any, digits: int, on_axis: bool) -> str:
    """Write a number with at least `digits` significant digits, in full where that is short."""
    # A Decimal also holds an integer that is too large for a float.
    number: Any = Decimal(value) if isinstance(value, int) and abs(value) > 1e308 else value
    number = number if isinstance(number, Decimal) else float(number)
    if isinstance(value, numbers.Integral) and digits > 15:
        text = f"{int(value):,}"
    elif 10 ** (digits - 1) <= abs(number) < max(1e7 if on_axis else 1e15, 10**digits):
        text = f"{number:,.0f}"
    else:
        text = f"{number:.{digits}g}".replace("e+0", "e").replace("e+", "e").replace("e-0", "e-")
    return text.replace("-", "−").replace("inf", "∞") if on_axis else text


def _near_zero(neighbour: float, value: float) -> str:
    """Give a value beside zero no more decimals than its neighbour, as in -1.28, 0.03, 1.31."""
    if abs(value) < neighbour < np.inf:
        value = round(float(value), 2 - int(np.floor(np.log10(neighbour)))) + 0.0
    return format_number(value, 3, on_axis=True)


def _duration(unit: tuple[str, float], write: Callable[[Any], str], span: Any) -> str:
    return f"{write(span / SECOND / unit[1])} {unit[0]}"


def _spellings(values: Sequence[Any], on_axis: bool) -> Iterator[Callable[[Any], str]]:
    """Yield ways to write the values, from the shortest to the most exact."""
    writers = [partial(format_number, digits=d, on_axis=on_axis) for d in range(4 - on_axis, 18)]
    if _all(values, (bool, np.bool_)):
        return
    if _all(values, datetime.datetime):
        yield from (methodcaller("strftime", form) for form in _DATE_FORMATS)
    elif _all(values, datetime.timedelta):
        yield from (partial(_duration, duration_unit(values), write) for write in writers)
    elif _all(values, (numbers.Real, Decimal)):
        if all(1000 <= value < 3000 and value % 1 == 0 for value in values):
            yield lambda year: str(int(year))
        if on_axis and min(values) < 0 < max(values) and len(values) > 2 and _all(values, float):
            yield partial(_near_zero, sorted(map(abs, values))[1])
        yield from writers
    elif on_axis:
        yield shortened


def _all(values: Sequence[Any], kind: Any) -> bool:
    return all(isinstance(value, kind) for value in values)
