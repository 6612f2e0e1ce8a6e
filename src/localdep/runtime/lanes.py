"""Eight floats that move through a kernel together, one for each of eight replicates.

numba vectorises long loops but not short fixed ones, so the type is declared here as an LLVM
vector, which LLVM maps to whatever the processor has. Each function's Python body is its
definition and is what runs with ``NUMBA_DISABLE_JIT=1``.
"""

import inspect
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import lower_builtin, models, register_model, type_callable

LANES = 8
_VECTOR = ir.VectorType(ir.DoubleType(), LANES)


def load(array: np.ndarray, row: Any) -> np.ndarray:
    """Read one row of a C-ordered (rows, LANES) float array."""
    return array[row].copy()


def store(array: np.ndarray, row: Any, value: np.ndarray) -> None:
    """Write one row of a C-ordered (rows, LANES) float array."""
    array[row] = value


def splat(number: float) -> np.ndarray:
    """Put one float in every lane."""
    return np.full(LANES, number)


def if_greater(a: np.ndarray, b: np.ndarray, then: np.ndarray, otherwise: np.ndarray) -> np.ndarray:
    """Choose lane by lane."""
    return np.where(a > b, then, otherwise)


def add_corners(corners: np.ndarray, slot: Any, a: float, b: float) -> None:
    """Add ab, a(1-b), (1-a)b and (1-a)(1-b) to the four floats of one slot, in one instruction.

    `corners` is a (4 * nodes, LANES) float array, and slot ``node * LANES + lane`` is its floats
    from ``4 * slot`` on.
    """
    corners.reshape(-1, 4)[slot] += np.outer([a, 1 - a], [b, 1 - b]).ravel()


def take_corners(corners: np.ndarray, node: Any) -> tuple[np.ndarray, ...]:
    """Return one node's four sums from `add_corners`, each across the lanes, and clear them."""
    own = corners[4 * node : 4 * node + 4]
    sums = tuple(own.reshape(LANES, 4).T.copy())
    own[:] = 0
    return sums


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="localdep.Lanes")


_lanes = _LanesType()


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _VECTOR)


def _pointer(context: Any, builder: Any, signature: Any, args: Any, width: int = LANES) -> Any:
    """Point to the args[1]-th run of `width` floats in the array args[0]."""
    data = context.make_array(signature.args[0])(context, builder, args[0]).data
    return builder.gep(
        builder.bitcast(data, ir.VectorType(ir.DoubleType(), width).as_pointer()), [args[1]]
    )


def _vector(builder: Any, numbers: list[Any]) -> Any:
    vector = ir.VectorType(ir.DoubleType(), len(numbers))(ir.Undefined)
    for place, number in enumerate(numbers):
        vector = builder.insert_element(vector, number, ir.IntType(32)(place))
    return vector


_ROWS = types.Array(types.float64, 2, "C")
_Generator = Callable[[Any, Any, Any, Any], Any]


def _compiles(function: Callable[..., Any], signature: Any) -> Callable[[_Generator], _Generator]:
    """Have a kernel's calls of `function` written out in place, by the decorated generator."""

    def typer(*given: Any) -> Any:
        fits = all(
            (a == _lanes) == (b == _lanes) for a, b in zip(given, signature.args, strict=True)
        )
        return signature if fits else None

    typer.__signature__ = inspect.signature(function)  # type: ignore[attr-defined]
    type_callable(function)(lambda context: typer)
    return lower_builtin(function, *signature.args)


@_compiles(load, _lanes(_ROWS, types.intp))
def _load(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    return builder.load(_pointer(context, builder, signature, args), align=8)


@_compiles(store, types.void(_ROWS, types.intp, _lanes))
def _store(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    builder.store(args[2], _pointer(context, builder, signature, args), align=8)
    return context.get_dummy_value()


@_compiles(splat, _lanes(types.float64))
def _splat(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    return _vector(builder, [args[0]] * LANES)


@_compiles(if_greater, _lanes(_lanes, _lanes, _lanes, _lanes))
def _if_greater(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", args[0], args[1]), args[2], args[3])


@_compiles(add_corners, types.void(_ROWS, types.intp, types.float64, types.float64))
def _add_corners(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    a, b, zero = args[2], args[3], ir.DoubleType()(0)
    rest = builder.fsub(ir.DoubleType()(1), a)
    # As a line in b, whose coefficients LLVM computes once for all lanes.
    slope = _vector(builder, [a, builder.fneg(a), rest, builder.fneg(rest)])
    intercept = _vector(builder, [zero, a, zero, rest])
    shares = builder.fadd(builder.fmul(slope, _vector(builder, [b] * 4)), intercept)
    pointer = _pointer(context, builder, signature, args, 4)
    builder.store(builder.fadd(builder.load(pointer, align=8), shares), pointer, align=8)
    return context.get_dummy_value()


@_compiles(take_corners, types.UniTuple(_lanes, 4)(_ROWS, types.intp))
def _take_corners(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    pointer = _pointer(context, builder, signature, args, 4 * LANES)
    slots = builder.load(pointer, align=8)
    builder.store(slots.type(None), pointer, align=8)
    mask = ir.VectorType(ir.IntType(32), LANES)
    sums = [
        builder.shuffle_vector(slots, slots, mask(list(range(corner, 4 * LANES, 4))))
        for corner in range(4)
    ]
    return context.make_tuple(builder, signature.return_type, sums)


def _define_arithmetic(symbol: Callable[[Any, Any], Any], instruction: str) -> None:
    @_compiles(symbol, _lanes(_lanes, _lanes))
    def _apply(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return getattr(builder, instruction)(*args)


_define_arithmetic(operator.add, "fadd")
_define_arithmetic(operator.sub, "fsub")
_define_arithmetic(operator.mul, "fmul")
