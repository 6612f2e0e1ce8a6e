"""Tails that are computed only for the regions whose answer they can change.

The moments of the two scores put cheap bounds on each region's z. Only a region whose bounds
straddle the level in question gets its saddlepoint tail, and only near its own value. A z is always
held within its bounds, so the answer is the same whether or not the tail was computed.
"""

import math
from dataclasses import dataclass

import numpy as np

from localdep.null.cell_tails.saddlepoint import Sides, tails
from localdep.null.cell_tails.table import rounding_tolerance, weighted
from localdep.null.cell_tails.tabulate import TAILS_PER_BLOCK, distinct_tails
from localdep.null.model import NullModel
from localdep.null.moments import (
    BLUR,
    HIGH,
    KURTOSIS,
    LOW,
    OFF_HIGH,
    REPEATS,
    SKEWNESS,
    STD,
)
from localdep.runtime.compiling import kernel

_ROUGH, _LOW, _HIGH = range(3)
_LARGEST, _ALL = -2.0, -3.0  # in place of a bar
_MOST_CANDIDATES = 12  # for the largest z; there are more only far out, where the first few decide


@dataclass(frozen=True, eq=False)
class TailsOnDemand:
    """It answers as a `TailTable` does, for each pair of a model or for many tables of one."""

    model: NullModel

    def z(self, values: np.ndarray) -> np.ndarray:
        """Score every region of one pair's table, with its sign."""
        model, z, bounds = self.model, np.zeros(values.shape), _bounds(self.model, values[None], _ALL)
        rows, columns = (each.moments[0, :, REPEATS] > 0 for each in (model.x, model.y))
        pair, s, t = np.nonzero(bounds[_HIGH] >= 0)
        z[s, t] = _exact(model, values[None], bounds, pair, s, t)
        z = z[np.ix_(*(np.maximum.accumulate(np.arange(o.size) * o) for o in (rows, columns)))]
        return np.copysign(np.minimum(z, self.largest(values[None])), values)

    def largest(self, values: np.ndarray) -> np.ndarray:
        """Return the largest unsigned z of each table."""
        model, each = self.model.repeated(len(values)), np.arange(len(values))
        rough, _, high = bounds = _bounds(model, values, _LARGEST)
        first = rough.reshape(each.size, -1).argmax(axis=1)
        largest = _exact(model, values, bounds, each, *np.divmod(first, values.shape[2]))
        high.reshape(each.size, -1)[each, first] = 0
        pair, s, t = np.unravel_index(np.flatnonzero(high > largest[:, None, None]), high.shape)
        order = np.argsort(pair * 1e4 - rough[pair, s, t].round(6), kind="stable")
        kept = order[np.arange(pair.size) - np.searchsorted(pair, pair) < _MOST_CANDIDATES]
        np.maximum.at(largest, pair[kept], _exact(model, values, bounds, pair[kept], s[kept], t[kept]))
        return largest

    def flags(self, values: np.ndarray, critical: np.ndarray) -> np.ndarray:
        """Return the sign of the regions whose z is beyond their table's critical one, else 0.

        Of cells that ties make equal, the first has their number and the others 0.
        """
        model, bar = self.model.repeated(len(values)), critical[:, None, None]
        _, low, high = bounds = _bounds(model, values, critical)
        beyond = low > bar
        pair, s, t = np.unravel_index(np.flatnonzero((high > bar) & ~beyond), high.shape)
        beyond[pair, s, t] = _exact(model, values, bounds, pair, s, t) > critical[pair]
        flags = np.copysign(model.y.moments[model.which[:, 1], None, :, REPEATS], values, out=low)
        flags *= model.x.moments[model.which[:, 0], :, REPEATS, None]
        return np.multiply(flags, beyond, out=flags)

    def critical_values(self, z: float) -> tuple[np.ndarray, np.ndarray]:
        """Return the lowest and the highest value of each region that does not pass `z`."""
        model, (tail, sides) = self.model, distinct_tails(self.model)
        levels = weighted(np.full(sides.s.size, z), 1 / model.regions.weights[sides.s, sides.t])
        distance = np.empty(levels.size)
        for start in range(0, levels.size, TAILS_PER_BLOCK):
            block = slice(start, start + TAILS_PER_BLOCK)
            knots, position = tails(model, sides.take(block), near_z=levels[block])
            distance[block] = knots.invert(levels[block][np.argsort(position)])[position]
        distance = (distance + rounding_tolerance(model.n))[tail]
        return -distance[..., 1] * self.std, distance[..., 0] * self.std

    @property
    def std(self) -> np.ndarray:
        """The standard deviation of each region of the first pair."""
        return self.model.std[0]

    @property
    def nbytes(self) -> int:
        """The memory that it holds."""
        return self.model.x.levels.nbytes + self.model.y.levels.nbytes + self.model.std.nbytes


