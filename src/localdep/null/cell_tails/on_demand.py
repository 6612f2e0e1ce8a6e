"""Tails that are computed only for the regions whose answer they can change.

The moments of the two scores put cheap bounds on each region's z. Only a region whose bounds
straddle the level in question gets its saddlepoint tail, and only near its own value.
"""

import math
from dataclasses import dataclass

import numpy as np

from localdep.null.cell_tails.saddlepoint import Sides, tails
from localdep.null.cell_tails.table import rounding_tolerance, weighted
from localdep.null.cell_tails.tabulate import TAILS_PER_BLOCK, distinct_tails
from localdep.null.model import NullModel
from localdep.null.moments import BLUR, KURTOSIS, RANGE, REPEATS, SKEWNESS, STD
from localdep.runtime.compiling import kernel

_MOST_CANDIDATES = 12  # for the largest z; there are more only far out, where the first few decide


@dataclass(frozen=True, eq=False)
class TailsOnDemand:
    """It answers as a `TailTable` does, for each pair of a model or for many tables of one."""

    model: NullModel

    def z(self, values: np.ndarray) -> np.ndarray:
        """Score every region of one pair's table, with its sign."""
        model, z = self.model, np.zeros(values.shape)
        rows, columns = (each.moments[0, :, REPEATS] > 0 for each in (model.x, model.y))
        s, t = np.nonzero(rows[:, None] & columns & (model.weights[0] > 0))
        z[s, t] = _exact(model, values[None], 0 * s, s, t)
        z = z[np.ix_(*(np.maximum.accumulate(np.arange(o.size) * o) for o in (rows, columns)))]
        return np.copysign(np.minimum(z, self.largest(values[None])), values)

    def largest(self, values: np.ndarray) -> np.ndarray:
        """Return the largest unsigned z of each table."""
        model, each = self.model.repeated(len(values)), np.arange(len(values))
        rough, _, high = _bounds(model, values, np.full(each.size, np.nan))
        first = rough.reshape(each.size, -1).argmax(axis=1)
        largest = _exact(model, values, each, *np.divmod(first, values.shape[2]))
        high.reshape(each.size, -1)[each, first] = 0
        pair, s, t = np.unravel_index(np.flatnonzero(high > largest[:, None, None]), high.shape)
        order = np.argsort(pair * 1e4 - rough[pair, s, t].round(6), kind="stable")
        kept = order[np.arange(pair.size) - np.searchsorted(pair, pair) < _MOST_CANDIDATES]
        np.maximum.at(largest, pair[kept], _exact(model, values, pair[kept], s[kept], t[kept]))
        return largest

    def flags(self, values: np.ndarray, critical: np.ndarray) -> np.ndarray:
        """Return the sign of the regions whose z is beyond their table's critical one, else 0.

        Of cells that ties make equal, the first has their number and the others 0.
        """
        model, bar = self.model.repeated(len(values)), critical[:, None, None]
        _, low, high = _bounds(model, values, critical)
        beyond = low > bar
        pair, s, t = np.unravel_index(np.flatnonzero((high > bar) & ~beyond), high.shape)
        beyond[pair, s, t] = _exact(model, values, pair, s, t) > critical[pair]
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
    model: NullModel, values: np.ndarray, pair: np.ndarray, s: np.ndarray, t: np.ndarray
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
    return weighted(z, model.regions.weights[s, t])


