"""A trend in words: how y moves, and its medians or shares where it starts, turns and ends."""

from __future__ import annotations

from itertools import pairwise
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from localdep.report.sentences import FEW_ROWS, is_labels, level_name, sides
from localdep.report.values import format_briefly
from localdep.report.wording import counted, format_name, format_rate

if TYPE_CHECKING:
    from localdep.ranks import RankedColumn
    from localdep.report.trends import Trend, Window

_MOST_MOVES = 4  # a sentence spells out no more
_FEW_LEVELS = 8
_WHOLE = 0.85  # a stretch with this share of the rows is told without its ends
_VERBS = {"level": {1: "rises", -1: "falls"}, "spread": {1: "grows", -1: "shrinks"}}
_MIDDLES = {0.25: "Half", 0.1: "80%", 0.025: "95%"}


class Evidence(NamedTuple):
    """A sentence, and the words and the rows of the event whose shares it quotes, if any."""

    text: str
    event: tuple[str, np.ndarray] | None = None


def describe_range(column: RankedColumn, low: int, high: int, named: bool = True) -> str:
    """Write "age is 20 to 29" for the codes from `low` to `high`; or only "20 to 29"."""
    is_one = low == high and (is_labels(column) or not column.is_ordered or len(column.levels) == 2)
    ends = [level_name(column, low)] if is_one else format_briefly(column.levels[[low, high]])
    return f"{format_name(column.name)} is " * named + " to ".join(dict.fromkeys(ends))


def describe_moves(trend: Trend) -> str:
    """Say how y, its share or its spread moves as x rises."""
    x, y, stretches = format_name(trend.x.name), format_name(trend.y.name), trend.stretches
    of = trend.of
    verbs, is_rising = (
        [_VERBS[of][each.direction] for each in stretches],
        stretches[0].direction > 0,
    )
    is_share = len(trend.y.levels) == 2
    often = f"{y} is {'more' if is_rising else 'less'} often {level_name(trend.y, 1)}"
    if len(trend.x.levels) == 2:
        if of == "spread":
            often = f"{y} is {'more' if is_rising else 'less'} spread out"
        elif not is_share:
            return f"{y} is higher where {x} is {level_name(trend.x, int(is_rising))}"
        return f"{often} where {x} is {level_name(trend.x, 1)}"

    subject = f"The spread of {y}" if of == "spread" else y
    reach = [code for place in range(len(stretches)) for code in trend.reach(place)]
    ends = format_briefly(trend.x.levels[reach])
    if len(stretches) == 1:
        is_whole = trend.rows(stretches[0].bins).size >= _WHOLE * (trend.group >= 0).sum()
        sizes = np.diff(trend.start)
        if np.count_nonzero(sizes) == len(trend.x.levels):  # few values, each of which matters
            is_whole &= np.ptp(stretches[0].bins) + 1 >= 0.7 * sizes.size
        where = (
            ", on the whole" * trend.has_setbacks if is_whole else f" from {ends[0]} to {ends[1]}"
        )
        if is_whole and verbs == ["rises"] and not is_share:
            return f"{y} rises with {x}{where}"
        return f"{often if is_share else f'{subject} {verbs[0]}'} as {x} rises{where}"

    subject = f"The share where {y} is {level_name(trend.y, 1)}" if is_share else subject
    if len(stretches) > _MOST_MOVES:
        turns = counted(len(stretches) - 1, "turn")
        return f"{subject} {verbs[0]} and {verbs[1]} along {x}, with {turns}"
    moves = [f"{verbs[0]} from {x} {ends[0]} to {ends[1]}"]
    for verb, last, low, high in zip(verbs[1:], ends[1::2], ends[2::2], ends[3::2], strict=False):
        moves.append(f"{verb} until {high}" if low == last else f"{verb} from {low} to {high}")
    if (
        trend.rows((stretches[-1].bins[1], len(trend.start) - 2)).size
        < (1 - _WHOLE) * trend.group.size
    ):
        moves[-1] = verbs[-1] if ends[-2] == ends[-3] else moves[-1]
    return f"{subject} {', '.join(moves[:-1])}, then {moves[-1]}"


