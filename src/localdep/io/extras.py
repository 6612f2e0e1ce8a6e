"""The optional dependencies that some formats need."""

import pickle
import subprocess
import sys
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any

from localdep.runtime.errors import InputError

_FILES = {"excel": "Workbooks", "parquet": "Parquet files", "stats": "Stata and SPSS files"}


def import_extra(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or name the extra that brings it."""
    try:
        return import_module(module)
    except ImportError:
        package = module.partition(".")[0].replace("_", "-")
        raise InputError(
            f"{_FILES[extra]} need the extra localdep[{extra}]: run "
            f'pip install ".[{extra}]" in a clone of localdep, or pip install {package}'
        ) from None


def read_apart(size: int, job: str, *arguments: Any) -> Any:
    """Run a function of `native.py` in a process of its own, and return its result.

    On a damaged file, compiled readers abort, hang or take all memory, and would take a notebook
    with them. `size`, the file's unpacked bytes, sets the time and memory that they may use.
    A reader that gives no result raises MemoryError, or ChildProcessError with its complaint.
    """
    # A sheet takes 32 bytes for each cell that it spans, filled or not.
    request = pickle.dumps((sys.path, 2**31 + 200 * size, job, arguments))
    command = [sys.executable, "-P", str(Path(__file__).with_name("native.py"))]
    try:
        done = subprocess.run(command, input=request, capture_output=True, timeout=30 + size / 1e5)
    except subprocess.TimeoutExpired:
        raise ChildProcessError("reading it does not end") from None
    crash = "MemoryError" if b"memory allocation" in done.stderr else "its reader crashed"
    complaint, result = (crash, None) if done.returncode else pickle.loads(done.stdout)
    if complaint.startswith(("MemoryError", "Cell limit exceeded")):
        raise MemoryError("its reader ran out of memory")
    if complaint:
        raise ChildProcessError(" ".join(complaint.split())[:200])
    return result
