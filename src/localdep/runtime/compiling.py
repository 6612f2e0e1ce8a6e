"""The one way in which kernels are compiled: on first use, without the GIL, and kept on disk."""

import gc
import multiprocessing
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

import numba
from numba.core import event, types
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher

from localdep.runtime import interrupts
from localdep.runtime.cache import CacheEntry, note_sources

NOTICE = "localdep: compiling for this machine. It takes some seconds, and is kept for later runs."
_OPTIONS = {"nopython": True, "nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
_OPTIONS["_nrt"] = False  # kernels allocate nothing, so they need no reference counts
_OPTIONS["no_rewrites"] = True  # nor have they array expressions to fuse
_INTERPRETED = getattr(numba.config, "DISABLE_JIT", False)
_announced = False


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a function that Python calls."""
    return function if _INTERPRETED else _Kernel(function)


def inner(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a function as a part of the kernels that call it. From Python it is interpreted."""
    return function if _INTERPRETED else _Inner(function, no_cpython_wrapper=True)


class _Compiled(CPUDispatcher):
    def __init__(self, function: Callable[..., Any], **options: Any) -> None:
        super().__init__(function, locals={}, targetoptions=_OPTIONS | options)
        note_sources(function)

    def get_call_template(self, args: Any, kws: Any) -> Any:
        # numba would compile the function once more for each constant that a caller passes.
        return super().get_call_template(tuple(map(types.unliteral, args)), kws)

    def __reduce__(self) -> Any:
        return self.py_func.__qualname__  # by name, so that a worker uses its own cache


class _Inner(_Compiled):
    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        return self.py_func(*args, **kwargs)


class _Kernel(_Compiled):
    returns_objects = True  # until it is compiled, and we know

    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        if not self.returns_objects:
            return super().__call__(*args, **kwargs)
        # To return an array or a named tuple, numba runs Python code and does not check whether it
        # raised. A KeyboardInterrupt there would end as a SystemError.
        with interrupts.deferred():
            return super().__call__(*args, **kwargs)

    def compile(self, sig: Any) -> Any:
        if global_compiler_lock.is_locked():  # by this thread, which is compiling a caller
            return self._load_or_compile(sig)
        # LLVM cannot be interrupted, and its callbacks swallow a KeyboardInterrupt.
        return interrupts.run_aside(self._load_or_compile, sig)

    def _load_or_compile(self, argument_types: Any) -> Any:
        with global_compiler_lock:
            if argument_types not in self.overloads:
                entry = CacheEntry(self.py_func, argument_types, self.targetctx)
                if (found := entry.load()) is not None:
                    self.targetctx.insert_user_function(
                        found.entry_point, found.fndesc, [found.library]
                    )
                    self.add_overload(found)
                else:
                    _announce()
                    with (
                        _collector_paused(),
                        event.install_listener("numba:run_pass", _StopAtExit()),
                    ):
                        super().compile(argument_types)
                    entry.save(self.overloads[argument_types])
                self.returns_objects = not all(
                    _is_plain(signature.return_type) for signature in self.nopython_signatures
                )
            return super().compile(argument_types)  # finds it ready


@contextmanager
def _collector_paused() -> Iterator[None]:
    """The compiler makes millions of objects and keeps most, so collecting costs a fifth more."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


class _StopAtExit(event.Listener):
    def on_start(self, _: Any) -> None:
        interrupts.stop_if_abandoned()

    on_end = on_start


def _is_plain(kind: Any) -> bool:
    if isinstance(kind, types.Tuple | types.UniTuple):
        return all(map(_is_plain, kind.types))
    return isinstance(kind, types.Number | types.Boolean | types.NoneType)


def _announce() -> None:
    global _announced
    if not _announced and sys.stderr and multiprocessing.parent_process() is None:
        _announced = True
        with suppress(OSError, ValueError):  # a closed stream
            print(NOTICE, file=sys.stderr, flush=True)
