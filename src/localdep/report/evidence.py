"""A trend in words: how y moves, and its medians or shares where it starts, turns and ends."""

from __future__ import annotations

from itertools import pairwise
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from localdep.report.sentences import FEW_ROWS, level_name, sides
from localdep.report.values import format_briefly
from localdep.report.wording import counted, format_name, format_rate

if TYPE_CHECKING:
    from localdep.ranks import RankedColumn
    from localdep.report.trends import Trend, Window

_MOST_MOVES = 4  # a sentence spells out no more
_WHOLE = 0.75  # a stretch with this share of the rows is told without its ends
_VERBS = {"level": {1: "rises", -1: "falls"}, "spread": {1: "grows", -1: "shrinks"}}
_MIDDLES = {0.25: "Half", 0.1: "80%", 0.025: "95%"}


class Evidence(NamedTuple):
    """A sentence, and the words and the rows of the event whose shares it quotes, if any."""

    text: str
    event: tuple[str, np.ndarray] | None = None


def describe_range(column: RankedColumn, low: int, high: int, named: bool = True) -> str:
    """Write "age is 20 to 29" for the codes from `low` to `high`; or only "20 to 29"."""
    ends = [level_name(column, low)] if low == high else format_briefly(column.levels[[low, high]])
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
            is_whole &= np.ptp(stretches[0].bins) + 1 > _WHOLE * sizes.size
        where = (
            ", on the whole" * trend.has_setbacks if is_whole else f" from {ends[0]} to {ends[1]}"
        )
        if is_whole and verbs == ["rises"] and not is_share:
            return f"{y} rises with {x}{where}"
        return f"{often if is_share else f'{subject} {verbs[0]}'} as {x} rises{where}"

    subject = f"The share where {y} is {level_name(trend.y, 1)}" if is_share else subject
    if len(stretches) > _MOST_MOVES:
        turns = counted(len(stretches) - 1, "turn")
        return f"{subject} {verbs[0]} and {verbs[1]} in waves along {x}, with {turns}"
    moves = [f"{verbs[0]} from {x} {ends[0]} to {ends[1]}"]
    for verb, last, low, high in zip(verbs[1:], ends[1::2], ends[2::2], ends[3::2], strict=False):
        moves.append(f"{verb} until {high}" if low == last else f"{verb} from {low} to {high}")
    if trend.rows((stretches[-1].bins[1], len(trend.start) - 2)).size < 0.15 * trend.group.size:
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
    if not trend.has_setbacks and stretches is trend.stretches:  # y stays level beyond the ends
        filled = np.flatnonzero(np.diff(trend.start))
        for place, end in ((0, filled[0]), (-1, filled[-1])):
            wider = min(*windows[place], end), max(*windows[place], end)
            if trend.rows(wider).size > 2 * trend.rows(windows[place]).size:
                windows[place] = wider
    return windows, [stretch.direction for stretch in stretches]


def compare_ends(trend: Trend, windows: list[Window], moves: list[int], split: int) -> Evidence:
    """Quote y's median in each window. If ties hide the `moves`, quote its share beyond a value.

    That value is the one with the code `split`, unless the moves do not show there. A move of 0
    may go either way.
    """
    y, signs = trend.y, np.array(moves)
    codes = [trend.shown.codes[trend.rows(window)] for window in windows]
    steps = np.diff([np.quantile(own, 0.5, method="lower") for own in codes])
    if not signs.any():
        steps = np.diff([np.median(own) for own in codes])
    is_shown = (steps * signs > 0).all() if signs.any() else steps.any() or not moves
    adjusted = "Adjusted, " * (trend.strata is not None)
    if len(y.levels) > 2 and is_shown:
        medians = format_briefly([trend.quantile(window, 0.5) for window in windows])
        opening = f"{adjusted}{'its' if adjusted else 'Its'} median is"
        return Evidence(f"{opening} {_listed(trend, windows, medians)}.")

    if len(y.levels) > 2 and signs.any():
        low = [np.cumsum(np.bincount(own, None, len(y.levels)))[:-1] / own.size for own in codes]
        shown = (-np.diff(low, axis=0) * signs[:, None]).min(axis=0)
        split = split if shown[split] > shown.max() / 2 else int(shown.argmax())
    above = sides(y, split if len(y.levels) > 2 else 0)[1]
    text, rows = above if len(y.levels) > 2 else (describe_range(y, 1, 1), above.rows)
    shares = trend.shares(rows, windows)
    values = [format_rate(share) + " of rows" * (not i) for i, share in enumerate(shares)]
    told = _listed(trend, windows, values, None if adjusted else rows)
    return Evidence(f"{adjusted}{text} in {told}.", (text, rows))


def compare_spreads(trend: Trend) -> str:
    """Quote the range of y's middle half where its spread starts, turns and ends."""
    (windows, _), y = ends_of(trend), trend.shown
    for share in _MIDDLES:  # ties may leave the quartiles where they are
        codes = [np.quantile(y.codes[trend.rows(each)], [share, 1 - share]) for each in windows]
        if np.diff(np.diff(codes)[:, 0]).all():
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
