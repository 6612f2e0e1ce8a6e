"""Name the form of a dependence from its trends.

The form is that of one variable's level along the other: it rises, falls, turns once or waves.
That variable is the outcome if there is one and its level moves, and else the one that the other
explains better. A growing spread also bends the other variable's level, so bends are checked.

`python benchmarks/bench_effects.py forms` shows how often each form is named rightly.
"""

from typing import NamedTuple

import numpy as np

from localdep.inference.locality import is_local
from localdep.inference.trend_bins import Binned, middle_ranks
from localdep.inference.trends import (
    Course,
    Runs,
    adjusted,
    find_runs,
    level_of,
    movement,
    spread_of,
)

FORMS = (
    "none",
    "increasing",
    "decreasing",
    "u_shape",
    "hump",
    "spread",
    "upper_tail",
    "lower_tail",
    "both_tails",
    "other",
    "wave",
)
NONE, INCREASING, DECREASING, U_SHAPE, HUMP, SPREAD, UPPER, LOWER, BOTH, OTHER, WAVE = range(11)

NAMING_ALPHA = 0.05  # whatever the test's, so that a screen's row and its fit agree
# For a second look. A false turn needs one sign on one side, which uses about a quarter of it.
_LENIENT_ALPHA, _FEW_ROWS = 0.25, 400
MOST_MOVES = 4  # a sentence spells out no more
LARGE_BLOCK = 0.1  # the share of rows from which a block at an end of y is always told apart
# A run names the form if it holds this share of the variance that x explains. A run of a rough
# level needs more, and so does a setback in the middle of a steady trend.
_FAIR_PART, _FAIR_IF_ROUGH, _FAIR_SETBACK = 0.008, 0.03, 0.1
# A rough level is lumpy, and has no form, if its jumps make this share of its movement. It then
# counts for so much less when it competes with the other variable's level.
_LUMPY, _WEIGHT_IF_LUMPY = 0.4, 0.2
_FINE_BINS = 12  # a column with fewer is a rating or a small count
_ROUGH, _SURELY_ROUGH = 2.5, 5  # a smooth level seldom has this `_roughness`, and hardly ever that
_TRIFLE = 0.1  # the outcome's level is passed over if the reverse explains ten times as much
_STRAIGHT = 0.5  # the share of what x explains that a line must explain, for a plain trend
_KEPT = 0.33  # the share of what x explains that must be left when the blocks are set apart
# In the benchmark, `_fan_skew` is at most 0.004 for bends and at least 0.006 for fans. A spread
# that is not the outcome's must also pass an allowance for chance, divided by the root of n.
_FAN, _FAN_BY_CHANCE = 0.004, 0.05


class Forms(NamedTuple):
    """The form of each pair, and which way it lies."""

    form: np.ndarray
    subject: np.ndarray  # 0 for x, 1 for y: the variable whose level or spread moves
    direction: np.ndarray  # the sign of its first move
    is_apart: np.ndarray  # 1 if the form is that of the rows outside the blocks


class _Shape(NamedTuple):
    """How the level of y runs along x."""

    n_runs: np.ndarray
    sign: np.ndarray  # of the first run
    explained: np.ndarray  # 0 if the level does not move
    is_plain: np.ndarray  # one run, which a line describes
    is_apart: np.ndarray


