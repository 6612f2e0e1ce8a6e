"""Eight floats that move through a kernel together, one for each of eight replicates.

numba vectorises long loops but not short fixed ones, so the type is declared here as an LLVM
vector, which LLVM maps to whatever the processor has. Each function's Python body is its
definition and is what runs with ``NUMBA_DISABLE_JIT=1``.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, overload, register_model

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


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="localdep.Lanes")


_lanes = _LanesType()


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _VECTOR)


def _row_pointer(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, args[0]).data
    return builder.gep(builder.bitcast(data, _VECTOR.as_pointer()), [args[1]])


_ROWS = types.Array(types.float64, 2, "C")


@intrinsic
def _load(typing_context: Any, array: Any, row: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_row_pointer(context, builder, signature, args), align=8)

    return _lanes(_ROWS, types.intp), generate


@intrinsic
def _store(typing_context: Any, array: Any, row: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        builder.store(args[2], _row_pointer(context, builder, signature, args), align=8)
        return context.get_dummy_value()

    return types.void(_ROWS, types.intp, _lanes), generate


@intrinsic
def _splat(typing_context: Any, number: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        vector = _VECTOR(ir.Undefined)
        for lane in range(LANES):
            vector = builder.insert_element(vector, args[0], ir.IntType(32)(lane))
        return vector

    return _lanes(types.float64), generate


@intrinsic
def _if_greater(typing_context: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.select(builder.fcmp_ordered(">", args[0], args[1]), args[2], args[3])

    return _lanes(_lanes, _lanes, _lanes, _lanes), generate


def _define_arithmetic(symbol: Callable[[Any, Any], Any], instruction: str) -> None:
    @intrinsic
    def apply(typing_context: Any, a: Any, b: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            return getattr(builder, instruction)(*args)

        return _lanes(_lanes, _lanes), generate

    overload(symbol)(lambda a, b: (lambda a, b: apply(a, b)) if a == b == _lanes else None)


_define_arithmetic(operator.add, "fadd")
_define_arithmetic(operator.sub, "fsub")
_define_arithmetic(operator.mul, "fmul")
overload(load)(lambda array, row: lambda array, row: _load(array, row))
overload(store)(lambda array, row, value: lambda array, row, value: _store(array, row, value))
overload(splat)(lambda number: lambda number: _splat(number))
overload(if_greater)(
    lambda a, b, then, otherwise: lambda a, b, then, otherwise: _if_greater(a, b, then, otherwise)
)
