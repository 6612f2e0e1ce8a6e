"""Tails that are computed only for the regions whose answer they can change.

The moments of the two scores put cheap bounds on each region's z. Only a region whose bounds
straddle the level in question gets its saddlepoint tail, and only near its own value. A z is always
held within its bounds, so the answer is the same whether or not the tail was computed.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from localdep.null.cell_tails.bounds import ALL, IN_DOUBT, LARGEST, Candidates, candidates
from localdep.null.cell_tails.saddlepoint import Sides, tails
from localdep.null.cell_tails.table import rounding_tolerance, weighted
from localdep.null.cell_tails.tabulate import TAILS_PER_BLOCK, distinct_tails
from localdep.null.model import NullModel
from localdep.null.moments import REPEATS, STD

_MOST_CANDIDATES, _FAR_OUT = 12, 6.0  # beyond this z there are many, and the first few decide


@dataclass(frozen=True, eq=False)
class TailsOnDemand:
    """The tails of each pair of a model. A model of one pair can score many tables."""

    model: NullModel
    centre = 0.0

    def z(self, values: np.ndarray) -> np.ndarray:
        """Score every region of one pair's table, with its sign."""
        model, z = self.model, np.zeros(values.shape)
        rows, columns = (each.moments[0, :, REPEATS] > 0 for each in (model.x, model.y))
        regions, _ = candidates(model, values[None], ALL)
        z[regions.s, regions.t] = _exact(model, values[None], regions)
        largest = _largest(model, values[None], lambda chosen: z[chosen.s, chosen.t])
        z = z[np.ix_(*(np.maximum.accumulate(np.arange(o.size) * o) for o in (rows, columns)))]
        return np.copysign(np.minimum(z, largest), values)

    def largest(self, values: np.ndarray, floor: np.ndarray | float = 0.0) -> np.ndarray:
        """Return the largest unsigned z of each table, or 0 if it is surely below its `floor`."""
        model, found = self.model.repeated(len(values)), np.zeros(len(values))
        kept: np.ndarray | slice = slice(None)
        if np.max(floor) > 0:
            kept = np.unique(candidates(model, values, LARGEST, floor)[0].pair)
            model, values = replace(model, which=model.which[kept]), values[kept]
        if len(values):
            found[kept] = _largest(model, values, partial(_exact, model, values))
        return found

    def flags(self, values: np.ndarray, critical: np.ndarray) -> np.ndarray:
        """Return the sign of the regions whose z is beyond their table's critical one, else 0.

        Of cells that ties make equal, the first has their number and the others 0.
        """
        model = self.model.repeated(len(values))
        regions, flags = candidates(model, values, IN_DOUBT, critical)
        bar = critical[regions.pair]
        z, in_doubt = regions.low.copy(), (regions.low <= bar) & (regions.high > bar)
        z[in_doubt] = _exact(model, values, regions.take(in_doubt), bar[in_doubt])
        pair, s, t, *_ = regions.take(z > bar)
        i, j = model.which[pair].T
        repeats = model.x.moments[i, s, REPEATS] * model.y.moments[j, t, REPEATS]
        flags[pair, s, t] = np.copysign(repeats, values[pair, s, t])
        return flags

    def critical_values(self, z: float) -> tuple[np.ndarray, np.ndarray]:
        """Return the lowest and the highest value of each cell that does not pass `z`."""
        model, (tail, sides) = self.model, distinct_tails(self.model)
        tail, std = tail[model.regions.cells], self.std[model.regions.cells]
        used, place = np.unique(tail, return_inverse=True)
        sides = sides.take(used)
        levels = weighted(np.full(sides.s.size, z), 1 / model.regions.weights[sides.s, sides.t])
        distance = np.empty(levels.size)
        for start in range(0, levels.size, TAILS_PER_BLOCK):
            block = slice(start, start + TAILS_PER_BLOCK)
            knots, position = tails(model, sides.take(block), near_z=levels[block])
            distance[block] = knots.invert(levels[block][np.argsort(position)])[position]
        distance = (distance + rounding_tolerance(model.n))[place.reshape(tail.shape)]
        return -distance[..., 1] * std, distance[..., 0] * std

    @property
    def std(self) -> np.ndarray:
        """The standard deviation of each region of the first pair."""
        return self.model.std[0]

    @property
    def nbytes(self) -> int:
        """The memory that it holds."""
        return self.model.x.levels.nbytes + self.model.y.levels.nbytes + self.model.std.nbytes


def _largest(
    model: NullModel, values: np.ndarray, z_of: Callable[[Candidates], np.ndarray]
) -> np.ndarray:
    """Find each table's largest z, and ask `z_of` about few regions."""
    (regions, _), largest = candidates(model, values, LARGEST), np.zeros(len(values))
    regions = regions.take(np.argsort(regions.pair * 1e4 - regions.rough.round(6), kind="stable"))
    # The z of the likeliest region is above the upper bounds of most others.
    for most, below in ((1, np.inf), (_MOST_CANDIDATES, np.inf), (np.inf, _FAR_OUT)):
        regions = regions.take(np.minimum(regions.high, below) > largest[regions.pair])
        if not regions.pair.size:
            break
        is_next = np.arange(regions.pair.size) - np.searchsorted(regions.pair, regions.pair) < most
        chosen, regions = regions.take(is_next), regions.take(~is_next)
        np.maximum.at(largest, chosen.pair, z_of(chosen))
    return largest


def _exact(
    model: NullModel, values: np.ndarray, regions: Candidates, enough: np.ndarray | None = None
) -> np.ndarray:
    """Return the weighted z of some regions. Its search may stop once it is above `enough`."""
    pair, s, t, _, low, high = regions
    (i, j), n, z = model.which[pair].T, model.n[pair], np.empty(pair.size)
    value = values[pair, s, t] * np.sqrt(n - 1)
    size = np.abs(value) / (model.x.moments[i, s, STD] * model.y.moments[j, t, STD])
    size, sides = size - rounding_tolerance(n), Sides(pair, s, t, np.where(value < 0, -1, 1))
    for start in range(0, z.size, TAILS_PER_BLOCK):
        block = slice(start, start + TAILS_PER_BLOCK)
        knots, position = tails(
            model, sides.take(block), size[block], None if enough is None else enough[block]
        )
        z[block] = knots.read(position, size[block])
    return np.clip(weighted(z, model.regions.weights[s, t]), low, high)