def name_forms(binned: Binned, has_tails: np.ndarray, has_outcome: bool) -> Forms:
    """Name each pair's form. `has_tails` marks its shared tails, lower and upper."""
    views = binned.swapped(), binned  # in the order of their subjects
    levels = [level_of(view) for view in views]
    of_x, of_y = map(_shape_beside_blocks, views, levels)
    is_y = of_y.explained >= of_x.explained * (_TRIFLE if has_outcome else 1)
    # Two plain trends say the same, so the order of the columns may stand.
    is_y |= of_y.is_plain & of_x.is_plain
    shape = _Shape(*(np.where(is_y, *both) for both in zip(of_y, of_x, strict=True)))
    by_runs = [[OTHER, DECREASING, U_SHAPE, WAVE], [OTHER, INCREASING, HUMP, WAVE]]
    form = np.array(by_runs)[np.maximum(shape.sign, 0), np.minimum(shape.n_runs, 3)]
    found = np.array([form, is_y, shape.sign, shape.is_apart], np.int64)

    turns = np.maximum(*(each.explained * (each.n_runs > 1) for each in (of_x, of_y)))
    is_plain = shape.is_plain & (turns < 2 * shape.explained)
    if (rest := np.flatnonzero(~is_plain)).size:
        courses = [level.take(rest) for level in levels]
        tables = [adjusted(view.take(rest), own) for view, own in zip(views, courses, strict=True)]
        named, explained = Forms(*found[:, rest]), shape.explained[rest]
        found[:, rest] = _spread_or_local(named, explained, tables, courses, has_outcome)
    is_open = np.isin(found[0], (INCREASING, DECREASING, OTHER)) & ~shape.is_apart
    is_open &= is_plain | (turns == 0)
    # Beside a small count, two tails are only the wider spread of its rare values.
    is_open &= ~has_tails.all(axis=1) | (np.ptp(1 * (binned.n_bins < _FINE_BINS), axis=1) == 0)
    found[0] = np.choose((has_tails @ [1, 2]) * is_open, [found[0], LOWER, UPPER, BOTH])
    return Forms(*found)


def telling_runs(binned: Binned, level: Course) -> Runs:
    """Find the runs that name the form. Minor ones get the sign 0, so neighbours may share one."""
    n, n_bins, is_straight = level.sizes.sum(axis=1), binned.n_bins[:, 0], _is_straight(level)
    runs = np.array(find_runs(level.z, n_bins, NAMING_ALPHA))
    signs, jumps = runs[0], np.zeros(len(n))  # what a rough level moves at random, for each bin
    # Where no line fits, few rows may prove only one arm of a turn. The other is then looked for.
    if (some := np.flatnonzero((signs[:, 1] == 0) & ~is_straight & (n < _FEW_ROWS))).size:
        again = np.array(find_runs(level.z[some], n_bins[some], _LENIENT_ALPHA))
        is_turn = np.count_nonzero(again[0], axis=1) == 2
        runs[:, some[is_turn]] = again[:, is_turn]
    # A level that jumps about from bin to bin, as where rows come in batches, must turn by more.
    if (some := np.flatnonzero((signs[:, 1] != 0) & (n_bins > _FINE_BINS))).size:
        roughness = _roughness(level, some) / binned.inflation[some]
        some, roughness = some[roughness > _ROUGH], roughness[roughness > _ROUGH]
        jumps[some] = roughness * (level.noise * binned.inflation)[some]
        most = np.abs(level.slope[some]) / np.sqrt(jumps[some, None])
        smooth = np.array(find_runs(level.z[some].clip(-most, most), n_bins[some], NAMING_ALPHA))
        moved = (level.sizes[some] * level.means[some] ** 2).sum(axis=1)
        is_lumpy = ((jumps * n_bins)[some] > _LUMPY * moved) | (smooth[0, :, 0] == 0)
        is_lumpy &= roughness > _SURELY_ROUGH
        runs[:, some[~is_lumpy]], signs[some[is_lumpy]] = smooth[:, ~is_lumpy], 0
    if (some := np.flatnonzero(signs[:, 1])).size:
        signs[some] *= _is_fair(level.take(some), Runs(*runs[:, some]), jumps[some, None])
    # The test may see a trend that is too faint for the union bound, or that setbacks interrupt.
    is_line = is_straight & (np.abs(level.z[:, -1]) * np.sqrt(binned.inflation) > 2)
    is_line |= (n_bins == 2) & (n * level.correlation**2 > 4)
    sign = np.sign(level.correlation)
    has_many = np.count_nonzero(signs, axis=1) > MOST_MOVES
    whole = is_line & (has_many | ~(signs == sign[:, None]).any(axis=1))
    runs[:, whole] = 0
    signs[whole, 0], runs[2, whole, 0] = sign[whole], n_bins[whole] - 1
    return Runs(*runs)