def _exact(
    model: NullModel, values: np.ndarray, bounds: np.ndarray, pair: np.ndarray, s: np.ndarray, t: np.ndarray
) -> np.ndarray:
    """Return the weighted z of some regions."""
    (i, j), n, z = model.which[pair].T, model.n[pair], np.empty(pair.size)
    value = values[pair, s, t] * np.sqrt(n - 1)
    size = np.abs(value) / (model.x.moments[i, s, STD] * model.y.moments[j, t, STD])
    size, sides = size - rounding_tolerance(n), Sides(pair, s, t, np.where(value < 0, -1, 1))
    for start in range(0, z.size, TAILS_PER_BLOCK):
        block = slice(start, start + TAILS_PER_BLOCK)
        knots, position = tails(model, sides.take(block), near_value=size[block])
        z[block] = knots.read(position, size[block])
    return np.clip(weighted(z, model.regions.weights[s, t]), *bounds[_LOW:, pair, s, t])


def _bounds(model: NullModel, values: np.ndarray, bars: np.ndarray | float) -> np.ndarray:
    """Return each region's rough weighted z, and bounds that are tight near its pair's bar.

    Repeated and untested regions get -1.
    """
    out, weights = np.empty((3, *values.shape)), model.regions.weights
    pairs, bars = np.column_stack([model.which, model.n]), np.full(len(values), bars)
    _bound_z(
        np.ascontiguousarray(values), model.x.moments, model.y.moments, pairs, weights, bars, out
    )
    if weights.max() > 1:
        heavy = out[:, :, weights > 1]
        heavy = np.where(heavy[2] < 0, -1, weighted(np.maximum(heavy, 0), weights[weights > 1]))
        out[:, :, weights > 1] = heavy
    return out


