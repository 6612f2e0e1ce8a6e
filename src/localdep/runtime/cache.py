"""Compiled kernels on disk, each tied to everything that it was compiled from.

numba's own cache looks only at the file that defines a kernel, and trusts what it reads back. An
entry here is named after all the kernel's sources and carries a checksum. It lies in the folder
that numba would use.
"""

import hashlib
import pickle
import sys
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core.caching import CompileResultCacheImpl
from numba.core.serialize import dumps

from localdep import __version__
from localdep.runtime.files import write_atomically


class CacheEntry:
    """The file of one kernel, for one signature and processor. No fault in it is an error."""

    def __init__(self, function: Any, argument_types: tuple[Any, ...], context: Any) -> None:
        self.function, self.context = function, context
        self.kernel = f"{function.__module__.rpartition('.')[2]}.{function.__name__}"
        self.sources = _digest(_TOOLS, *_ingredients(function, _package(function), set()))
        target = sys.implementation.cache_tag, context.codegen().magic_tuple()
        variant = _digest(target, *map(_layout, argument_types))
        self.name = f"{self.kernel}-{self.sources}-{variant}-{__version__}.kernel"

    def load(self) -> Any:
        """Return numba's compile result, or None if there is no sound one."""
        self.context.refresh()
        with suppress(Exception):
            packer = CompileResultCacheImpl(self.function)
            content = Path(packer.locator.get_cache_path(), self.name).read_bytes()
            if content[:32] == self._checksum(content[32:]):
                return packer.rebuild(self.context, pickle.loads(content[32:]))
        return None

    def save(self, compiled: Any) -> None:
        """Keep a compile result if possible, and remove the entries that it makes obsolete."""
        with suppress(OSError, RuntimeError):  # the latter if numba finds no folder to write in
            packer = CompileResultCacheImpl(self.function)
            if packer.check_cachable(compiled):
                folder = Path(packer.locator.get_cache_path())
                payload = dumps(packer.reduce(compiled))
                write_atomically(folder / self.name, self._checksum(payload) + payload)
                for path in filter(self._supersedes, folder.iterdir()):
                    path.unlink(missing_ok=True)

    def _checksum(self, payload: bytes) -> bytes:
        return hashlib.sha256(self.name.encode() + payload).digest()

    def _supersedes(self, path: Path) -> bool:
        if path.suffix != ".kernel":
            return path.suffix in (".nbi", ".nbc")  # numba's own, from version 0.1
        edited = path.name.startswith(f"{self.kernel}-") and self.sources not in path.name
        return edited or not path.stem.endswith(f"-{__version__}")


def note_sources(function: Any) -> None:
    """Read a kernel's files as it is defined: an upgrade may come before its first call."""
    for value in (function, *(function.__globals__.get(n) for n in _names(function.__code__))):
        if isinstance(value, FunctionType) and _package(value) == _package(function):
            _source_digest(value)


def _ingredients(value: Any, package: str, seen: set[Any]) -> Iterator[Any]:
    """List the files of all the package's functions that `value` reaches, and their constants."""
    value = getattr(value, "py_func", value)
    if isinstance(value, FunctionType):
        if _package(value) == package and value not in seen:
            seen.add(value)
            yield _source_digest(value)
            closure = tuple(cell.cell_contents for cell in value.__closure__ or ())
            used = (value.__defaults__, closure, *_globals_used(value))
            yield from _ingredients(used, package, seen)
    elif isinstance(value, tuple):
        yield getattr(value, "_fields", len(value))
        for item in value:
            yield from _ingredients(item, package, seen)
    elif isinstance(value, np.ndarray):
        yield value.dtype, value.shape, hashlib.sha256(value.tobytes()).digest()
    elif isinstance(value, type):
        yield value.__name__, getattr(value, "_fields", ()), getattr(value, "_field_defaults", ())
    elif isinstance(value, int | float | complex | str | bytes | np.generic | np.dtype | None):
        yield value


def _globals_used(function: Any) -> Iterator[Any]:
    names, spaces = _names(function.__code__), [function.__globals__]
    for space in spaces:  # grows by the modules through which names are reached
        for value in (space[name] for name in names if name in space):
            if not isinstance(value, ModuleType):
                yield value
            elif value.__name__.partition(".")[0] == _package(function) and not any(
                vars(value) is known for known in spaces
            ):
                spaces.append(vars(value))


def _names(code: CodeType) -> list[str]:
    nested = (constant for constant in code.co_consts if isinstance(constant, CodeType))
    return [*code.co_names, *(name for inner in nested for name in _names(inner))]


def _layout(kind: Any) -> Any:
    """Describe a numba type. Its own text omits the fields of a named tuple."""
    members = [kind.item_type] if hasattr(kind, "item_type") else getattr(kind, "types", ())
    return str(kind), getattr(kind, "fields", ()), [_layout(member) for member in members]


def _package(function: Any) -> str:
    return (function.__module__ or "").partition(".")[0]


@cache
def _source_digest(function: FunctionType) -> str:
    return _file_digest(function.__code__.co_filename)


def _file_digest(path: str | Path) -> str:
    try:
        return hashlib.sha256(Path(path).read_bytes()).hexdigest()
    except OSError:  # installed without sources, so only the version can change
        return ""


def _digest(*parts: Any) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]


_TOOLS = (
    [module.__version__ for module in (numba, llvmlite, np)],
    [str(getattr(numba.config, name)) for name in ("OPT", "BOUNDSCHECK", "DEBUGINFO_DEFAULT")],
    [_file_digest(Path(__file__).with_name(name)) for name in ("cache.py", "compiling.py")],
)
