"""Find the first rows of a screen's table, in memory that does not grow with the number of pairs.

The pairs are judged a block at a time, and the best so far are kept. The last of those is the
cutoff. A later pair gets its p-value only if a bound cannot show that it falls behind the cutoff,
so the order in which blocks end changes the time, but never the result.
"""

from collections.abc import Callable
from functools import partial
from itertools import product
from typing import NamedTuple

import numpy as np

from localdep.formula import Pairs
from localdep.inference.effects import Effects
from localdep.runtime.parallel import each_block, share
from localdep.screening.batches import Batch, Shared, make_batches
from localdep.screening.loop import Workers, measure, survey, verdicts
from localdep.screening.order import sort_keys

# A block takes some tenths of a second. Chosen with benchmarks/bench_wide.py.
_MOST_ROWS, _MOST_BATCHES = 10_000_000, 16
_BOUND_COST = 1 / 16  # of a pair that the null's quick bound rules out, against one that is judged
_NEAR_MISSES = 10  # pairs that the bound lets through, for each one that is kept


class _Block(NamedTuple):
    """A rectangle of one group's pairs, and what they must beat."""

    down: slice
    across: slice
    group: int
    cutoff: np.ndarray | None


class _Search(NamedTuple):
    """What all blocks have in common. The shared columns are each group's `width` variables."""

    pairs: Pairs
    width: int
    sort_by: str
    limit: int
    can_bound: np.ndarray  # for each column

    def pairs_in(self, block: _Block) -> tuple[np.ndarray, np.ndarray]:
        """Return a block's pairs of columns, and their places in the list of all."""
        pairs, places = self.pairs.block(block.down, block.across)
        return pairs + block.group * self.width, places + block.group * self.width**2


class _Best(NamedTuple):
    """Some pairs in the table's order."""

    pairs: np.ndarray
    keys: np.ndarray  # (pairs, keys); the last is the pair's place in the list of all

    def first(self, limit: int) -> "_Best":
        order = np.lexsort(self.keys.T[::-1])[:limit]
        return _Best(self.pairs[order], self.keys[order])


def first_pairs(
    workers: Workers, pairs: Pairs, width: int, sort_by: str, limit: int
) -> tuple[np.ndarray, int]:
    """Return the columns of the first `limit` pairs, as they are listed, and the number of tests.

    The shared columns are the `width` variables of each group in turn.
    """
    shared = workers.shared
    can_bound = np.zeros(shared.null_of.size, bool)
    if sort_by == "pvalue" and shared.calibration is None:
        can_bound = shared.nulls[0].can_bound(shared.columns, shared.settings)
    search, cutoff = _Search(pairs, width, sort_by, limit, can_bound), None
    if can_bound.mean() > 0.5 and _NEAR_MISSES * limit < len(pairs):
        cutoff = _first_cutoff(workers, search)
    best, n_tests = _keep_best(workers, search, _survey_block, "Searching pairs", cutoff)
    return best.pairs[np.argsort(best.keys[:, -1])], n_tests


def _first_cutoff(workers: Workers, search: _Search) -> np.ndarray | None:
    """Judge the most correlated pairs. Any `limit` pairs give a cutoff, and these a good one."""
    wider = search._replace(limit=2 * search.limit)
    seeds = _keep_best(workers, wider, _most_correlated, "Looking ahead", None)[0].pairs
    if len(seeds) < search.limit:
        return None
    found = [keys[:, 0] for _, (keys, _) in workers.run(_by_pvalue, seeds, "Judging the likeliest")]
    pvalue = np.sort(np.concatenate(found))[search.limit - 1]
    return np.array([pvalue * (1 + 1e-9), np.inf, np.inf])


def _keep_best(
    workers: Workers,
    search: _Search,
    function: Callable[[Shared, _Search, _Block], tuple[_Best, int]],
    label: str,
    cutoff: np.ndarray | None,
) -> tuple[_Best, int]:
    """Merge what `function` finds in each block, and add up its counts."""
    shared, settings = workers.shared, workers.shared.settings
    n_groups = shared.null_of.size // search.width
    corners = search.pairs.blocks(_block_side(shared, search))
    best, total = _Best(np.empty((0, 2), np.int64), _keys(search.sort_by, np.empty(0))), 0
    # A block is made only when a worker is about to need it, and so gets the latest cutoff.
    blocks = (
        _Block(down, across, g, cutoff) for (down, across), g in product(corners, range(n_groups))
    )
    for found, count in each_block(
        function,
        blocks,
        len(corners) * n_groups,
        shared=(workers.sent, share(search)),
        n_jobs=settings.n_jobs,
        progress=settings.progress,
        label=label,
        holds_gil=shared.holds_gil,
    ):
        total += count
        if len(found.pairs):
            best = _Best(*map(np.concatenate, zip(best, found, strict=True))).first(search.limit)
            cutoff = best.keys[-1] if len(best.keys) == search.limit else cutoff
    return best, total


