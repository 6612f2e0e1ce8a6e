"""Build the regions' margins: by enumeration for tiny samples, else from saddlepoint tails."""

from itertools import permutations

import numpy as np
from numba.typed import List
from scipy.special import ndtri

from localdep.null.cell_tails.pilot import needs_pilot, refine_by_pilot
from localdep.null.cell_tails.saddlepoint import (
    MAX_KNOTS,
    N_NODES,
    Shape,
    make_shape,
    mirror,
    upper_tail,
)
from localdep.null.cell_tails.table import Margins, rounding_tolerance, weighted_score
from localdep.null.model import NullModel, Variable
from localdep.null.settings import Settings
from localdep.runtime.compiling import kernel
from localdep.runtime.parallel import run_blocks

ENUMERATE_UP_TO = 8  # rows; 8! is 40,320
_TAILS_PER_BLOCK = 256


def all_orders(n: int) -> np.ndarray:
    """List every permutation of n rows."""
    return np.array(list(permutations(range(n))))


def make_margins(model: NullModel, settings: Settings) -> Margins:
    """Find each distinct tail once: the null's symmetries, and ties, make many of them equal."""
    shapes, ids = _distinct_shapes(model.x, model.y)
    (x_plain, x_mirrored), (y_plain, y_mirrored) = ids
    weights = model.weights
    rows, columns = np.nonzero(weights)
    distinct_weights, weight_id = np.unique(weights[rows, columns], return_inverse=True)

    def pair_id(a: np.ndarray, b: np.ndarray) -> np.ndarray:
        a, b = a[rows], b[columns]
        return np.minimum(a, b) * len(shapes) + np.maximum(a, b)

    above = np.minimum(pair_id(x_plain, y_plain), pair_id(x_mirrored, y_mirrored))
    below = np.minimum(pair_id(x_plain, y_mirrored), pair_id(x_mirrored, y_plain))
    keys = np.column_stack([above, below]) * distinct_weights.size + weight_id[:, None]
    keys, inverse = np.unique(keys.ravel(), return_inverse=True)
    tail = np.full((*weights.shape, 2), -1, np.int32)
    tail[rows, columns] = inverse.reshape(-1, 2)

    pairs = np.column_stack(np.divmod(keys // distinct_weights.size, len(shapes)))
    if model.n <= ENUMERATE_UP_TO:
        orders = all_orders(model.n)
        parts = [_enumerated_tail(shapes[a], shapes[b], orders) for a, b in pairs]
    else:
        typed_shapes = _typed_list(shapes)
        parts = run_blocks(
            lambda block: _approximate_tails(typed_shapes, block),
            np.array_split(pairs, -(-len(pairs) // _TAILS_PER_BLOCK)),
            n_jobs=settings.n_jobs,
            progress=settings.progress == "auto" and "auto",
            label="Local tails",
        )
    lengths, values, scores, discrete = (np.concatenate(part) for part in zip(*parts, strict=True))
    start = np.concatenate([[0], np.cumsum(lengths)])
    tolerance = rounding_tolerance(model.n)
    margins = Margins(model.deviation, tail, start, values, scores, discrete, tolerance)
    if needs_pilot(model, margins):
        margins = refine_by_pilot(model, margins, settings)
    if distinct_weights[-1] > 1:
        weight = np.repeat(distinct_weights[keys % distinct_weights.size], np.diff(margins.start))
        heavy = weight > 1
        margins.scores[heavy] = weighted_score(margins.scores[heavy], weight[heavy])
    return margins


def _distinct_shapes(x: Variable, y: Variable) -> tuple[list[Shape], np.ndarray]:
    """Return shapes, and the index among them of [variable, plain or mirrored, function]."""
    shapes = []
    for variable in (x,) if x is y else (x, y):
        plain = [make_shape(column.copy(), variable.sizes) for column in variable.scores.T]
        shapes += plain + [mirror(shape) for shape in plain]
    keys = np.zeros((len(shapes), 3 + N_NODES))
    for key, shape in zip(keys, shapes, strict=True):
        key[:3] = shape.levels[0], shape.levels[-1], shape.counts[0] * (shape.levels.size == 2)
        key[3 : 3 + shape.nodes.size] = shape.nodes
    _, first, ids = np.unique(keys.round(6) + 0.0, axis=0, return_index=True, return_inverse=True)
    ids = ids.reshape(-1, 2, x.scores.shape[1]).astype(np.int64)
    return [shapes[i] for i in first], ids[[0, -1]]


def _enumerated_tail(a: Shape, b: Shape, orders: np.ndarray) -> tuple[np.ndarray, ...]:
    n = orders.shape[1]
    x, y = (np.repeat(shape.levels, shape.counts.astype(int)) for shape in (a, b))
    ordered = np.sort(y[orders] @ x) * np.sqrt(n - 1) / n
    tolerance = rounding_tolerance(n)
    first = np.flatnonzero((np.diff(ordered, prepend=-np.inf) > tolerance) & (ordered > tolerance))
    scores = np.maximum(0.0, -ndtri(1 - first / ordered.size))
    return (
        np.array([first.size + 1]),
        np.concatenate([[0.0], ordered[first]]),
        np.concatenate([[0.0], scores]),
        np.array([True]),
    )


def _typed_list(shapes: list[Shape]) -> List:
    typed = _list_of(shapes[0])
    for shape in shapes[1:]:
        _append(typed, shape)
    return typed


# numba's own methods of a typed list would be compiled afresh in every process.
@kernel
def _list_of(shape: Shape) -> List:
    return List([shape])


@kernel
def _append(shapes: List, shape: Shape) -> None:
    shapes.append(shape)


@kernel
def _approximate_tails(shapes: List, pairs: np.ndarray) -> tuple[np.ndarray, ...]:
    values, scores = np.empty(len(pairs) * MAX_KNOTS), np.empty(len(pairs) * MAX_KNOTS)
    lengths, discrete = np.empty(len(pairs), np.int64), np.empty(len(pairs), np.bool_)
    used = 0
    for i in range(len(pairs)):
        a, b = shapes[pairs[i, 0]], shapes[pairs[i, 1]]
        lengths[i], discrete[i] = upper_tail(a, b, np.inf, values[used:], scores[used:])
        used += lengths[i]
    return lengths, values[:used].copy(), scores[:used].copy(), discrete
