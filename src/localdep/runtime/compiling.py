from collections.abc import Callable
from typing import Any

import numba


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    return numba.njit(
        cache=True, nogil=True, error_model="numpy", _nrt=False, no_cfunc_wrapper=True
    )(function)


def inner(function: Callable[..., Any]) -> Callable[..., Any]:
    return numba.njit(
        error_model="numpy", _nrt=False, no_cfunc_wrapper=True, no_cpython_wrapper=True
    )(function)
