"""Cheap bounds on the z of every region, from the moments of its two scores.

All regions get the series of z in the value. Those that it leaves in doubt get the r* of a 2 × 2
table with the skewness of both scores, which stays close far into the tail. The allowances for
their errors are checked by benchmarks/closed_form_accuracy.py --bounds.
"""

import math
from typing import NamedTuple

import numpy as np

from localdep.null.cell_tails.table import weighted
from localdep.null.model import NullModel
from localdep.null.moments import (
    BLUR,
    HIGH,
    KURTOSIS,
    LOW,
    OFF_HIGH,
    OFF_LOW,
    REPEATS,
    SKEWNESS,
    STD,
)
from localdep.runtime.compiling import inner, kernel

# Which regions to return: those in doubt at the bar, those that may be the largest, or all.
IN_DOUBT, LARGEST, ALL = range(3)
_Arrays = tuple[np.ndarray, ...]


class Candidates(NamedTuple):
    """Some regions, in the order of their pairs, with a guess of the weighted z and its bounds."""

    pair: np.ndarray
    s: np.ndarray
    t: np.ndarray
    rough: np.ndarray
    low: np.ndarray
    high: np.ndarray

    def take(self, which: np.ndarray) -> "Candidates":
        """Choose some of them."""
        return Candidates(*(field[which] for field in self))


def candidates(
    model: NullModel, values: np.ndarray, wanted: int, bars: np.ndarray | float = -1.0
) -> tuple[Candidates, np.ndarray]:
    """Find the regions whose z may lie on either side of their pair's bar.

    Also return a table with the sign of those surely beyond it, times the number of cells that ties
    make equal to each. The later of such cells are left out, as are those that are not tested.
    """
    weights, pairs = model.regions.weights, np.column_stack([model.which, model.n])
    boost = 2 * np.log(weights, out=np.full(weights.shape, -np.inf), where=weights > 0)
    beyond, found = np.zeros(values.shape, np.int32), np.empty((values.size, 4))
    tables, work = np.ascontiguousarray(values), np.empty((_PER_COLUMN, weights.shape[1]))
    given = tables, model.x.moments, model.y.moments, pairs, boost, np.full(len(values), bars)
    scratch = work, np.empty(weights.shape), np.empty(weights.shape)
    size = _bound_z(given, wanted, scratch, beyond, found)
    pair, s, t = np.unravel_index(found[:size, 0].astype(np.int64), values.shape)
    z = weighted(found[:size, 1:].T, weights[s, t])
    return Candidates(pair, s, t, *z), beyond


# The rows of the kernel's `work`, which describe the functions of y.
_SCALE, _SKEWNESS, _KURTOSIS, _RANGE, _SUREST, _HIGH, _LOW, _OFF_HIGH, _OFF_LOW = range(9)
_PER_COLUMN = 9
NEAR_TOP = 0.8  # of the largest value; past it, z may turn up steeply
EMPTY = 2.8  # near an empty quadrant, z² is at most this times its expected count


