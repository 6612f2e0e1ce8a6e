"""The one finding that a headline tells and a picture shows: a trend, a patch or a split."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd

from localdep.inference.forms import (
    HUMP,
    LARGE_BLOCK,
    NAMING_ALPHA,
    U_SHAPE,
    WAVE,
    may_spread,
    name_forms,
)
from localdep.inference.locality import is_local
from localdep.inference.trend_bins import middle_ranks
from localdep.inference.trends import adjusted, level_of, spread_of
from localdep.report.adjustment import listed
from localdep.report.evidence import (
    Evidence,
    compare_ends,
    compare_spreads,
    describe_moves,
    describe_range,
    quote_medians,
    quote_shares,
)
from localdep.report.sentences import (
    Quote,
    describe_strength,
    level_name,
    quote_split,
    quote_tail,
)
from localdep.report.trends import Trend, bin_pair, follow
from localdep.report.wording import counted, format_expected, format_name

if TYPE_CHECKING:
    from localdep.inference.patches import Patch
    from localdep.ranks import RankedColumn
    from localdep.report.result import Result

_TAILS = {
    "upper_tail": ("their highest values come together", [1]),
    "lower_tail": ("their lowest values come together", [-1]),
    "both_tails": ("their extreme values come together", [-1, 1]),
}
_OF_A_CLASS = {
    "spread": "{} spread out",
    "upper_tail": "more often very high",
    "lower_tail": "more often very low",
}
_LEVELS_DIFFER = 0.02  # as a share of the variance of the ranks
_CLASSES_LISTED, _ROWS_TO_RANK = 4, 10


class Finding(NamedTuple):
    """A claim, the sentences that back it, and what they speak of."""

    claim: str
    evidence: tuple[str, ...] = ()
    trend: Trend | None = None  # its y is the variable that the claim describes
    event: tuple[str, np.ndarray] | None = None  # whose shares are quoted in place of medians
    quotes: tuple[Quote, ...] = ()
    patch: Patch | None = None


def headline(result: Result) -> str:
    """State the form, the strength and the plainest evidence of them."""
    finding = finding_of(result)
    size = f" ({describe_strength(result)})" if result.decision.reject else ""
    return " ".join([f"{finding.claim}{size}.", *finding.evidence])


def finding_of(result: Result) -> Finding:
    """Choose what to tell of a result."""
    names = format_name(result.x.name), format_name(result.y.name)
    if result.effect.form == "none":
        found = Finding(f"No dependence was found between {names[0]} and {names[1]}")
    else:
        found = _of_ordered(result) if all(result.is_ordered) else _of_classes(result)
    if not result.given:
        return found
    text = found.claim
    if not text.startswith(tuple(f"{name} " for name in names)):
        text = text[0].lower() + text[1:]
    return found._replace(claim=f"Given {listed(result.given)}, {text}")


def _of_ordered(result: Result) -> Finding:
    effect = result.effect
    x, y = (result.x, result.y)[:: 1 if effect.subject else -1]
    of = "spread" if effect.form == "spread" else "level"
    trend = follow(result, x, y, of, is_apart=bool(effect.is_apart))
    if effect.form in _TAILS:
        return _of_tails(result, trend)
    if effect.form == "other" or not trend.stretches:
        return _of_no_form(result, x, y)
    if effect.form == "spread":
        return _of_spread(trend)
    found = _of_level(trend, (effect.x_code, effect.y_code)[effect.subject])
    claim, more = found.claim, _blocks(result, trend, found) or _beside(result, trend)
    if effect.is_apart:
        blocks = [(column, at) for column, at in zip((x, y), trend.blocks, strict=True) if at >= 0]
        apart = " or ".join(describe_range(column, at, at) for column, at in blocks)
        claim += f", leaving aside the {counted(int((trend.group < 0).sum()), 'row')} where {apart}"
    return found._replace(claim=claim, evidence=(*found.evidence, *more))


def _of_level(trend: Trend, split: int) -> Finding:
    text, event = compare_ends(trend, split)
    return Finding(describe_moves(trend), (text,), trend, event)


def _of_spread(trend: Trend) -> Finding:
    return Finding(describe_moves(trend), (compare_spreads(trend),), trend)


def _blocks(result: Result, trend: Trend, found: Finding) -> list[str]:
    """Say what happens in the block of x, and how the share of the block of y changes."""
    (x_block, y_block), x, y, texts = trend.blocks, trend.x, trend.y, []
    is_apart = bool(result.effect.is_apart)
    if is_apart and x_block >= 0 and not result.given:
        alone = Trend(x, y, np.where(x.codes == x_block, 0, -1), None)
        if len(y.levels) == 2:
            texts.append(quote_shares(alone, [(0, 0)], 0).text)
        elif found.event is None:
            texts.append(quote_medians(alone, [(0, 0)]).text)
    is_large = y.counts[y_block] >= LARGE_BLOCK * result.n and found.event is None
    if y_block >= 0 and (is_apart or (is_large and y_block in (0, len(y.levels) - 1))):
        shares = follow(result, x, _indicator(y, y_block))
        if 0 < len(shares.stretches) < 3:
            texts.append(compare_ends(shares, 0).text)
    return texts


def _beside(result: Result, trend: Trend) -> list[str]:
    """Add what the trend leaves out: a changing spread, or a clearer story the other way round."""
    x, y = trend.x, trend.y
    binned = bin_pair(result, x, y)
    spread = follow(result, x, y, "spread").stretches if binned.has_tails[0, 1] else []
    is_steady = len(spread) == 1 and 2 * np.ptp(spread[0].bins) >= binned.n_bins[0, 0]
    if is_steady and spread[0].pvalue <= NAMING_ALPHA:
        verb = "grows" if spread[0].direction > 0 else "shrinks"
        return [f"Its spread {verb} as {format_name(x.name)} rises."]
    explained = [level_of(view).explained[0] for view in (binned, binned.swapped())]
    if is_local(binned, np.array([max(explained)]))[0] and (patch := _surest_patch(result)):
        found = _of_patch(result, patch)
        return [f"{found.claim}.", *found.evidence]
    is_clearer = explained[1] > 2 * explained[0] and len(x.levels) > 2
    if is_clearer and result.has_outcome and not result.given:
        free = name_forms(binned, np.zeros((1, 2), bool), has_outcome=False)
        if free.form[0] in (U_SHAPE, HUMP, WAVE) and not (free.subject[0] or free.is_apart[0]):
            return [f"Seen the other way, {describe_moves(follow(result, y, x))}."]
    return []


def _of_tails(result: Result, trend: Trend) -> Finding:
    effect, (together, ends) = result.effect, _TAILS[result.effect.form]
    quotes = tuple(quote_tail(result, end, end * (effect.direction or 1)) for end in ends)
    found = Finding(f"{format_name(result.x.name)} and {format_name(result.y.name)} are linked")
    if trend.stretches:
        found = _of_level(trend, (effect.x_code, effect.y_code)[effect.subject])
        if not any(map(_is_crowded, quotes)):  # the tail lies further in or out than is quoted
            return found
    evidence = (*found.evidence, *(quote.text for quote in quotes))
    return found._replace(claim=f"{found.claim}, and {together}", evidence=evidence, quotes=quotes)


def _is_crowded(quote: Quote) -> bool:
    first, second = (event.rows for event in quote.events)
    due = first.sum() * second.mean()
    return bool(np.sum(first & second) > due + 3 * np.sqrt(due))


def _of_no_form(result: Result, x: RankedColumn, y: RankedColumn) -> Finding:
    """Tell a level or a spread that explains much, else the surest patch, else the row's split."""
    patch, binned, spreads = _surest_patch(result), bin_pair(result, x, y), []
    for side, view, pair in ((1, binned, (x, y)), (0, binned.swapped(), (y, x))):
        level = level_of(view)
        view, trend = adjusted(view, level), follow(result, *pair)
        if trend.stretches and not (patch and is_local(view, level.explained)[0]):
            return _of_level(trend, (result.effect.x_code, result.effect.y_code)[side])
        is_broad = not is_local(view, spread_of(view, level).explained)[0]
        if is_broad and may_spread(view, bool(side and result.has_outcome))[0]:
            spreads.append(follow(result, *pair, "spread"))
    # A hole or a cluster also changes the spread beside it, but is better told as a patch.
    tops = len(x.levels) - 1, len(y.levels) - 1
    is_inside = patch and min(
        patch.x_low, patch.y_low, tops[0] - patch.x_high, tops[1] - patch.y_high
    )
    for spread in spreads:
        is_sure = all(each.pvalue <= NAMING_ALPHA for each in spread.stretches)
        if spread.stretches and is_sure and not (is_inside or spread.has_setbacks):
            return _of_spread(spread)
    if patch:
        return _of_patch(result, patch)
    quote = quote_split(result)
    claim = f"{format_name(y.name)} depends on {format_name(x.name)}, without a steady trend"
    return Finding(claim, (quote.text,), quotes=(quote,))