def _block_side(shared: Shared, search: _Search) -> int:
    n = np.diff(shared.columns.start).max(keepdims=True)
    n_values = shared.n_values.min(keepdims=True)
    at_once = min(null.pairs_at_once(n, n_values, shared.settings)[0] for null in shared.nulls)
    judged = 1 - search.can_bound.mean() ** 2 + _NEAR_MISSES * search.limit / len(search.pairs)
    size = min(_MOST_ROWS // max(n[0], 1), _MOST_BATCHES * at_once) / min(judged + _BOUND_COST, 1)
    return max(1, int(min(size, len(search.pairs) / _MOST_BATCHES + at_once) ** 0.5))


def _most_correlated(shared: Shared, search: _Search, block: _Block) -> tuple[_Best, int]:
    """Return the pairs of a block whose ranks correlate more than the cutoff's do."""
    first = block.group * search.width
    sides = [search.pairs.down[block.down] + first, search.pairs.xs[block.across] + first]
    sides = [side[search.can_bound[side]] for side in sides]
    down, across = (shared.columns.standard_ranks(side, first) for side in sides)
    keys = -np.abs(down @ across.T)
    rows, columns = np.nonzero(keys < (0 if block.cutoff is None else block.cutoff[0]))
    pairs, kept = search.pairs.among(sides[0][rows] - first, sides[1][columns] - first)
    found = _Best(pairs + first, np.repeat(keys[rows, columns][kept, None], 3, axis=1))
    return found.first(search.limit), 0


def _survey_block(shared: Shared, search: _Search, block: _Block) -> tuple[_Best, int]:
    """Return the pairs of a block that come before the cutoff, and how many can be tested."""
    (pairs, places), cutoff, n_tested = search.pairs_in(block), block.cutoff, 0
    is_out = search.can_bound[pairs[:, 0]] & search.can_bound[pairs[:, 1]]
    if cutoff is not None and cutoff[0] < 1 and is_out.any():
        null = shared.nulls[shared.null_of[pairs[0, 0]]]
        is_out[is_out] = ~null.may_pass(shared.columns, pairs[is_out], cutoff[0], shared.settings)
        pairs, places, n_tested = pairs[~is_out], places[~is_out], int(is_out.sum())

    keys = _keys(search.sort_by, places)
    rank = _by_pvalue if search.sort_by == "pvalue" else partial(_by_effect, sort_by=search.sort_by)
    for at, batch in make_batches(shared, pairs):
        keys[at, :-1], count = rank(shared, batch, cutoff)
        n_tested += count
    if cutoff is not None:
        kept = _compare(keys, cutoff) < 0
        pairs, keys = pairs[kept], keys[kept]
    return _Best(pairs, keys).first(search.limit), n_tested


def _by_pvalue(
    shared: Shared, batch: Batch, cutoff: np.ndarray | None = None
) -> tuple[np.ndarray, int]:
    """Return the pairs' keys, which are exact for those before the cutoff, and how many vary."""
    ceiling = 1.0 if cutoff is None else min(cutoff[0], 1.0)
    tests = verdicts(shared, *batch.estimate(shared), ceiling)
    keys = sort_keys("pvalue", tests.pvalue, tests.statistic)
    return keys, int(np.isfinite(tests.pvalue).sum())


def _by_effect(
    shared: Shared, batch: Batch, cutoff: np.ndarray | None, sort_by: str
) -> tuple[np.ndarray, int]:
    """As `_by_pvalue`. The effect sizes come first, and a test can only lower them."""
    (cells, null), size = batch.estimate(shared), len(batch.n)
    effects, blank = Effects.missing(size), np.full(size, np.nan)
    for pairs in null.of_pairs(cells, shared.settings):
        effects.put(pairs.places, measure(shared, cells, pairs))
    keys = sort_keys(sort_by, blank, blank, effects.strength, effects.departure)
    is_open, ceiling = ~np.isnan(effects.strength), np.ones(size)
    n_tested = int(is_open.sum())
    if cutoff is not None:
        lead = _compare(keys[:, :-2], cutoff[:-3])
        is_open &= lead <= 0
        ceiling[lead == 0] = min(cutoff[-3], 1.0)
    if is_open.any():
        tests, own = survey(shared, batch.take(is_open), ceiling[is_open])
        keys[is_open] = sort_keys(
            sort_by, tests.pvalue, tests.statistic, own.strength, own.departure
        )
    return keys, n_tested


def _keys(sort_by: str, places: np.ndarray) -> np.ndarray:
    """Return the keys of pairs that are not tested."""
    blank = np.full(places.size, np.nan)
    return np.column_stack([sort_keys(sort_by, blank, blank, blank, blank), places])


def _compare(keys: np.ndarray, cutoff: np.ndarray) -> np.ndarray:
    """Return -1 for each row of `keys` that sorts before `cutoff`, +1 after it, and 0 if equal."""
    signs = (keys > cutoff).astype(np.int8) - (keys < cutoff)
    return signs[np.arange(len(keys)), (signs != 0).argmax(axis=1)]
