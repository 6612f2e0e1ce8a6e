"""Work that numba's compiler can be spared while it builds one of our kernels.

Together these save about a third of its time; benchmarks/bench_first_run.py measures it. They reach
into numba, so they last only while we hold its compiler lock, and one whose target is gone from a
later numba is left out.
"""

import gc
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from numba.core import codegen
from numba.core.types import functions


@contextmanager
def shortcuts() -> Iterator[None]:
    """Compile faster within this block. The caller holds the compiler lock."""
    with ExitStack() as stack:
        if gc.isenabled():  # the compiler makes millions of objects, and keeps most until it ends
            gc.disable()
            stack.callback(gc.enable)
        for module, owner_name, name, replace in (
            (functions, "BaseFunction", "get_call_type", _remembering),
            (codegen, "CPUCodeLibrary", "_optimize_functions", _sparing_wrappers),
        ):
            owner = getattr(module, owner_name, None)
            if (original := getattr(owner, name, None)) is not None:
                stack.callback(setattr, owner, name, original)
                setattr(owner, name, replace(original))
        yield


def _remembering(get_call_type: Callable[..., Any]) -> Callable[..., Any]:
    """numba searches all its overloads at every `a + b`, though a kernel has few kinds of them."""
    known: dict[Any, Any] = {}

    def remembered(function: Any, context: Any, args: Any, kws: Any) -> Any:
        if kws or not hasattr(function, "_impl_keys"):
            return get_call_type(function, context, args, kws)
        key = id(function), tuple(args)  # the entry keeps the function, and so its id, alive
        if key not in known:
            signature = get_call_type(function, context, args, kws)
            known[key] = function, signature, function.get_impl_key(signature)
        _, signature, implementation = known[key]
        function._impl_keys[signature.args] = implementation  # as the search leaves it
        return signature

    return remembered


def _sparing_wrappers(optimize_functions: Callable[..., Any]) -> Callable[..., Any]:
    """Code is optimised alone, and again once linked. For unpacking arguments, once is enough."""

    def optimize(library: Any, module: Any) -> None:
        layout = getattr(library.codegen, "_data_layout", None)
        if layout is None or module.name != "wrapper":
            optimize_functions(library, module)
        else:
            module.data_layout = layout

    return optimize