@kernel
def _bound_z(
    given: _Arrays, wanted: int, scratch: _Arrays, beyond: np.ndarray, found: np.ndarray
) -> int:
    """Bound the z without weights. A weight adds at most its `boost` to the square of z.

    `lows` and `squares` get a first lower bound, and an upper one on the weighted z². They are
    arrays of their own, because a loop that writes into the array that it reads is not vectorised.
    """
    values, x, y, pairs, boost, bars = given
    work, lows, squares = scratch
    n_rows, n_columns, size = values.shape[1], values.shape[2], 0
    for pair in range(values.shape[0]):
        i, j, n, bar = pairs[pair, 0], pairs[pair, 1], float(pairs[pair, 2]), bars[pair]
        unit, root_n, is_search = 1 / math.sqrt(n), math.sqrt(n - 1), wanted == LARGEST
        for t in range(n_columns):
            work[_SCALE, t] = root_n / y[j, t, STD] if y[j, t, STD] * y[j, t, REPEATS] else 0.0
            work[_SKEWNESS, t], work[_KURTOSIS, t] = y[j, t, SKEWNESS] * unit, y[j, t, KURTOSIS] / n
            work[_RANGE, t], work[_SUREST, t] = (y[j, t, HIGH] - y[j, t, LOW]) * unit, 0.0
            for end in range(2):
                off = y[j, t, OFF_HIGH + end]
                work[_HIGH + end, t] = NEAR_TOP * root_n * abs(y[j, t, HIGH + end])
                work[_OFF_HIGH + end, t] = EMPTY * off / math.sqrt(n - off)
        for s in range(n_rows):  # without branches, so that it is vectorised
            scale = 1 / x[i, s, STD] if x[i, s, STD] * x[i, s, REPEATS] else 0.0
            skewness, kurtosis = x[i, s, SKEWNESS], x[i, s, KURTOSIS]
            span = x[i, s, HIGH] - x[i, s, LOW]
            top, bottom = x[i, s, HIGH], -x[i, s, LOW]
            off_top = x[i, s, OFF_HIGH] / math.sqrt(n - x[i, s, OFF_HIGH])
            off_bottom = x[i, s, OFF_LOW] / math.sqrt(n - x[i, s, OFF_LOW])
            for t in range(n_columns):
                value = values[pair, s, t] * scale * work[_SCALE, t]
                low, _, most = _series(
                    value,
                    skewness * work[_SKEWNESS, t],
                    kurtosis * work[_KURTOSIS, t],
                    span * work[_RANGE, t],
                )
                low = low if boost[s, t] >= 0 else 0.0
                # Near an empty quadrant, z² is held only by the chance of that.
                a, b, is_up = work[_HIGH, t], work[_LOW, t], value > 0
                first, second = top * (b if is_up else a), bottom * (a if is_up else b)
                a, b = work[_OFF_HIGH, t], work[_OFF_LOW, t]
                a, b = off_top * (b if is_up else a), off_bottom * (a if is_up else b)
                first, a = first if first < second else second, a if first < second else b
                most = a if (abs(value) > first) & (a > most * most) else most * most
                lows[s, t], squares[s, t] = low, most + boost[s, t]
                work[_SUREST, t] = low if low > work[_SUREST, t] else work[_SUREST, t]
        for t in range(n_columns if is_search else 0):
            bar = work[_SUREST, t] if work[_SUREST, t] > bar else bar

        for s in range(n_rows):
            for t in range(n_columns if x[i, s, STD] * x[i, s, REPEATS] else 0):
                if not squares[s, t] > bar * abs(bar) or work[_SCALE, t] == 0:
                    continue
                rough = low = high = lows[s, t]
                if wanted != IN_DOUBT or low <= bar:
                    value = values[pair, s, t] * (1 / x[i, s, STD]) * work[_SCALE, t]
                    most = math.sqrt(squares[s, t] - boost[s, t])
                    low, high, _ = _series(
                        value,
                        x[i, s, SKEWNESS] * work[_SKEWNESS, t],
                        x[i, s, KURTOSIS] * work[_KURTOSIS, t],
                        (x[i, s, HIGH] - x[i, s, LOW]) * work[_RANGE, t],
                    )
                    rough, low, high = _by_table(
                        x, i, s, y, j, t, n, value, low, high, most, bar * abs(bar) - boost[s, t]
                    )
                if low > bar and wanted == IN_DOUBT:
                    count = x[i, s, REPEATS] * y[j, t, REPEATS]
                    beyond[pair, s, t] = count if values[pair, s, t] > 0 else -count
                elif high * high + boost[s, t] >= bar * abs(bar):
                    found[size, 0], found[size, 1] = (pair * n_rows + s) * n_columns + t, rough
                    found[size, 2], found[size, 3], size = low, high, size + 1
                    bar = low if is_search and low > bar else bar
    return size


@kernel
def mark_pairs(values: np.ndarray, sides: _Arrays, n: float, bar: float, found: np.ndarray) -> None:
    """Mark the pairs that may reach `bar`, from the standardised cells of all x against all y.

    `sides` has the moments of x and of y, then their cells' limits. Only a cell whose value passes
    the product of its two limits gets its z bounded.
    """
    x, y, x_limits, y_limits = sides
    k, unit = x.shape[1], 1 / math.sqrt(n)
    for row in range(values.shape[0]):
        i, s, limit = row // k, row % k, np.float32(x_limits[row])
        for column in range(values.shape[1] if limit < np.inf else 0):
            if abs(values[row, column]) > limit * y_limits[column]:
                j, value = np.uint32(column) // np.uint32(k), np.float64(values[row, column])
                t = column - np.int64(j) * k
                if not found[i, j]:
                    step = (x[i, s, HIGH] - x[i, s, LOW]) * (y[j, t, HIGH] - y[j, t, LOW]) * unit
                    skewness = x[i, s, SKEWNESS] * y[j, t, SKEWNESS] * unit
                    sparsity = x[i, s, KURTOSIS] * y[j, t, KURTOSIS] * unit * unit
                    low, high, _ = _series(value, skewness, sparsity, step)
                    cell = _by_table(
                        x, i, s, y, np.int64(j), t, n, value, low, high, 1e3, bar * bar
                    )
                    found[i, j] = cell[2] >= bar


