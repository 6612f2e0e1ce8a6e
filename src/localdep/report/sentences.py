"""Findings as sentences that can be pasted into a report."""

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
from localdep.report.values import format_threshold, format_values
from localdep.report.wording import format_name, format_rate

if TYPE_CHECKING:
    from localdep.ranks import RankedColumn
    from localdep.report.result import Result

_FORMS = {
    "none": "No dependence was found between {x} and {y}",
    "increasing": "{y} rises with {x}",
    "decreasing": "{y} falls as {x} rises",
    "u_shape": "{subject} is U-shaped in {other}: it falls, then rises",
    "hump": "{subject} has a hump in {other}: it rises, then falls",
    "spread": "The spread of {subject} {grows} as {other} rises",
    "upper_tail": "{x} and {y} share an upper tail: high values come together",
    "lower_tail": "{x} and {y} share a lower tail: low values come together",
    "both_tails": "{x} and {y} share both tails: extremes come together",
    "other": "{x} and {y} are dependent, with no clear form",
}
_ON_A_TREND = {
    "spread": "{subject} {moves} {other}, and its spread {grows}",
    "upper_tail": "{y} {moves} {x}, and they share an upper tail",
    "lower_tail": "{y} {moves} {x}, and they share a lower tail",
    "both_tails": "{y} {moves} {x}, and they share both tails",
    "other": "{y} mostly {moves} {x}, but in no simple form",
}
_CLASS_FORMS = {
    "spread": "{other} is {more} spread out where {name} is {level}",
    "upper_tail": "{other} has a heavier upper tail where {name} is {level}",
    "lower_tail": "{other} has a heavier lower tail where {name} is {level}",
    "other": "{other} differs by {name}, most of all for {level}",
}
DEPARTS = 0.1  # the departure from which a sentence quotes it, and a plot marks it
_CLEAR_TREND = 0.4  # as Spearman's coefficient
_TAIL_ROWS, _TAIL_SHARES = 50, (0.05, 0.25)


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
        threshold = format_threshold(levels[code], levels[code + 1])
        low, high = f"at most {threshold}", f"above {threshold}"
    is_low = column.codes <= code
    # A side of one value is named by it, unless that is just a measurement's extreme.
    if code == 0 and column.counts[0] > 1:
        low = last
    if code == len(levels) - 2 and column.counts[-1] > 1:
        high = following
    return Event(f"{name} is {low}", is_low), Event(f"{name} is {high}", ~is_low)


def level_name(column: RankedColumn, code: int) -> str:
    """Write one class so that it differs from all the others."""
    return format_values(column.levels)[code]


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
    'Where dose is high, pain is gone in 80% of rows; otherwise in 27%.'
    """
    within, without = (outcome.rows[rows].mean() for rows in (condition.rows, ~condition.rows))
    return (
        f"Where {condition.text}, {outcome.text} in {format_rate(within)} of rows; "
        f"otherwise in {format_rate(without)}."
    )


def quadrant_at(result: Result, x_code: int, y_code: int) -> tuple[Event, Event]:
    """Return a split's condition and outcome, in the quadrant that is most crowded beyond the null.

    The outcome is about the variable that bends or spreads, or that is beside classes; else y.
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
    return result.effect.form in ("u_shape", "hump", "spread") and result.effect.subject == 0


def describe_split(result: Result, x_code: int, y_code: int) -> str:
    """Compare two rates at a split, on the side where something happens."""
    condition, outcome = quadrant_at(result, x_code, y_code)
    if not result.given:
        return compare_rates(condition, outcome)
    seen = outcome.rows[condition.rows].mean()
    due = expected_share(condition.rows, outcome.rows, result.strata) / condition.rows.mean()
    return (
        f"Where {condition.text}, {outcome.text} in {format_rate(seen)} of rows; "
        f"{listed(result.given)} alone would give {format_rate(min(round(due, 9), 1))}."
    )


def describe_form(result: Result) -> str:
    """Name the form of the dependence, and which variable bends or spreads, or which class."""
    effect, x, y = result.effect, result.x, result.y
    names = format_name(x.name), format_name(y.name)
    if effect.form != "none" and not all(result.is_ordered):
        text = _form_of_classes(result)
    elif effect.form in ("increasing", "decreasing") and 2 in (len(x.levels), len(y.levels)):
        text = _trend_of_two_values(x, y, int(effect.form == "increasing"))
    else:
        text = _wording(result).format(
            x=names[0],
            y=names[1],
            subject=names[effect.subject],
            other=names[1 - effect.subject],
            grows="grows" if effect.direction > 0 else "shrinks",
        )
    if not result.given:
        return text
    opens_with_name = text.startswith(tuple(f"{name} " for name in names))
    return (
        f"Given {listed(result.given)}, {text if opens_with_name else text[0].lower() + text[1:]}"
    )


def _wording(result: Result) -> str:
    """Choose the sentence of a form, which first names any clear trend that the form lies on."""
    form, trend = result.effect.form, _trend_beneath(result)
    if not trend:
        return _FORMS[form]
    return _ON_A_TREND[form].replace("{moves}", "rises with" if trend > 0 else "falls with rising")