def _is_fair(level: Course, runs: Runs, jumps: np.ndarray) -> np.ndarray:
    """Mark the runs that are a fair part of y's movement, and always the largest."""
    (n_bins, squares), is_rough = movement(level, runs.first, runs.last), jumps > 0
    moved = np.abs(runs.sign) * np.maximum(squares - jumps * (n_bins - 1), 1e-9)
    is_inner = np.roll(runs.sign, 1, axis=1) * np.roll(runs.sign, -1, axis=1) != 0
    is_setback = (runs.sign * level.correlation[:, None] < 0) & _is_straight(level)[:, None]
    is_setback &= is_inner | is_rough
    fair = np.where(is_setback, _FAIR_SETBACK, np.where(is_rough, _FAIR_IF_ROUGH, _FAIR_PART))
    whole = (level.sizes * level.means**2).sum(axis=1, keepdims=True)
    return moved >= np.minimum(fair * whole, moved.max(axis=1, keepdims=True))


def _roughness(level: Course, some: np.ndarray) -> np.ndarray:
    """Return the typical squared bend of the means at a bin, in units of what chance gives."""
    means, variance = level.means[some], level.noise[some, None] / (level.sizes[some] + 1e-9)
    chance = variance[:, :-2] + 4 * variance[:, 1:-1] + variance[:, 2:]
    is_filled = chance < 1e8 * level.noise[some, None]
    bends = np.sort(np.where(is_filled, np.diff(means, 2) ** 2 / chance, np.inf))
    median = bends[np.arange(some.size), is_filled.sum(axis=1) // 2]
    return np.nan_to_num(median, posinf=0) / 0.455  # the median of a squared normal


def _is_straight(level: Course) -> np.ndarray:
    """Does a line explain much of what the bins explain, less a standard error of that?"""
    n, n_bins = np.maximum(level.sizes.sum(axis=1), 1), np.count_nonzero(level.sizes, axis=1)
    error = (1 - level.explained) * np.sqrt(2 * n_bins) / n
    return level.correlation**2 >= _STRAIGHT * (level.explained - error)


def _shape(binned: Binned, level: Course) -> _Shape:
    signs, _, last = telling_runs(binned, level)
    pair, place = np.nonzero(signs)
    sign, opens = signs[pair, place], np.diff(pair, prepend=-1) > 0
    n_runs = np.bincount(pair[opens | (np.diff(sign, prepend=0) != 0)], minlength=len(signs))
    first = signs[np.arange(len(signs)), (signs != 0).argmax(axis=1)]
    is_plain = (n_runs == 1) & _is_straight(level)
    weight = np.where(n_runs > 0, 1, _WEIGHT_IF_LUMPY * (last[:, 0] > 0))
    return _Shape(n_runs, first, level.explained * weight, is_plain, n_runs < 0)


def _shape_beside_blocks(binned: Binned, level: Course) -> _Shape:
    """Describe the rows outside the blocks, if the blocks add a turn or hide a clearer trend."""
    found = _shape(binned, level)
    if (some := np.flatnonzero((binned.block >= 0).any(axis=1))).size:
        rest, whole = binned.take(some).without_blocks(), _Shape(*(each[some] for each in found))
        shape = _shape(rest, level_of(rest))
        differs = (shape.n_runs != whole.n_runs) | (shape.sign != whole.sign)
        # What the rest loses must not be most of the story.
        is_large = rest.counts.sum(axis=(1, 2)) < (1 - LARGE_BLOCK) * level.sizes[some].sum(axis=1)
        is_large &= (rest.block[:, 0] < 0) & (rest.block[:, 1] % (rest.n_bins[:, 1] - 1) == 0)
        is_apart = (shape.n_runs < whole.n_runs) | (~differs & is_large)
        is_apart &= shape.explained > _KEPT * whole.explained
        is_apart |= differs & (shape.explained > whole.explained)
        is_apart &= np.isin(shape.n_runs, (1, 2))
        for values, own in zip(found, shape._replace(is_apart=is_apart), strict=True):
            values[some[is_apart]] = own[is_apart]
    return found


def _spread_or_local(
    forms: Forms,
    explained: np.ndarray,
    tables: list[Binned],
    levels: list[Course],
    has_outcome: bool,
) -> Forms:
    """Rename the pairs that a changing spread describes better, and those that no trend does."""
    form, subject, direction, is_apart = (values.copy() for values in forms)
    is_open = (form != OTHER) & (is_apart == 0)
    most = np.maximum(*(level.explained for level in levels))
    leaves_most = is_local(tables[1], most, is_open)
    # One arm of a turn is no trend: the line through all rows must lean its way too, and the
    # more clearly the more the arm explains.
    leaning = direction * np.choose(subject, [level.z[:, -1] for level in levels])
    is_arm = np.isin(form, (INCREASING, DECREASING)) & (leaning < 1 + 3 * explained)
    form[leaves_most | (is_arm & is_open)] = OTHER
    # The outcome's level comes first, and a wave is no fan.
    is_open = (forms.form != WAVE) & ~(has_outcome & (subject == 1) & (form != OTHER))
    best = np.zeros(len(form))
    for side, (table, level) in enumerate(zip(tables, levels, strict=True)):
        is_outcome = has_outcome and side == 1
        if not (is_fan := is_open & may_spread(table, is_outcome)).any():
            continue
        spread = spread_of(table, level)
        shape = _shape(table, spread)
        is_fan &= shape.is_plain & (shape.explained > best)
        is_fan &= spread.z[:, -1] * shape.sign > 2
        least = _FAN + (not is_outcome) * _FAN_BY_CHANCE / np.sqrt(level.sizes.sum(axis=1))
        is_fan &= ~is_local(table, shape.explained, is_fan & (form == OTHER))
        is_bend = np.where(forms.form == OTHER, not is_outcome, forms.subject != side)
        is_fan &= ~is_bend | (_fan_skew(table, shape.sign) > least)
        is_fan &= (forms.subject != side) | (shape.explained > explained)
        form[is_fan], subject[is_fan], is_apart[is_fan] = SPREAD, side, 0
        direction[is_fan], best[is_fan] = shape.sign[is_fan], shape.explained[is_fan]
    subject[form == OTHER] = 1
    return Forms(form, subject, direction, is_apart)


def may_spread(binned: Binned, is_outcome: bool) -> np.ndarray:
    """Has y a spread to speak of?

    A variable that stops short at both ends, as the hour does, has none, unless it is the outcome
    and a rating.
    """
    return binned.has_tails[:, 1] | (is_outcome & (binned.n_bins[:, 1] < _FINE_BINS))


def _fan_skew(table: Binned, sign: np.ndarray) -> np.ndarray:
    """Tell a spread of y that grows with x from an x that is U-shaped in y; or, by `sign`, shrinks.

    Fold y at the turn, so that it rises with x. Under a U, the two ranks then differ as much one
    way as the other. Under a fan, a middling y still occurs at the highest x, but no extreme y at
    the lowest. Return the mean cube of the difference.
    """
    counts, y_sizes = table.counts, table.counts.sum(axis=1)
    x_ranks = 0.5 + sign[:, None] * (middle_ranks(counts.sum(axis=2)) - 0.5)
    y_ranks, narrow = middle_ranks(y_sizes), ((1 - x_ranks[:, None]) ** 4 @ counts)[:, 0]
    turn = (narrow * y_ranks).sum(axis=1) / narrow.sum(axis=1)
    order, folded = np.argsort(np.abs(y_ranks - turn[:, None]), kind="stable"), 0 * y_ranks
    np.put_along_axis(folded, order, middle_ranks(np.take_along_axis(y_sizes, order, 1)), 1)
    difference = x_ranks[:, :, None] - folded[:, None]
    return (counts * difference * difference * difference).sum(axis=(1, 2)) / y_sizes.sum(axis=1)