def ends_of(trend: Trend) -> tuple[list[Window], list[int]]:
    """Choose the rows at which y starts, turns and ends, and give the direction of each move."""
    stretches = trend.stretches
    if len(stretches) > _MOST_MOVES:  # the surest stands for the others
        stretches = [min(stretches, key=lambda stretch: stretch.pvalue)]
    windows = [stretches[0].start]
    for before, after in pairwise(stretches):
        if before.bins[1] == after.bins[0]:
            windows.append((before.end[0], after.start[1]))
        else:
            windows.append((before.bins[1], after.bins[0]))
    windows.append(stretches[-1].end)
    # An end takes in the rows beyond it, where y stays level, unless that hides the move.
    filled, y = np.flatnonzero(np.diff(trend.start)), trend.shown.codes
    is_few = filled.size == len(trend.x.levels)
    for place, inner in ((0, 1), (-1, -2)) if stretches is trend.stretches else ():
        wider = min(*windows[place], filled[place]), max(*windows[place], filled[place])
        own, wide, other = (trend.rows(each) for each in (windows[place], wider, windows[inner]))
        before, after = (y[rows].mean() - y[other].mean() for rows in (own, wide))
        is_kept = trend.of == "spread" or after * before > before**2 / 2
        if is_kept and not (is_few and wide.size < 2 * own.size):
            windows[place] = wider
    return windows, [stretch.direction for stretch in stretches]


def compare_ends(trend: Trend, split: int) -> Evidence:
    """Quote y's medians along a trend. If ties hide its moves, quote y's share above a value.

    That value is the one with the code `split`, unless the moves do not show there.
    """
    (windows, moves), n_levels = ends_of(trend), len(trend.y.levels)
    codes = [trend.shown.codes[trend.rows(window)] for window in windows]
    if n_levels == 2:
        return quote_shares(trend, windows, 0)
    # Among few values, the median may take one step for a small change.
    if (np.diff([np.median(own) for own in codes]) * moves > (n_levels < _FEW_LEVELS) + 0.5).all():
        return quote_medians(trend, windows)
    low = [np.cumsum(np.bincount(own, None, n_levels))[:-1] / own.size for own in codes]
    shown = (-np.diff(low, axis=0).T * moves).min(axis=1)
    return quote_shares(
        trend, windows, split if shown[split] > shown.max() / 2 else int(shown.argmax())
    )


def quote_medians(trend: Trend, windows: list[Window]) -> Evidence:
    """Quote y's median in each window."""
    medians = format_briefly([trend.quantile(window, 0.5) for window in windows])
    kind = "adjusted " * (trend.strata is not None)
    return Evidence(f"Its {kind}median is {_listed(trend, windows, medians)}.")


def quote_shares(trend: Trend, windows: list[Window], split: int) -> Evidence:
    """Quote the share of rows in each window whose y has a code above `split`."""
    text, rows = sides(trend.y, split)[1]
    text = text if len(trend.y.levels) > 2 else describe_range(trend.y, 1, 1)
    values = [format_rate(share) for share in trend.shares(rows, windows)]
    values[0] += " of rows"
    if trend.strata is None:
        return Evidence(f"{text} in {_listed(trend, windows, values, rows)}.", (text, rows))
    return Evidence(f"Adjusted, {text} in {_listed(trend, windows, values)}.", (text, rows))


def compare_spreads(trend: Trend) -> str:
    """Quote the range of y's middle half where its spread starts, turns and ends."""
    (windows, moves), y = ends_of(trend), trend.shown
    for share in _MIDDLES:  # ties may leave the quartiles where they are
        codes = [np.quantile(y.codes[trend.rows(each)], [share, 1 - share]) for each in windows]
        if (np.diff(np.diff(codes)[:, 0]) * moves > 0).all():
            break
    ends = [trend.quantile(window, at) for window in windows for at in (share, 1 - share)]
    texts = format_briefly(ends)
    ranges = [f"from {low} to {high}" for low, high in zip(texts[::2], texts[1::2], strict=True)]
    kind = "adjusted " * (trend.strata is not None)
    return f"{_MIDDLES[share]} of its {kind}values lie {_listed(trend, windows, ranges)}."


def _listed(
    trend: Trend, windows: list[Window], values: list[str], event: np.ndarray | None = None
) -> str:
    """Say each value with the x at which it holds, and with its rows if they are few or a class."""
    parts: list[str] = []
    is_class = not trend.x.is_ordered
    for window, value in zip(windows, values, strict=True):
        where = describe_range(trend.x, *trend.span(window), named=not parts)
        link = "where" if not parts else "for" if is_class or len(trend.x.levels) == 2 else "at"
        rows = trend.rows(window)
        count = f" ({counted(rows.size, 'row')})" * (is_class or rows.size < FEW_ROWS)
        if event is not None and rows.size < FEW_ROWS:
            count = f" ({np.count_nonzero(event[rows])} of {rows.size})"
        parts.append(f"{value} {link} {where}{count}")
    return ", and ".join(filter(None, [", ".join(parts[:-1]), parts[-1]]))
