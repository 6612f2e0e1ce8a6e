"""Find the first rows of a screen's table, in memory that does not grow with the number of pairs.

The pairs are judged a block at a time, and the best so far are kept. The last of those is the
cutoff. A later pair gets its p-value only if a bound cannot show that it falls behind the cutoff,
so the order in which blocks end changes the time, but never the result.
"""

from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

import numpy as np

from localdep.formula import Pairs
from localdep.inference.effects import Effects
from localdep.runtime.parallel import each_block
from localdep.screening.batches import Batch, Shared, make_batches
from localdep.screening.loop import Workers, measure, survey, verdicts
from localdep.screening.order import sort_keys

# A block takes some tenths of a second. Chosen with benchmarks/bench_wide.py.
_MOST_ROWS, _MOST_BATCHES = 10_000_000, 16


class _Block(NamedTuple):
    """A rectangle of one group's pairs, and what they must beat."""

    pairs: Pairs
    down: slice
    across: slice
    group: int
    width: int  # the number of variables
    sort_by: str
    limit: int
    cutoff: np.ndarray | None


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
    shared, settings = workers.shared, workers.shared.settings
    side, n_groups = _block_side(shared), shared.null_of.size // width
    corners = pairs.blocks(side)
    best, n_tests = _Best(np.empty((0, 2), np.int64), _keys(sort_by, np.empty(0))), 0

    def blocks() -> Iterator[_Block]:  # each is made when a worker is about to need it
        for (down, across), group in product(corners, range(n_groups)):
            keys = best.keys
            cutoff = keys[-1] if len(keys) == limit else None
            yield _Block(pairs, down, across, group, width, sort_by, limit, cutoff)

    for found, n_tested in each_block(
        _survey_block,
        blocks(),
        len(corners) * n_groups,
        shared=(workers.sent,),
        n_jobs=settings.n_jobs,
        progress=settings.progress,
        label="Searching pairs",
        holds_gil=shared.holds_gil,
    ):
        n_tests += n_tested
        if len(found.pairs):
            best = _Best(*map(np.concatenate, zip(best, found, strict=True))).first(limit)
    return best.pairs[np.argsort(best.keys[:, -1])], n_tests


def _block_side(shared: Shared) -> int:
    n = np.diff(shared.columns.start).max(keepdims=True)
    is_tied = np.array([shared.is_tied.any()])
    at_once = min(null.pairs_at_once(n, is_tied, shared.settings)[0] for null in shared.nulls)
    return max(1, int(min(_MOST_ROWS // max(n[0], 1), _MOST_BATCHES * at_once) ** 0.5))


def _survey_block(shared: Shared, block: _Block) -> tuple[_Best, int]:
    """Return the pairs of a block that come before the cutoff, and how many can be tested."""
    pairs, places = block.pairs.block(block.down, block.across)
    pairs, places = pairs + block.group * block.width, places + block.group * block.width**2
    keys, n_tested = _keys(block.sort_by, places), 0
    rank = _by_pvalue if block.sort_by == "pvalue" else _by_effect
    for at, batch in make_batches(shared, pairs):
        keys[at, :-1], count = rank(shared, batch, block)
        n_tested += count
    if block.cutoff is not None:
        kept = _compare(keys, block.cutoff) < 0
        pairs, keys = pairs[kept], keys[kept]
    return _Best(pairs, keys).first(block.limit), n_tested


def _by_pvalue(shared: Shared, batch: Batch, block: _Block) -> tuple[np.ndarray, int]:
    """Return the pairs' keys, which are exact for those before the cutoff, and how many vary."""
    ceiling = 1.0 if block.cutoff is None else min(block.cutoff[0], 1.0)
    tests = verdicts(shared, *batch.estimate(shared), ceiling)
    keys = sort_keys("pvalue", tests.pvalue, tests.statistic)
    return keys, int(np.isfinite(tests.pvalue).sum())


def _by_effect(shared: Shared, batch: Batch, block: _Block) -> tuple[np.ndarray, int]:
    """As `_by_pvalue`. The effect sizes come first, and a test can only lower them."""
    (cells, null), size = batch.estimate(shared), len(batch.n)
    effects, blank = Effects.missing(size), np.full(size, np.nan)
    for pairs in null.of_pairs(cells, shared.settings):
        effects.put(pairs.places, measure(shared, cells, pairs))
    keys = sort_keys(block.sort_by, blank, blank, effects.strength, effects.departure)
    is_open, ceiling = ~np.isnan(effects.strength), np.ones(size)
    n_tested = int(is_open.sum())
    if block.cutoff is not None:
        lead = _compare(keys[:, :-2], block.cutoff[:-3])
        is_open &= lead <= 0
        ceiling[lead == 0] = min(block.cutoff[-3], 1.0)
    if is_open.any():
        tests, own = survey(shared, batch.take(is_open), ceiling[is_open])
        keys[is_open] = sort_keys(
            block.sort_by, tests.pvalue, tests.statistic, own.strength, own.departure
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
