"""The one finding that a headline tells and a picture shows: a trend, a patch or a split."""

from dataclasses import replace

import numpy as np
import pandas as pd

from localdep.inference import forms
from localdep.inference.locality import is_local
from localdep.inference.patches import Patch
from localdep.inference.trend_bins import middle_ranks
from localdep.inference.trends import adjusted, level_of, spread_of
from localdep.ranks import RankedColumn
from localdep.report import evidence
from localdep.report.adjustment import listed
from localdep.report.evidence import Finding, describe_range, tell_trend
from localdep.report.result import Result
from localdep.report.sentences import describe_strength, level_name, quote_split, quote_tail
from localdep.report.trends import Trend, bin_pair, follow
from localdep.report.wording import counted, format_expected, format_name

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
    found = tell_trend(trend, _split_of(result, y))
    if effect.form == "spread":
        return found
    claim, more = found.claim, _blocks(result, trend, found) or _beside(result, trend)
    if effect.is_apart:
        blocks = [(column, at) for column, at in zip((x, y), trend.blocks, strict=True) if at >= 0]
        apart = " or ".join(describe_range(column, at, at) for column, at in blocks)
        claim += f", leaving aside the {counted(int((trend.group < 0).sum()), 'row')} where {apart}"
    return found._replace(claim=claim, evidence=(*found.evidence, *more))


def _split_of(result: Result, column: RankedColumn) -> int:
    """Return the code at which a screen's row splits x or y."""
    return result.effect.x_code if column is result.x else result.effect.y_code


def _blocks(result: Result, trend: Trend, found: Finding) -> list[str]:
    """Say what happens in the block of x, and how the share of the block of y changes."""
    (x_block, y_block), x, y = trend.blocks, trend.x, trend.y
    texts: list[str] = []
    is_apart = bool(result.effect.is_apart)
    if is_apart and x_block >= 0 and not result.given and (len(y.levels) == 2 or not found.event):
        alone = Trend(x, y, np.where(x.codes == x_block, 0, -1), None)
        texts += evidence.quote_levels(alone, [(0, 0)]).evidence
    is_large = y.counts[y_block] >= forms.LARGE_BLOCK * result.n and found.event is None
    if y_block >= 0 and (is_apart or (is_large and y_block in (0, len(y.levels) - 1))):
        shares = follow(result, x, _indicator(y, y_block))
        if 0 < len(shares.stretches) < 3:
            texts += tell_trend(shares).evidence
    return texts


def _beside(result: Result, trend: Trend) -> list[str]:
    """Add what the trend leaves out: a changing spread, or a clearer story the other way round."""
    x, y = trend.x, trend.y
    binned = bin_pair(result, x, y)
    spread = follow(result, x, y, "spread").stretches if binned.has_tails[0, 1] else []
    is_steady = len(spread) == 1 and 2 * np.ptp(spread[0].bins) >= binned.n_bins[0, 0]
    if is_steady and spread[0].pvalue <= forms.NAMING_ALPHA:
        verb = "grows" if spread[0].direction > 0 else "shrinks"
        return [f"Its spread {verb} as {format_name(x.name)} rises."]
    explained = [level_of(view).explained[0] for view in (binned, binned.swapped())]
    if is_local(binned, np.array([max(explained)]))[0] and (patch := _surest_patch(result)):
        found = _of_patch(result, patch)
        return [f"{found.claim}.", *found.evidence]
    is_clearer = explained[1] > 2 * explained[0] and len(x.levels) > 2
    if is_clearer and result.has_outcome and not result.given:
        free = forms.name_forms(binned, np.zeros((1, 2), bool), has_outcome=False)
        is_turn = free.form[0] in (forms.U_SHAPE, forms.HUMP, forms.WAVE)
        if is_turn and not (free.subject[0] or free.is_apart[0]):
            return [f"Seen the other way, {evidence.describe_moves(follow(result, y, x))}."]
    return []


def _of_tails(result: Result, trend: Trend) -> Finding:
    effect, (together, ends) = result.effect, _TAILS[result.effect.form]
    tails = [quote_tail(result, end, end * (effect.direction or 1)) for end in ends]
    quotes, is_crowded = zip(*tails, strict=True)
    found = Finding(f"{listed([result.x.name, result.y.name])} are linked")
    if trend.stretches:
        found = tell_trend(trend, _split_of(result, trend.y))
        if not any(is_crowded):  # the tail lies further in or out than is quoted
            return found
    texts = (*found.evidence, *(quote.text for quote in quotes))
    return found._replace(claim=f"{found.claim}, and {together}", evidence=texts, quotes=quotes)


