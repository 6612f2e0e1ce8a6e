"""Does one other column explain a finding, or reverse it?

A test given the column cannot settle that alone: its finding also vanishes when it merely loses
power, as it does given a noisy copy of x. So the slopes within the column's strata must show the
change too, beyond their standard errors. A noisy copy of x leaves y's slope on x as it was, and
one of y leaves x's slope on y, which is why both slopes must change.
"""

from typing import NamedTuple

import numpy as np

from localdep.estimators import LocalDependenceTest
from localdep.exploration.links import BY_DEFINITION, NEAR_COPY, Links
from localdep.exploration.sample import Sample, Sketch, crossed, within
from localdep.exploration.variables import Variable
from localdep.report.wording import format_name

MOST_CONSIDERED, MOST_TESTED = 12, 2
MARGIN = 1.645  # standard errors: a one-sided 95% limit
LEAST_REVERSED = 0.1  # a weaker rank correlation has no direction worth reversing
CLEAR_TREND = 0.25  # a rank correlation within the strata
_TRENDS = {"increasing": 1, "decreasing": -1}
_BENDS = ("u_shape", "hump", "wave")


class Suspect(NamedTuple):
    """A column within whose strata a pair's slopes change."""

    left: float  # the share of the slopes that is left at most; below 0 only for a reversal
    variable: int
    change: str  # "reverses", "shrinks", or "straightens": a bend gives way to a trend


def suspects(x: int, y: int, sketch: Sketch, sample: Sample, links: Links) -> list[Suspect]:
    """List the likely columns for a pair, the likeliest first."""
    related = links.around(x, links.strength) * links.around(y, links.strength)
    related[links.representative != np.arange(len(related))] = 0
    is_copy = (links.agreement >= NEAR_COPY) | (links.strength > BY_DEFINITION[1])
    for side in (x, y):
        related[links.around(side, is_copy | links.is_by_definition) > 0] = 0
    baseline, n = sample.baseline[sketch.rows], len(sketch.rows)
    if not sketch.correlation:
        return []
    both = np.vstack([sketch.scores, sketch.ranks])
    before = within(both, baseline)
    trend = abs(np.mean(before[2] * before[3]))
    has_trend = trend > max(LEAST_REVERSED, 2 * MARGIN / np.sqrt(n))
    found = []
    for z in np.argsort(-related, kind="stable")[:MOST_CONSIDERED].tolist():
        strata = sample.strata[z][sketch.rows]
        if not related[z] or np.count_nonzero(strata) <= 0.8 * n:  # too few rows have a value
            continue
        strata = crossed(baseline, strata)
        after, n_free = within(both, strata), n - int(np.count_nonzero(np.bincount(strata)))
        if has_trend and (left := _share_left(before[2:], after[2:], n_free)) < 0:
            found.append(Suspect(left, z, "reverses"))
        elif (left := _share_left(before[:2], after[:2], n_free)) < 0.5:
            found.append(Suspect(max(left, 0), z, "shrinks"))
        elif sketch.correlation > 2 * trend and _straightens(before, after):
            found.append(Suspect(0.5, z, "straightens"))
    return sorted(found, key=lambda suspect: suspect.left)[:MOST_TESTED]


def _share_left(before: np.ndarray, after: np.ndarray, n_free: float) -> float:
    """Return an upper limit for the share that is left of either variable's slope on the other."""
    covariance, products = np.mean(before[0] * before[1]), after[0] * after[1]
    variances = np.mean(after * after, axis=1)
    if variances.min() < 0.02 or abs(covariance) < 1e-9:  # the strata all but fix a variable
        return np.inf
    error = np.sqrt(max(products.var(), variances.prod()) / n_free)
    limit = np.sign(covariance) * products.mean() + MARGIN * error
    return float(np.max(limit / variances * np.mean(before * before, axis=1)) / abs(covariance))


def _straightens(before: np.ndarray, after: np.ndarray) -> bool:
    """Do the strata take most of the pattern away, and leave a clear trend in its place?"""
    is_gone = np.mean(after[0] * after[1]) < np.mean(before[0] * before[1]) / 2
    return is_gone and (after[2] @ after[3]) ** 2 > CLEAR_TREND**2 * (after[2:] ** 2).sum(1).prod()


def verdict(
    change: str, plain: LocalDependenceTest, adjusted: LocalDependenceTest, z: Variable
) -> str:
    """Say what the test given z shows, or nothing if it does not bear the suspicion out."""
    pair = plain.result_.x, plain.result_.y
    x, y, name = (format_name(each.name) for each in (*pair, z))
    among = f"among rows with {'the same' if z.is_discrete else 'similar'} {name}"
    is_ordered = all(column.is_ordered for column in pair)
    trend = _TRENDS.get(adjusted.form_, 0) if is_ordered else 0
    moves = {1: "rise", -1: "fall"}
    if change == "reverses" and adjusted.reject_:
        if is_ordered and trend * np.corrcoef(pair[0].codes, pair[1].codes)[0, 1] >= 0:
            return ""
        if not is_ordered or min(len(column.counts) for column in pair) == 2:
            return f"{name} reverses this: {among}, the relation runs the other way."
        return (
            f"{name} reverses the trend: over all rows {y} tends to {moves[-trend]} with {x}, "
            f"but {among} it {moves[trend]}s."
        )
    if trend and plain.form_ in _BENDS:
        return f"{name} may explain this shape: {among}, {y} {moves[trend]}s with {x}."
    if change != "straightens" and not adjusted.reject_:
        return f"{name} may explain this: {among}, no relation is found."
    if change == "shrinks" and adjusted.strength_ <= plain.strength_ / 2:
        return f"{name} may explain most of this: {among}, the relation is far weaker."
    return ""
