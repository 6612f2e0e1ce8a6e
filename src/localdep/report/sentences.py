"""A split of the rows in words, and the names of a column's values."""

from __future__ import annotations

import datetime
import numbers
from itertools import product
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd

from localdep.inference.copula import gaussian_copula
from localdep.inference.profiles import best_correlation
from localdep.inference.quadrants import expected_share
from localdep.report.adjustment import listed
from localdep.report.values import denoised, format_threshold, format_values
from localdep.report.wording import counted, format_expected, format_name, format_rate

if TYPE_CHECKING:
    from localdep.ranks import RankedColumn
    from localdep.report.result import Result

DEPARTS = 0.1  # the departure from which a sentence quotes it, and a plot marks it
_TAIL_ROWS, _TAIL_SHARES = 50, (0.02, 0.2)  # a quoted tail has about 50 rows, within these shares
FEW_ROWS = 50  # a figure that rests on fewer rows is given with their count


class Event(NamedTuple):
    """Something that holds in some rows, such as "depth is above 64"."""

    text: str
    rows: np.ndarray


class Quote(NamedTuple):
    """A sentence about one split, and the quadrant that it counts."""

    text: str
    codes: tuple[int, int]
    events: tuple[Event, Event]  # about x, and about y


def sides(column: RankedColumn, code: int) -> tuple[Event, ...]:
    """Describe the rows at or below a value and those above it, or the rows of one class."""
    levels, name = column.levels, format_name(column.name)
    if not column.is_ordered:
        return (Event(f"{name} is {level_name(column, code)}", column.codes == code),)
    last, following = format_values(levels[code : code + 2])
    if is_labels(column):
        low, high = f"{last} or lower", f"{following} or higher"
    elif isinstance(levels[code], datetime.date | pd.Period):
        low, high = f"{last} or earlier", f"after {last}"
    else:
        ends = denoised(levels[code]), denoised(levels[code + 1])
        threshold = format_threshold(*ends) if ends[0] < ends[1] else last
        low, high = f"at most {threshold}", f"above {threshold}"
    is_low = column.codes <= code
    # A side of one value is named by it, unless that is just a measurement's extreme.
    if code == 0 and column.counts[0] > 1:
        low = last
    if code == len(levels) - 2 and column.counts[-1] > 1:
        high = following
    return Event(f"{name} is {low}", is_low), Event(f"{name} is {high}", ~is_low)


def level_name(column: RankedColumn, code: int) -> str:
    """Write one value so that it differs from its neighbours, or a class from all the others."""
    if not column.is_ordered:
        return format_values(column.levels)[code]
    return format_values(column.levels[max(code - 1, 0) : code + 2])[min(code, 1)]


def is_labels(column: RankedColumn) -> bool:
    """Are the column's values labels, whose order a reader cannot be sure of?"""
    scale = numbers.Number | datetime.date | datetime.time | datetime.timedelta | pd.Period
    return isinstance(column.levels, pd.CategoricalIndex) or not isinstance(column.levels[0], scale)


def compare_rates(condition: Event, outcome: Event) -> str:
    """Say how often `outcome` holds with `condition`, and how often without.

    Examples
    --------
    >>> rows = np.arange(20)
    >>> compare_rates(Event("dose is high", rows < 5), Event("pain is gone", rows % 15 < 4))
    'Where dose is high, pain is gone in 80% of rows (4 of 5); otherwise in 27% (4 of 15).'
    """
    within, without = (outcome.rows[rows] for rows in (condition.rows, ~condition.rows))
    return (
        f"Where {condition.text}, {outcome.text} in {_rate(within, ' of rows')}; "
        f"otherwise in {_rate(without)}."
    )


def _rate(holds: np.ndarray, unit: str = "") -> str:
    count = f" ({np.count_nonzero(holds)} of {holds.size})" * (holds.size < FEW_ROWS)
    return f"{format_rate(holds.mean())}{unit}{count}"