def _bounds(model: NullModel, values: np.ndarray, bars: np.ndarray) -> np.ndarray:
    """Return each region's rough weighted z, and bounds that are tight near its pair's bar.

    A bar of NaN stands for the pair's largest z. Repeated and untested regions get -1.
    """
    out, weights = np.empty((3, *values.shape)), model.regions.weights
    pairs = np.column_stack([model.which, model.n])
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
        is_search, unit = not bars[pair] >= 0, 1 / math.sqrt(n)
        bar = 0.0 if is_search else bars[pair]
        for s in range(values.shape[1]):
            x_scale = math.sqrt(n - 1) / x[i, s, STD] if x[i, s, STD] * x[i, s, REPEATS] else 0.0
            x_skewness, x_kurtosis = x[i, s, SKEWNESS] * unit, x[i, s, KURTOSIS] / n
            for t in range(values.shape[2]):
                value = values[pair, s, t] * x_scale / y[j, t, STD]
                size, lean = abs(value), x_skewness * y[j, t, SKEWNESS] * value
                sparsity = x_kurtosis * y[j, t, KURTOSIS]
                bend, step = sparsity * size * size, x[i, s, RANGE] * y[j, t, RANGE] * unit
                guess, error = size * (1 - lean / 6), 0.02 + 0.2 * (size * bend + sparsity)
                high = guess + error + 0.1 * step if bend < 2 else 1.5 * size + 0.5
                low = guess - error - 0.7 * step if bend < 2 else 0.0
                if x_scale * y[j, t, STD] * y[j, t, REPEATS] * weights[s, t] == 0:
                    low = high = -1.0
                out[0, pair, s, t], out[1, pair, s, t], out[2, pair, s, t] = low, low, high
                bar = low if is_search and low > bar else bar
        for s in range(values.shape[1]):
            for t in range(values.shape[2]):
                high = out[2, pair, s, t]
                is_open = high > bar and (is_search or out[1, pair, s, t] <= bar)
                if not (is_open or (weights[s, t] > 1 and high >= 0)):
                    continue
                value = values[pair, s, t] * math.sqrt(n - 1) / (x[i, s, STD] * y[j, t, STD])
                step, blur = x[i, s, RANGE] * y[j, t, RANGE] * unit, x[i, s, BLUR] + y[j, t, BLUR]
                fading = 2 * math.pi * math.pi * blur / (step * step)
                shift = step / 2 * math.exp(-fading) if fading < 10 and blur <= 0.2 else 0.0
                size = abs(value) - shift if abs(value) > shift + 0.01 else 0.01
                a, b = x[i, s, SKEWNESS], y[j, t, SKEWNESS] if value > 0 else -y[j, t, SKEWNESS]
                # How far each score's kurtosis is above that of two levels with its skewness.
                spare = x[i, s, KURTOSIS] * y[j, t, KURTOSIS] - (1 + a * a) * (1 + b * b)
                a, b = 0.5 - a / (2 * math.sqrt(a * a + 4)), 0.5 - b / (2 * math.sqrt(b * b + 4))
                spread, room = a * (1 - a) * b * (1 - b), (a if a < b else b) - a * b
                wanted = size * math.sqrt(spread / (n - 1))
                limit = room - 0.25 / n if n * room > 2.5 else 0.9 * room
                excess = wanted if wanted < limit else limit
                divergence, log_odds, product = 0.0, 0.0, n / spread
                for corner in range(4):
                    sign = 1.0 if corner == 0 or corner == 3 else -1.0
                    expected = (1 - a if corner & 1 else a) * (1 - b if corner & 2 else b)
                    share = expected + sign * excess
                    change = math.log(share / expected)
                    divergence, log_odds = divergence + share * change, log_odds + sign * change
                    product *= share
                root = math.sqrt(2 * n * abs(divergence))
                z = (
                    root + math.log(log_odds * math.sqrt(product) / root) / root
                    if root > 0.3
                    else root
                )
                error = (
                    0.004
                    + 0.02 * step
                    + 0.06 * abs(spare) / n * (1 + z * z * z) / (1 + step * z / 4)
                )
                low = z - error if wanted < limit and (room - excess) * n > 1 else 0.0
                if low == 0:  # the table runs out of room before the real value does
                    z *= wanted / excess
                    error = high - z if high < 1.3 * z + 0.5 else 0.3 * z + 0.5
                out[0, pair, s, t], out[1, pair, s, t], out[2, pair, s, t] = z, low, z + error
                bar = low if is_search and low > bar else bar