def _trend_beneath(result: Result) -> int:
    """Return the sign of a clear trend that the form's name leaves out, or 0."""
    effect = result.effect
    if effect.form not in _ON_A_TREND or result.given:
        return 0
    if effect.form == "other" and not effect.departure:
        return 0
    ranks = [(np.cumsum(c.counts) - c.counts / 2)[c.codes] for c in (result.x, result.y)]
    spearman = np.corrcoef(ranks)[0, 1]
    return int(np.sign(spearman)) if abs(spearman) >= _CLEAR_TREND else 0


def _form_of_classes(result: Result) -> str:
    effect, columns = result.effect, (result.x, result.y)
    side = result.is_ordered.index(False)
    return _CLASS_FORMS[effect.form].format(
        name=format_name(columns[side].name),
        level=level_name(columns[side], (effect.x_code, effect.y_code)[side]),
        other=format_name(columns[1 - side].name),
        more="more" if effect.direction > 0 else "less",
    )


def _trend_of_two_values(x: RankedColumn, y: RankedColumn, rising: int) -> str:
    """Name the value that goes with more, since two values do not rise."""
    x_name, y_name = format_name(x.name), format_name(y.name)
    if len(y.levels) > 2:
        return f"{y_name} is higher where {x_name} is {format_values(x.levels)[rising]}"
    more_often = f"{y_name} is more often {format_values(y.levels)[rising]}"
    if len(x.levels) > 2:
        return f"{more_often} as {x_name} rises"
    return f"{more_often} where {x_name} is {format_values(x.levels)[1]}"


def describe_size(result: Result) -> str:
    """Quote the strength, and the departure if there is one."""
    effect = result.effect
    if effect.strength < 0.005:
        return "strength under 0.01"
    departure = "" if np.isnan(effect.departure) else f", departure {effect.departure:.2f}"
    return f"strength {effect.strength:.2f}{departure}"


def headline(result: Result) -> str:
    """State the form, the strength and the plainest evidence of them."""
    evidence = [quote.text for quote in quotes(result)]
    size = f" ({describe_size(result)})" if evidence else ""
    return " ".join([f"{describe_form(result)}{size}.", *evidence])


def quotes(result: Result) -> list[Quote]:
    """Quote the splits that show the form, and a large departure if none of them shows it."""
    effect, found = result.effect, []
    for codes in (splits := telling_splits(result)):
        first, second = quadrant_at(result, *codes)
        events = (second, first) if _x_responds(result) else (first, second)
        found.append(Quote(describe_split(result, *codes), codes, events))
    is_trend = splits == [(effect.strongest_x, effect.strongest_y)]
    if is_trend and effect.departure >= DEPARTS and (effect.x_code, effect.y_code) not in splits:
        found.append(_what_a_correlation_misses(result))
    return found


def _what_a_correlation_misses(result: Result) -> Quote:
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
    seen = outcome.rows[condition.rows].mean()
    text = (
        f"But where {condition.text}, {outcome.text} in {format_rate(seen)} of rows; one "
        f"correlation would give {format_rate(due)}."
    )
    return Quote(text, codes, (condition, outcome))


def telling_splits(result: Result) -> list[tuple[int, int]]:
    """Return the codes of the splits that show the form best: one, one for each tail, or none."""
    effect, x, y = result.effect, result.x, result.y
    if effect.form == "none":
        return []
    if np.isnan(effect.departure):
        return [(effect.x_code, effect.y_code)]
    ends = {"upper_tail": [1], "lower_tail": [-1], "both_tails": [-1, 1]}.get(effect.form)
    if ends:
        return [_tail_split(result, end) for end in ends]
    # The largest departure can be a split at which nothing happens, though something was due.
    departing = effect.x_code, effect.y_code
    is_mostly_a_trend = effect.form == "other" and _trend_beneath(result)
    if effect.form not in ("increasing", "decreasing") and not is_mostly_a_trend:
        phi = np.corrcoef(x.codes <= departing[0], y.codes <= departing[1])[0, 1]
        if abs(phi) > effect.strength / 3:
            return [departing]
    return [(effect.strongest_x, effect.strongest_y)]


def _tail_split(result: Result, end: int) -> tuple[int, int]:
    """Return the departure's split if it lies in this tail, else one that leaves it enough rows."""
    effect, n = result.effect, result.n
    rows = np.clip(_TAIL_ROWS, *np.multiply(_TAIL_SHARES, n))
    found, fixed, inside = (effect.x_code, effect.y_code), [], effect.departure > 0
    for column, code, side in zip(
        (result.x, result.y), found, (end, end * effect.direction), strict=True
    ):
        at_most = np.cumsum(column.counts)[:-1]
        beyond = at_most if side < 0 else n - at_most
        fixed.append(int(np.abs(beyond - rows).argmin()))
        inside &= 4 * beyond[code] <= n
    return found if inside else (fixed[0], fixed[1])