def _surest_patch(result: Result) -> Patch | None:
    # As with trends, the level is fixed, so that a gallery and a fit tell the same patch.
    decision = replace(result.decision, alpha=NAMING_ALPHA)
    return next(iter(replace(result, decision=decision).patches), None)


def _of_patch(result: Result, patch: Patch) -> Finding:
    where = describe_range(result.x, *patch[1:3]), describe_range(result.y, *patch[3:5])
    claim = f"Rows {'crowd' if patch.sign > 0 else 'are missing'} where {' and '.join(where)}"
    seen, due = counted(patch.observed, "row"), format_expected(patch.expected)
    return Finding(claim, (f"That patch holds {seen}; chance would give {due}.",), patch=patch)


def _of_classes(result: Result) -> Finding:
    effect, columns = result.effect, (result.x, result.y)
    side, codes = result.is_ordered.index(False), (effect.x_code, effect.y_code)
    classes, other = columns[side], columns[1 - side]
    if side and result.has_outcome:
        shares = follow(result, other, _indicator(classes, codes[side]))
        if shares.stretches:
            return _of_level(shares, 0)
    name, subject = format_name(classes.name), format_name(other.name)
    if len(other.levels) == 2:
        subject = f"The share where {describe_range(other, 1, 1)}"
    claim = f"{subject} differs by {name}"
    trend = Trend(classes, other, classes.codes, result.strata) if other.is_ordered else None
    if trend and (effect.form == "other" or _differ_in_level(trend)):
        text, event = _rank_classes(trend, codes[1 - side])
        return Finding(claim, (text,), trend, event)
    if trend:
        how = _OF_A_CLASS[effect.form].format("more" if effect.direction > 0 else "less")
        claim = f"{subject} is {how} where {name} is {level_name(classes, codes[side])}"
    quote = quote_split(result)
    return Finding(claim, (quote.text,), trend, quotes=(quote,))


