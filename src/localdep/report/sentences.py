"""A split of the rows in words, and the names of a column's values."""

import datetime
import numbers
import operator
from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd

from localdep.inference.copula import gaussian_copula
from localdep.inference.profiles import best_correlation
from localdep.inference.quadrants import expected_share
from localdep.ranks import RankedColumn
from localdep.report.adjustment import listed
from localdep.report.result import Result
from localdep.report.values import denoised, format_threshold, format_values
from localdep.report.wording import counted, format_expected, format_name, format_rate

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
    events: tuple[Event, ...]  # about x, and about y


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


def _compare(condition: Event, outcome: Event, other: str) -> str:
    """Say how often `outcome` holds with `condition`, beside some `other` rate."""
    rate = _rate(outcome.rows[condition.rows], " of rows")
    return f"Where {condition.text}, {outcome.text} in {rate}; {other}."


def _rate(holds: np.ndarray, unit: str = "") -> str:
    count = f" ({np.count_nonzero(holds)} of {holds.size})" * (holds.size < FEW_ROWS)
    return f"{format_rate(holds.mean())}{unit}{count}"


def quote_split(result: Result, x_code: int, y_code: int) -> Quote:
    """Compare two rates at a split, in the quadrant that is most crowded beyond the null.

    The rates are of the variable that the form describes, or that is beside classes.
    """
    x_responds = result.effect.subject == 0 if all(result.is_ordered) else result.x.is_ordered
    turn = -1 if x_responds else 1
    conditions, outcomes = (sides(result.x, x_code), sides(result.y, y_code))[::turn]

    def rates(quadrant: tuple[Event, Event]) -> tuple[float, float]:
        first, second = (event.rows for event in quadrant)
        return second[first].mean(), expected_share(first, second, result.strata) / first.mean()

    # Covariates may leave a quadrant nearly empty, so there the two rates differ most.
    lift = operator.sub if result.given else operator.truediv
    quadrant = max(product(conditions[::-1], outcomes), key=lambda q: round(lift(*rates(q)), 12))
    condition, outcome = quadrant
    if result.given:
        due = min(round(rates(quadrant)[1], 9), 1)
        other = f"{listed(result.given)} alone would give {format_rate(due)}"
    else:
        other = f"otherwise in {_rate(outcome.rows[~condition.rows])}"
    return Quote(_compare(condition, outcome, other), (x_code, y_code), quadrant[::turn])


def quote_tail(result: Result, x_end: int, y_end: int) -> tuple[Quote, bool]:
    """Count the rows that are at one end, -1 or +1, of both variables. Do they clearly crowd?"""
    size, codes, events = np.clip(_TAIL_ROWS, *np.multiply(_TAIL_SHARES, result.n)), [], []
    for column, end in ((result.x, x_end), (result.y, y_end)):
        at_most = np.cumsum(column.counts)[:-1]
        codes.append(int(np.abs((at_most if end < 0 else result.n - at_most) - size).argmin()))
        text = f"with the {'lowest' if end < 0 else 'highest'} {format_name(column.name)}"
        events.append(Event(text, (column.codes > codes[-1]) == (end > 0)))
    first, second = events
    n_first, n_second = (int(event.rows.sum()) for event in events)
    seen, due = np.sum(first.rows & second.rows), n_first * n_second / result.n
    text = (
        f"Of the {counted(n_first, 'row')} {first.text}, {seen:,} are among the {n_second:,} "
        f"{second.text}; chance would give {format_expected(due)}."
    )
    return Quote(text, (codes[0], codes[1]), (first, second)), seen > due + 3 * np.sqrt(due)


def describe_strength(result: Result) -> str:
    """Quote the strength."""
    strength = result.effect.strength
    return "strength under 0.01" if strength < 0.005 else f"strength {strength:.2f}"


def describe_departure(result: Result) -> str:
    """Compare the corner beyond the largest departure with what the Gaussian copula puts there."""
    effect = result.effect
    splits = sides(result.x, effect.x_code), sides(result.y, effect.y_code)
    is_high = [bool(low.rows.mean() > 0.5) for low, _ in splits]
    corner = [split[side] for split, side in zip(splits, is_high, strict=True)]
    correlation = best_correlation(result.x.codes, result.y.codes) * (-1) ** sum(is_high)
    u, v = (np.array(event.rows.mean()) for event in corner)
    due = round(float(np.clip(gaussian_copula(u, v, correlation) / u, 0, 1)), 4)
    rates = _compare(corner[0], corner[1], f"one correlation would give {format_rate(due)}")
    return f"The departure from one correlation is {effect.departure:.2f}. {rates}"