@inner
def _series(
    value: float, skewness: float, sparsity: float, step: float
) -> tuple[float, float, float]:
    """Return bounds on z, and an upper one that also holds when a quadrant is nearly empty."""
    size = abs(value)
    bend, z = sparsity * size * size, size * (1 - skewness * value * (1 / 6))
    error, most = 0.02 + 0.2 * (size * bend + sparsity), 1.5 * size + 0.5
    low, high = z - error - 0.7 * step, z + error + 0.1 * step if bend < 2 else most
    low = low if (bend < 2) & (low > 0) else 0.0
    return low, high, most if (bend > 0.3) & (most > high) else high


@inner
def _by_table(
    x: np.ndarray, i: int, s: int, y: np.ndarray, j: int, t: int,
    n: float, value: float, low: float, high: float, most: float, needed: float,
) -> tuple[float, float, float]:  # fmt: skip
    """Guess the z of a standardised value, and narrow its bounds if z² may be as `needed`."""
    size, root_n, top_z, top_share = abs(value), math.sqrt(n - 1), 0.0, 0.0
    step = (x[i, s, HIGH] - x[i, s, LOW]) * (y[j, t, HIGH] - y[j, t, LOW]) / math.sqrt(n)
    sparsity = x[i, s, KURTOSIS] * y[j, t, KURTOSIS] / n
    for x_end in range(2 if most > high or sparsity * size * size > 0.3 else 0):
        # At the largest value a quadrant is empty, which has a chance of its own.
        y_end = x_end if value < 0 else 1 - x_end
        share = size / abs(x[i, s, HIGH + x_end] * y[j, t, HIGH + y_end] * root_n)
        a, b = x[i, s, OFF_HIGH + x_end], y[j, t, OFF_HIGH + y_end]
        if share > 0.7 and a + b <= n:
            rest, whole = n - a - b + 0.5, n + 0.5
            log_rarity = rest * math.log(rest / whole) - (rest + a) * math.log((rest + a) / whole)
            log_rarity -= (rest + b) * math.log((rest + b) / whole)
            top_z, top_share = math.sqrt(2 * log_rarity), share
    if not top_z * top_share < high:
        high = top_z * top_share if top_z * top_share < most else most
    if high * high < needed:
        return low, low, high

    blur = x[i, s, BLUR] + y[j, t, BLUR]
    damping = 2 * math.pi * math.pi * blur / (step * step)
    size -= step / 2 * math.exp(-damping) if damping < 10 and blur <= 0.2 else 0.0
    a, b = x[i, s, SKEWNESS], y[j, t, SKEWNESS] if value > 0 else -y[j, t, SKEWNESS]
    spare = abs(sparsity - (1 + a * a) * (1 + b * b) / n)  # the kurtosis that the table lacks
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
    if top_share > 1 - 1e-10 and top_z > 2:
        rough = top_z - math.log(2.5 * top_z) / top_z
        below, above = rough - 0.4 / top_z, rough + 0.4 / top_z
    elif top_share > 0.85 or wanted > 0.85 * limit:
        # The table runs out of room before the real value does, whose z then turns up to the top.
        rough, coarseness = z * wanted / excess, sparsity if sparsity < 1 else 1.0
        below, above = 0.93 * rough - 0.1 - 0.5 * coarseness, 1.02 * rough + 0.15 + 0.4 * coarseness
        near = top_share * top_share * top_share * top_share
        above += near * near * (top_z - rough) if top_z > rough else 0.0
    high = high if above > high else above if above > low else low
    rough = rough if rough > 0 else 0.0
    return rough, low if below < low else below if below < high else high, high
