"""Tabulate all regions' tails: by enumeration for tiny samples, else from the saddlepoint."""

from itertools import permutations

import numpy as np

from localdep.null.cell_tails.quadrature import gauss_quadrature
from localdep.null.cell_tails.saddlepoint import Sides, tails
from localdep.null.cell_tails.table import (
    Knots,
    TailTable,
    join,
    normal_score,
    one_map,
    rounding_tolerance,
    weighted,
)
from localdep.null.model import NullModel
from localdep.null.moments import START, STOP, ScoreDistributions
from localdep.null.settings import Settings
from localdep.runtime.parallel import run_blocks

ENUMERATE_UP_TO = 8  # rows; 8! is 40,320
TAILS_PER_BLOCK = 2_048


def all_orders(n: int) -> np.ndarray:
    """List every permutation of n rows."""
    return np.array(list(permutations(range(n))))


def distinct_tails(model: NullModel) -> tuple[np.ndarray, Sides]:
    """Which tails of one pair differ? The null's symmetries, ties and weights make many equal.

    Return the (x functions, y functions, 2) position of each among them, -1 if untested.
    """
    keys = np.concatenate([_shape_keys(model.x), _shape_keys(model.y)], axis=1)
    ids = np.unique(keys.reshape(-1, keys.shape[-1]), axis=0, return_inverse=True)[1].reshape(2, -1)
    weights = model.weights[0]
    rows, columns = np.nonzero(weights)
    (x_plain, x_mirrored), (y_plain, y_mirrored) = ids[:, rows], ids[:, len(weights) + columns]

    def pair_id(a: np.ndarray, b: np.ndarray) -> np.ndarray:
        return np.minimum(a, b).astype(np.int64) * ids.size + np.maximum(a, b)

    above = np.minimum(pair_id(x_plain, y_plain), pair_id(x_mirrored, y_mirrored))
    below = np.minimum(pair_id(x_plain, y_mirrored), pair_id(x_mirrored, y_plain))
    weight_id = np.unique(weights[rows, columns], return_inverse=True)[1]
    keys = np.column_stack([above, below]) * (weight_id.max() + 1) + weight_id[:, None]
    _, first, inverse = np.unique(keys.ravel(), return_index=True, return_inverse=True)
    tail = np.full((*weights.shape, 2), -1, np.int32)
    tail[rows, columns] = inverse.reshape(-1, 2)
    return tail, Sides(0 * first, rows[first // 2], columns[first // 2], 1 - 2 * (first % 2))


def tabulate(model: NullModel, settings: Settings) -> TailTable:
    """Find each distinct tail of one pair, whole and not yet weighted."""
    n, (tail, sides) = int(model.n[0]), distinct_tails(model)
    if n <= ENUMERATE_UP_TO:
        orders = all_orders(n)
        parts = [_enumerated_tail(model, *side[1:], orders) for side in zip(*sides, strict=True)]
        return TailTable(model.std[0], tail, join(parts), float(rounding_tolerance(n)))
    starts = range(0, sides.s.size, TAILS_PER_BLOCK)
    found = run_blocks(
        lambda start: tails(model, sides.take(slice(start, start + TAILS_PER_BLOCK))),
        starts,
        n_jobs=settings.n_jobs,
        progress=settings.progress == "auto" and "auto",
        label="Local tails",
    )
    position = np.concatenate([start + own for start, (_, own) in zip(starts, found, strict=True)])
    tail = np.where(tail < 0, -1, position[tail]).astype(np.int32)
    return TailTable(model.std[0], tail, join([k for k, _ in found]), float(rounding_tolerance(n)))


def with_weights(table: TailTable, weights: np.ndarray) -> TailTable:
    """Divide each region's tail probabilities by its weight."""
    by_map = np.ones(table.knots.discrete.size)
    by_map[table.tail[weights > 1]] = weights[weights > 1, None]
    heavy, z = np.repeat(by_map > 1, np.diff(table.knots.start)), table.knots.z.copy()
    z[heavy] = weighted(z[heavy], np.repeat(by_map, np.diff(table.knots.start))[heavy])
    return table._replace(knots=table.knots._replace(z=z))


def _shape_keys(functions: ScoreDistributions) -> np.ndarray:
    """Return (2, functions, 7) numbers that identify each function, and then its negative."""
    first, last = (functions.moments[0, :, START : STOP + 1].astype(int) - [0, 1]).T
    nodes, masses = gauss_quadrature(functions, np.arange(first.size)).transpose(1, 0, 2)
    keys = []
    for sign, high, low in ((1, first, last), (-1, last, first)):
        extremes = sign * functions.levels[high, 0], sign * functions.levels[low, 0]
        count = functions.levels[high, 1] * (last - first == 1)
        keys.append(np.column_stack([*extremes, count, np.sort(sign * nodes * (masses > 0))]))
    return np.round(keys, 6) + 0.0


def _enumerated_tail(model: NullModel, s: int, t: int, sign: int, orders: np.ndarray) -> Knots:
    def rows(functions: ScoreDistributions, f: int) -> np.ndarray:
        levels = functions.levels[slice(*functions.moments[0, f, START : STOP + 1].astype(int))]
        return np.repeat(levels[:, 0], levels[:, 1].astype(int))

    n = orders.shape[1]
    ordered = np.sort(sign * rows(model.y, t)[orders] @ rows(model.x, s)) * np.sqrt(n - 1) / n
    tolerance = rounding_tolerance(n)
    first = np.flatnonzero((np.diff(ordered, prepend=-np.inf) > tolerance) & (ordered > tolerance))
    z = normal_score(np.log1p(-first / ordered.size))
    return one_map(np.append(0, ordered[first]), np.append(0, z), discrete=True)
