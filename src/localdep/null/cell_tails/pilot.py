"""Measure the margins of a small tie-free sample, whose atoms a saddlepoint smooths over.

The pilot has its own fixed stream, so the margins depend on nothing but n and the regions.
"""

import numpy as np
from scipy.special import ndtri

from localdep.null.cell_tails.table import Margins, critical_values
from localdep.null.model import NullModel
from localdep.null.permutation import Deck, deal, new_deck
from localdep.null.settings import Settings, stream_key
from localdep.runtime.compiling import kernel
from localdep.runtime.lanes import LANES
from localdep.runtime.parallel import run_blocks

BELOW_ROWS = 100
_BLOCKS, _BLOCK_SIZE = 16, 16_384
REPLICATES = _BLOCKS * _BLOCK_SIZE
_KEPT_FROM_SCORE = 2.2
_FEWEST_HITS = 100  # rarer values keep their saddlepoint tail
_RISER = 1e-7  # the width of the jump just above an atom


def needs_pilot(model: NullModel, margins: Margins) -> bool:
    """Is a pilot both cheap and more accurate? It takes the tie-free symmetries to be so."""
    small = model.n < BELOW_ROWS and model.scales.partition.k <= 12
    return small and model.x is model.y and not margins.discrete.all()


def refine_by_pilot(model: NullModel, margins: Margins, settings: Settings) -> Margins:
    """Replace the part of each tail where critical values fall by its simulated frequencies."""
    floors = critical_values(margins, _KEPT_FROM_SCORE)
    heights, mixing = model.scales.partition.ramps.heights, model.scales.mixing

    def block(index: int) -> tuple[np.ndarray, np.ndarray]:
        key = stream_key(0, 1, index)  # a longer name than any stream of replicates has
        deck = new_deck(model.x.axis, model.y.axis, heights, mixing, model.weights, key)
        return _values_beyond(deck, margins, floors, _BLOCK_SIZE)

    parts = run_blocks(block, range(_BLOCKS), n_jobs=settings.n_jobs, progress=False, label="")
    tails, hits = (np.concatenate(part) for part in zip(*parts, strict=True))
    ends = np.cumsum(np.bincount(tails, minlength=floors.size))
    hits_by_tail = np.split(hits[np.argsort(tails, kind="stable")], ends[:-1])
    draws = np.bincount(margins.tail[margins.tail >= 0]) * REPLICATES

    knots = []
    for tail, tail_hits in enumerate(hits_by_tail):
        own = slice(margins.start[tail], margins.start[tail + 1])
        values, scores = margins.values[own], margins.scores[own]
        if not margins.discrete[tail] and tail_hits.size > _FEWEST_HITS:
            values, scores = _splice(values, scores, np.sort(tail_hits), draws[tail])
        knots.append((values, scores))
    values, scores = (np.concatenate(part) for part in zip(*knots, strict=True))
    start = np.cumsum([0] + [len(tail_values) for tail_values, _ in knots])
    return margins._replace(start=start, values=values, scores=scores)


def _splice(
    values: np.ndarray, scores: np.ndarray, hits: np.ndarray, draws: int
) -> tuple[np.ndarray, np.ndarray]:
    """Take knots every 8% of the tail, each with a second one that shows the mass of its atom."""
    steps = np.arange(np.log(hits.size / _FEWEST_HITS) // 0.08 + 1)
    rungs = hits[-np.round(hits.size * np.exp(-0.08 * steps)).astype(int)]
    rungs = rungs[(np.diff(rungs, prepend=0) > 2 * _RISER) & (rungs < values[-1] - 2 * _RISER)]
    if not rungs.size:
        return values, scores
    new_values = np.column_stack([rungs, rungs + _RISER]).ravel()
    at_least = hits.size - np.searchsorted(hits, new_values - _RISER / 2)
    new_scores = np.minimum(-ndtri(at_least / draws), scores[-1])
    before = (values < new_values[0] - _RISER) & (scores < new_scores[0])
    after = (values > new_values[-1] + _RISER) & (scores >= new_scores[-1])
    return (
        np.concatenate([values[before], new_values, values[after]]),
        np.concatenate([scores[before], new_scores, scores[after]]),
    )


@kernel
def _values_beyond(
    deck: Deck, margins: Margins, floors: np.ndarray, n_replicates: int
) -> tuple[np.ndarray, np.ndarray]:
    """Collect the standardised values above their tail's floor, with that tail."""
    q, tail_of, deviation = deck.q, margins.tail.reshape(-1, 2), margins.deviation.reshape(-1)
    capacity = n_replicates * (len(q) // 8 + 1)  # four times what is expected
    tails, hits, count = np.empty(capacity, np.int16), np.empty(capacity), 0
    for _ in range(n_replicates // LANES):
        deal(deck)
        for region in range(len(q)):
            above, below = tail_of[region, 0], tail_of[region, 1]
            if above >= 0:
                high, low = floors[above] * deviation[region], -floors[below] * deviation[region]
                for lane in range(LANES):
                    value = q[region, lane]
                    if (value > high or value < low) and count < capacity:
                        tails[count] = above if value > 0 else below
                        hits[count] = abs(value) / deviation[region]
                        count += 1
    return tails[:count].copy(), hits[:count].copy()