@kernel
def _bound_z(
    values: np.ndarray,
    x: np.ndarray,
    y: np.ndarray,
    pairs: np.ndarray,
    weights: np.ndarray,
    bars: np.ndarray,
    out: np.ndarray,
) -> None:
    """First bound z by its series in the value; near the bar, by the r* of a 2 × 2 table.

    That table has the skewness of both scores, so its z is close to theirs far into the tail. The
    allowances are checked by benchmarks/closed_form_accuracy.py --bounds.
    """
    for pair in range(values.shape[0]):
        i, j, n = pairs[pair, 0], pairs[pair, 1], float(pairs[pair, 2])
        bar, unit, root_n = bars[pair], 1 / math.sqrt(n), math.sqrt(n - 1)
        is_search, is_all = bar == _LARGEST, bar == _ALL
        for look in range(2):
            for s in range(values.shape[1]):
                x_scale = root_n / x[i, s, STD] if x[i, s, STD] * x[i, s, REPEATS] else 0.0
                x_skewness, x_kurtosis = x[i, s, SKEWNESS], x[i, s, KURTOSIS] / n
                x_step = (x[i, s, HIGH] - x[i, s, LOW]) * unit
                for t in range(values.shape[2]):
                    low, high = out[_LOW, pair, s, t], out[_HIGH, pair, s, t]
                    if look:
                        is_open = high > bar and (is_search or is_all or low <= bar)
                        if high < 0 or not (is_open or weights[s, t] > 1):
                            continue
                    value = values[pair, s, t] * x_scale / y[j, t, STD]
                    size, step = abs(value), x_step * (y[j, t, HIGH] - y[j, t, LOW])
                    sparsity, rough = x_kurtosis * y[j, t, KURTOSIS], -1.0
                    bend, top_z, crowding = sparsity * size * size, 0.0, 0.0
                    for x_end in range(2 if bend > 0.3 else 0):
                        # At the largest value a quadrant is empty, which has a chance of its own.
                        y_end = x_end if value < 0 else 1 - x_end
                        share = size / abs(x[i, s, HIGH + x_end] * y[j, t, HIGH + y_end] * root_n)
                        a, b = x[i, s, OFF_HIGH + x_end], y[j, t, OFF_HIGH + y_end]
                        if share > 0.7 and a + b <= n:
                            rest, whole = n - a - b + 0.5, n + 0.5
                            surprise = rest * math.log(rest / whole)
                            surprise -= (rest + a) * math.log((rest + a) / whole)
                            surprise -= (rest + b) * math.log((rest + b) / whole)
                            top_z, crowding = math.sqrt(2 * surprise), share
                    if not look:
                        z = size * (1 - x_skewness * y[j, t, SKEWNESS] * unit * value / 6)
                        error = 0.02 + 0.2 * (size * bend + sparsity)
                        low = z - error - 0.7 * step
                        low = low if bend < 2 and low > 0 else 0.0
                        high = z + error + 0.1 * step if bend < 2 else 1.5 * size + 0.5
                        high = top_z * crowding if top_z * crowding > high else high
                        if x_scale * y[j, t, STD] * y[j, t, REPEATS] * weights[s, t] == 0:
                            low = high = -1.0
                    else:
                        blur = x[i, s, BLUR] + y[j, t, BLUR]
                        fading = 2 * math.pi * math.pi * blur / (step * step)
                        size -= step / 2 * math.exp(-fading) if fading < 10 and blur <= 0.2 else 0.0
                        a, b = x_skewness, y[j, t, SKEWNESS] if value > 0 else -y[j, t, SKEWNESS]
                        # How far the kurtosis is above that of two levels with this skewness.
                        spare = abs(sparsity - (1 + a * a) * (1 + b * b) / n)
                        a, b = 0.5 - a / math.sqrt(4 * a * a + 16), 0.5 - b / math.sqrt(4 * b * b + 16)
                        spread, room = a * (1 - a) * b * (1 - b), (a if a < b else b) - a * b
                        wanted = (size if size > 0.01 else 0.01) * math.sqrt(spread) / root_n
                        limit = room - 0.5 / n if n * room > 2.5 else 0.8 * room
                        excess = wanted if wanted < limit else limit
                        divergence, log_odds, product = 0.0, 0.0, n / spread
                        for corner in range(4):
                            sign = 1.0 if corner == 0 or corner == 3 else -1.0
                            expected = (1 - a if corner & 1 else a) * (1 - b if corner & 2 else b)
                            share = expected + sign * excess
                            change = math.log(share / expected)
                            divergence += share * change
                            log_odds, product = log_odds + sign * change, product * share
                        z = math.sqrt(2 * n * abs(divergence))
                        z += math.log(log_odds * math.sqrt(product) / z) / z if z > 0.5 else 0.0
                        error = 0.004 + 0.02 * step + 0.15 * step * step + (0.3 if z < 1 else 0.0)
                        error += 0.1 * spare * abs(z * z * z) / (1 + step * abs(z) / 4)
                        rough, below, above = z, z - error, z + error
                        if crowding > 1 - 1e-10 and top_z > 2:
                            rough = top_z - math.log(2.5 * top_z) / top_z
                            below, above = rough - 0.4 / top_z, rough + 0.4 / top_z
                        elif crowding > 0.85 or wanted > 0.85 * limit:
                            # The table runs out of room before the real value does.
                            rough, below, above = z * wanted / excess, 0.85 * z - 0.4, high
                        high = high if above > high else above if above > low else low
                        low = low if below < low else below if below < high else high
                    out[_ROUGH, pair, s, t], out[_LOW, pair, s, t] = rough, low
                    out[_HIGH, pair, s, t] = high
                    bar = low if is_search and low > bar else bar