def quadrant_at(result: Result, x_code: int, y_code: int) -> tuple[Event, Event]:
    """Return a split's condition and outcome, in the quadrant that is most crowded beyond the null.

    The outcome is about the variable that the form describes, or that is beside classes.
    """
    conditions, outcomes = sides(result.x, x_code), sides(result.y, y_code)
    if _x_responds(result):
        conditions, outcomes = outcomes, conditions

    def lift(quadrant: tuple[Event, Event]) -> float:
        first, second = (event.rows for event in quadrant)
        seen, due = float(np.mean(first & second)), expected_share(first, second, result.strata)
        # Covariates may leave a quadrant nearly empty, so there the two rates differ most.
        return round((seen - due) / float(first.mean()) if result.given else seen / due, 12)

    return max(product(conditions[::-1], outcomes), key=lift)


def _x_responds(result: Result) -> bool:
    if not all(result.is_ordered):
        return result.x.is_ordered
    return result.effect.subject == 0


def describe_split(result: Result, x_code: int, y_code: int) -> str:
    """Compare two rates at a split, on the side where something happens."""
    condition, outcome = quadrant_at(result, x_code, y_code)
    if not result.given:
        return compare_rates(condition, outcome)
    seen = _rate(outcome.rows[condition.rows], " of rows")
    due = expected_share(condition.rows, outcome.rows, result.strata) / condition.rows.mean()
    return (
        f"Where {condition.text}, {outcome.text} in {seen}; "
        f"{listed(result.given)} alone would give {format_rate(min(round(due, 9), 1))}."
    )


def quote_split(result: Result) -> Quote:
    """Quote the split of the effect sizes, which is the one in a screen's row."""
    codes = result.effect.x_code, result.effect.y_code
    first, second = quadrant_at(result, *codes)
    events = (second, first) if _x_responds(result) else (first, second)
    return Quote(describe_split(result, *codes), codes, events)


def quote_tail(result: Result, x_end: int, y_end: int) -> Quote:
    """Count the rows that are at one end, -1 or +1, of both variables."""
    size, codes, events = np.clip(_TAIL_ROWS, *np.multiply(_TAIL_SHARES, result.n)), [], []
    for column, end in ((result.x, x_end), (result.y, y_end)):
        at_most = np.cumsum(column.counts)[:-1]
        codes.append(int(np.abs((at_most if end < 0 else result.n - at_most) - size).argmin()))
        text = f"with the {'lowest' if end < 0 else 'highest'} {format_name(column.name)}"
        events.append(Event(text, (column.codes > codes[-1]) == (end > 0)))
    first, second = events
    n_first, n_second = (int(event.rows.sum()) for event in events)
    text = (
        f"Of the {counted(n_first, 'row')} {first.text}, {np.sum(first.rows & second.rows):,} are "
        f"among the {n_second:,} {second.text}; chance would give "
        f"{format_expected(n_first * n_second / result.n)}."
    )
    return Quote(text, (codes[0], codes[1]), (first, second))


def describe_strength(result: Result) -> str:
    """Quote the strength."""
    strength = result.effect.strength
    return "strength under 0.01" if strength < 0.005 else f"strength {strength:.2f}"


def describe_departure(result: Result) -> str:
    """Compare the corner beyond the largest departure with what the Gaussian copula puts there."""
    codes, corner, sign = (result.effect.x_code, result.effect.y_code), [], 1
    for column, code in zip((result.x, result.y), codes, strict=True):
        low, high = sides(column, code)
        is_low = low.rows.mean() <= 0.5
        corner.append(low if is_low else high)
        sign *= 1 if is_low else -1
    (condition, outcome), correlation = corner, best_correlation(result.x.codes, result.y.codes)
    u, v = (np.array(event.rows.mean()) for event in corner)
    due = round(float(np.clip(gaussian_copula(u, v, sign * correlation) / u, 0, 1)), 4)
    return (
        f"The departure from one correlation is {result.effect.departure:.2f}. Where "
        f"{condition.text}, {outcome.text} in {_rate(outcome.rows[condition.rows], ' of rows')}; "
        f"one correlation would give {format_rate(due)}."
    )