def _differ_in_level(trend: Trend) -> bool:
    """Do the classes' levels differ so much that one class's tail or spread is a side issue?"""
    ranks = middle_ranks(trend.y.counts)[trend.y.codes]
    means = np.bincount(trend.x.codes, ranks) / trend.x.counts
    return bool(means[trend.x.codes].var() > _LEVELS_DIFFER * ranks.var())


def _rank_classes(trend: Trend, split: int) -> Evidence:
    """Quote a few classes, or the highest and the lowest of those that are not tiny."""
    counts, y = trend.x.counts, trend.y
    ranks = middle_ranks(y.counts)[trend.shown.codes]
    means = (np.bincount(trend.x.codes, ranks) / counts).round(9)
    least = int(np.ceil(min(max(_ROWS_TO_RANK, counts.sum() / 200), np.median(counts))))
    is_large = counts >= least
    shown = np.flatnonzero(is_large | (counts.size <= _CLASSES_LISTED)).tolist()
    values = np.array([np.median(trend.shown.codes[trend.rows((at, at))]) for at in shown])
    # Medians of a few values hide most differences, unless those at the two ends stand alone.
    n_at_ends = np.isin(values, [values.min(), values.max()]).sum()
    by_shares = len(y.levels) == 2 or not np.ptp(values) or (n_at_ends > 2 and np.ptp(values) <= 2)
    if by_shares:
        values = trend.shares(y.codes > split, [(at, at) for at in shown])
    shown = [shown[i] for i in np.lexsort([-counts[shown], -means[shown], -values])]
    windows = [
        (at, at) for at in (shown if counts.size <= _CLASSES_LISTED else (shown[0], shown[-1]))
    ]
    found = quote_shares(trend, windows, split) if by_shares else quote_medians(trend, windows)
    if counts.size <= _CLASSES_LISTED:
        return found
    rows = f" with at least {counted(least, 'row')}"
    among = f"the {len(shown)} classes{'' if is_large.all() else rows}"
    return found._replace(text=f"{found.text[:-1]}: the highest and the lowest of {among}.")


def _indicator(column: RankedColumn, code: int) -> RankedColumn:
    """Return a column of two values, of which the higher is one level of `column`."""
    codes = (column.codes == code).astype(np.int32)
    levels = pd.Index(["other values", level_name(column, code)], dtype=object)
    return replace(column, codes=codes, counts=np.bincount(codes), levels=levels, is_nominal=False)
