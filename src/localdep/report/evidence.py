"""A trend in words: how y moves, and its medians or shares where it starts, turns and ends."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from localdep.inference.forms import MOST_MOVES
from localdep.inference.patches import Patch
from localdep.inference.trend_bins import MOST_BINS, middle_ranks
from localdep.ranks import RankedColumn
from localdep.report.result import Result
from localdep.report.sentences import FEW_ROWS, Quote, is_labels, level_name, sides
from localdep.report.trends import Trend, Window
from localdep.report.values import format_briefly
from localdep.report.wording import counted, format_name, format_rate

_FEW_LEVELS = 8
_WHOLE = 0.85  # a stretch with this share of the rows is told without its ends
_VERBS = {"level": {1: "rises", -1: "falls"}, "spread": {1: "grows", -1: "shrinks"}}
_CLIFFS = {1: "jumps", -1: "drops"}
_GROUPS_LISTED, _ROWS_TO_RANK = 4, 10
_MIDDLES = {0.25: "Half", 0.1: "80%", 0.025: "95%"}


class Finding(NamedTuple):
    """A claim, the sentences that back it, and what they speak of."""

    claim: str
    evidence: tuple[str, ...] = ()
    trend: Trend | None = None  # its y is the variable that the claim describes
    event: tuple[str, np.ndarray] | None = None  # whose shares are quoted in place of medians
    quotes: tuple[Quote, ...] = ()
    patch: Patch | None = None


def describe_range(column: RankedColumn, low: int, high: int, named: bool = True) -> str:
    """Write "age is 20 to 29" for the codes from `low` to `high`; or only "20 to 29"."""
    is_one = low == high and (is_labels(column) or not column.is_ordered or len(column.levels) == 2)
    ends = [level_name(column, low)] if is_one else format_briefly(column.levels[[low, high]])
    return f"{format_name(column.name)} is " * named + " to ".join(dict.fromkeys(ends))


def describe_patch(result: Result, patch: Patch) -> str:
    """Write "age is 20 to 29 and pay is 0"."""
    return f"{describe_range(result.x, *patch[1:3])} and {describe_range(result.y, *patch[3:5])}"


def describe_moves(trend: Trend) -> str:
    """Say how y, its share or its spread moves as x rises."""
    x, y, stretches = format_name(trend.x.name), format_name(trend.y.name), trend.stretches
    is_share, subject = len(trend.y.levels) == 2, describe_subject(trend)
    if not stretches:
        return f"{subject} goes up and down along {x}, without a steady trend"
    verbs = [_VERBS[trend.of][each.direction] for each in stretches]
    if len(stretches) > MOST_MOVES:
        return f"{subject} {verbs[0]} and {verbs[1]} along {x}, with {len(stretches) - 1} turns"
    reach = [code for place in range(len(stretches)) for code in trend.reach(place)]
    ends = format_briefly(trend.x.levels[reach])
    if len(stretches) > 1:
        moves = _moves(trend, verbs, ends)
        return f"{subject} {', '.join(moves[:-1])}, then {moves[-1]}"

    is_rising, bins = stretches[0].direction > 0, stretches[0].bins
    more = f"{y} is {'more' if is_rising else 'less'}"
    move = f"{more} often {level_name(trend.y, 1)}" if is_share else f"{subject} {verbs[0]}"
    if len(trend.x.levels) == 2:
        if trend.of == "level" and not is_share:
            return f"{y} is higher where {describe_range(trend.x, int(is_rising), int(is_rising))}"
        return f"{move if is_share else f'{more} spread out'} where {describe_range(trend.x, 1, 1)}"
    is_whole = trend.rows(bins).size >= _WHOLE * trend.sizes.sum()
    if np.count_nonzero(trend.sizes) == len(trend.x.levels):  # few values, each of which matters
        is_whole &= np.ptp(bins) + 1 >= 0.7 * trend.sizes.size
    if not is_whole:
        return f"{move} as {x} rises from {ends[0]} to {ends[1]}"
    along = f"with {x}" if verbs == ["rises"] and not is_share else f"as {x} rises"
    return f"{move} {along}{', on the whole' * trend.has_setbacks}"


def describe_subject(trend: Trend) -> str:
    """Name what moves: y, its spread, or the share of the higher of its two values."""
    if len(trend.y.levels) == 2:
        return f"The share where {describe_range(trend.y, 1, 1)}"
    return f"{'The spread of ' * (trend.of == 'spread')}{format_name(trend.y.name)}"


def _moves(trend: Trend, verbs: list[str], ends: list[str]) -> list[str]:
    """Word each of several stretches, leaving out the ends that go without saying."""
    beyond = trend.sizes[trend.stretches[-1].bins[1] :].sum()
    moves: list[str] = []
    for stretch, verb, low, high in zip(trend.stretches, verbs, ends[::2], ends[1::2], strict=True):
        x = f"{format_name(trend.x.name)} " * (not moves)
        if stretch.cliff is not None and trend.of == "level":
            edge = format_briefly([trend.x.levels[trend.span((stretch.cliff,) * 2)[1]]])[0]
            moves.append(f"{_CLIFFS[stretch.direction]} near {x}{edge}")
        elif not moves or low != ends[2 * len(moves) - 1]:
            moves.append(f"{verb} from {x}{low} to {high}")
        elif stretch is trend.stretches[-1] and beyond < (1 - _WHOLE) * trend.group.size:
            moves.append(verb)
        else:
            moves.append(f"{verb} until {high}")
    return moves


def tell_trend(trend: Trend, split: int = 0) -> Finding:
    """Say how y moves, with the figures that show it. `split` is as in `_compare_levels`."""
    claim = describe_moves(trend)
    if trend.of == "spread":
        return Finding(claim, (_compare_spreads(trend),), trend)
    if not 0 < len(trend.stretches) <= MOST_MOVES:
        return rank_groups(trend, split)._replace(claim=claim)
    return _compare_levels(trend, *_ends_of(trend), split)._replace(claim=claim)


def _ends_of(trend: Trend) -> tuple[list[Window], list[int]]:
    """Choose the rows at which y starts, turns and ends, and give the direction of each move."""
    stretches = trend.stretches[:MOST_MOVES]
    windows = [stretches[0].start]
    for before, after in pairwise(stretches):
        if before.bins[1] == after.bins[0]:
            windows.append((before.end[0], after.start[1]))
        else:
            windows.append((before.bins[1], after.bins[0]))
    windows.append(stretches[-1].end)
    # An end takes in the rows beyond it, where y stays level, unless that hides the move.
    filled, y = np.flatnonzero(trend.sizes), trend.shown.codes
    is_few = filled.size == len(trend.x.levels)
    for place, inner in ((0, 1), (-1, -2)) if stretches == trend.stretches else ():
        wider = min(*windows[place], filled[place]), max(*windows[place], filled[place])
        own, wide, other = (trend.rows(each) for each in (windows[place], wider, windows[inner]))
        before, after = (y[rows].mean() - y[other].mean() for rows in (own, wide))
        is_kept = trend.of == "spread" or after * before > before**2 / 2
        if is_kept and not (is_few and wide.size < 2 * own.size):
            windows[place] = wider
    return windows, [stretch.direction for stretch in stretches]


def _compare_levels(trend: Trend, windows: list[Window], moves: list[int], split: int) -> Finding:
    """Quote y's medians along a trend. Where they hide a move, quote y's share above a value.

    That value is the one with the code `split`, unless the moves do not show there.
    """
    codes, n_levels = [trend.shown.codes[trend.rows(each)] for each in windows], len(trend.y.levels)
    # Among few values, the median may take one step for a small change.
    shows = np.diff([np.median(own) for own in codes]) * moves > (n_levels < _FEW_LEVELS) + 0.5
    if shows.all():
        return quote_levels(trend, windows)
    if shows.any() and n_levels > MOST_BINS:  # a move of a minority of the rows is told apart
        cut = int((shows != shows[0]).argmax())
        first = _compare_levels(trend, windows[: cut + 1], moves[:cut], split)
        rest = _compare_levels(trend, windows[cut:], moves[cut:], split)
        return Finding("", first.evidence + rest.evidence, trend)
    low = [np.cumsum(np.bincount(own, None, n_levels))[:-1] / own.size for own in codes]
    shown = (-np.diff(low, axis=0).T * moves).min(axis=1)
    is_shown = n_levels > 2 and shown[split] > shown.max() / 2
    return quote_levels(trend, windows, split if is_shown else int(shown.argmax()))


def rank_groups(trend: Trend, split: int) -> Finding:
    """Quote a few classes, or the highest and the lowest of the groups that are not tiny."""
    counts, y = trend.sizes, trend.y
    ranks = middle_ranks(y.counts)[trend.shown.codes]
    means = (np.bincount(trend.group + 1, ranks)[1:] / np.maximum(counts, 1)).round(9)
    least = int(np.ceil(min(max(_ROWS_TO_RANK, counts.sum() / 200), np.median(counts))))
    is_listed = counts.size <= _GROUPS_LISTED
    shown = np.flatnonzero(counts >= (1 if is_listed else max(least, 1)))
    windows = [(at, at) for at in shown.tolist()]
    values = np.array([np.median(trend.shown.codes[trend.rows(each)]) for each in windows])
    # Medians of a few values hide most differences, unless those at the two ends stand alone.
    n_at_ends = np.isin(values, [values.min(), values.max()]).sum()
    by_shares = len(y.levels) == 2 or not np.ptp(values) or (n_at_ends > 2 and np.ptp(values) <= 2)
    split = min(split, len(y.levels) - 2)
    if by_shares:
        values = trend.shares(y.codes > split, windows)
    order = np.lexsort([-counts[shown], -means[shown], -values])
    windows = [windows[i] for i in (order if is_listed else order[[0, -1]])]
    among = ": the highest and the lowest" * (not is_listed)
    if among and not trend.x.is_ordered:
        among += f" of the {shown.size} classes"
        among += f" with at least {counted(least, 'row')}" * (shown.size < counts.size)
    return quote_levels(trend, windows, split if by_shares else None, among)


def quote_levels(
    trend: Trend, windows: list[Window], split: int | None = None, remark: str = ""
) -> Finding:
    """Quote y's median in each window, or its share of rows with a code above `split`."""
    if split is None and len(trend.y.levels) > 2:
        medians = format_briefly([trend.quantile(window, 0.5) for window in windows])
        lead = f"Its {'adjusted ' * (trend.strata is not None)}median is"
        return Finding("", (f"{lead} {_listed(trend, windows, medians)}{remark}.",), trend)
    text, rows = sides(trend.y, split or 0)[1]
    text = text if len(trend.y.levels) > 2 else describe_range(trend.y, 1, 1)
    values = [format_rate(share) for share in trend.shares(rows, windows)]
    values[0] += " of rows"
    is_plain = trend.strata is None
    shares = _listed(trend, windows, values, rows if is_plain else None)
    sentence = f"{'Adjusted, ' * (not is_plain)}{text} in {shares}{remark}."
    return Finding("", (sentence,), trend, (text, rows))


def _compare_spreads(trend: Trend) -> str:
    """Quote the range of y's middle half where its spread starts, turns and ends."""
    (windows, moves), y = _ends_of(trend), trend.shown
    for share in _MIDDLES:  # ties may leave the quartiles where they are
        codes = [np.quantile(y.codes[trend.rows(each)], [share, 1 - share]) for each in windows]
        if (np.diff(np.diff(codes)[:, 0]) * moves > 0).all():
            break
    texts = format_briefly(
        trend.quantile(each, at) for each in windows for at in (share, 1 - share)
    )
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