def _of_no_form(result: Result, x: RankedColumn, y: RankedColumn) -> Finding:
    """Tell a level or a spread that explains much, else the surest patch, else the row's split."""
    patch, binned, spreads = _surest_patch(result), bin_pair(result, x, y), []
    for side, view, pair in ((1, binned, (x, y)), (0, binned.swapped(), (y, x))):
        level = level_of(view)
        view, trend = adjusted(view, level), follow(result, *pair)
        moves = trend.stretches or trend.has_setbacks
        if moves and not (patch and is_local(view, level.explained)[0]):
            return tell_trend(trend, _split_of(result, trend.y))
        is_broad = not is_local(view, spread_of(view, level).explained)[0]
        if is_broad and forms.may_spread(view, bool(side and result.has_outcome))[0]:
            spreads.append(follow(result, *pair, "spread"))
    # A hole or a cluster also changes the spread beside it, but is better told as a patch.
    is_inside = patch and patch.x_low > 0 and patch.x_high < len(result.x.levels) - 1
    is_inside = is_inside and patch and patch.y_low > 0 and patch.y_high < len(result.y.levels) - 1
    for spread in spreads:
        is_sure = all(each.pvalue <= forms.NAMING_ALPHA for each in spread.stretches)
        if spread.stretches and is_sure and not (is_inside or spread.has_setbacks):
            return tell_trend(spread)
    if patch:
        return _of_patch(result, patch)
    claim = f"{format_name(y.name)} depends on {format_name(x.name)}, without a steady trend"
    return _of_split(result, claim)


def _of_split(result: Result, claim: str, trend: Trend | None = None) -> Finding:
    """Back a claim with the split that a screen's row gives."""
    quote = quote_split(result, result.effect.x_code, result.effect.y_code)
    return Finding(claim, (quote.text,), trend, quotes=(quote,))


def _surest_patch(result: Result) -> Patch | None:
    # As with trends, the level is fixed, so that a gallery and a fit tell the same patch.
    decision = replace(result.decision, alpha=forms.NAMING_ALPHA)
    return next(iter(replace(result, decision=decision).patches), None)


def _of_patch(result: Result, patch: Patch) -> Finding:
    verb = "crowd" if patch.sign > 0 else "are missing"
    claim = f"Rows {verb} where {evidence.describe_patch(result, patch)}"
    seen, due = counted(patch.observed, "row"), format_expected(patch.expected)
    return Finding(claim, (f"That patch holds {seen}; chance would give {due}.",), patch=patch)


def _of_classes(result: Result) -> Finding:
    effect = result.effect
    classes, other = (result.y, result.x) if result.x.is_ordered else (result.x, result.y)
    code, trend = _split_of(result, classes), Trend(classes, other, classes.codes, result.strata)
    if classes is result.y and result.has_outcome:
        shares = follow(result, other, _indicator(classes, code))
        if shares.stretches:
            return tell_trend(shares)
    subject = evidence.describe_subject(trend)
    claim = f"{subject} differs by {format_name(classes.name)}"
    if not other.is_ordered:
        return _of_split(result, claim)
    if effect.form == "other" or _differ_in_level(trend):
        return evidence.rank_groups(trend, _split_of(result, other))._replace(claim=claim)
    how = _OF_A_CLASS[effect.form].format("more" if effect.direction > 0 else "less")
    where = describe_range(classes, code, code)
    return _of_split(result, f"{subject} is {how} where {where}", trend)


def _differ_in_level(trend: Trend) -> bool:
    """Do the classes' levels differ so much that one class's tail or spread is a side issue?"""
    ranks = middle_ranks(trend.y.counts)[trend.y.codes]
    means = np.bincount(trend.x.codes, ranks) / trend.x.counts
    return bool(means[trend.x.codes].var() > _LEVELS_DIFFER * ranks.var())


def _indicator(column: RankedColumn, code: int) -> RankedColumn:
    """Return a column of two values, of which the higher is one level of `column`."""
    codes = (column.codes == code).astype(np.int32)
    levels = pd.Index(["other values", level_name(column, code)], dtype=object)
    return replace(column, codes=codes, counts=np.bincount(codes), levels=levels, is_nominal=False)
