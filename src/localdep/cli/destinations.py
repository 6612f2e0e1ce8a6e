"""Write files safely: whole or not at all, and never over what was read."""

import os
import sys
from contextlib import suppress
from pathlib import Path

from localdep.runtime import files
from localdep.runtime.errors import InputError


def check_destinations(destinations: dict[str, str | None], inputs: list[str | None]) -> None:
    """Refuse, before any work is done, a file that must not or cannot be written.

    `destinations` maps each option to its path, or to None if it was not given.
    """
    taken: dict[str, str] = {}
    for option, path in destinations.items():
        if path is None:
            continue
        target = Path(os.path.realpath(path))
        if path == "-":
            problem = "is not a file name; results are printed anyway (see --json)"
        elif files.is_stream(path):
            continue
        elif any(_is_same_file(path, source) for source in inputs if source is not None):
            problem = "is the input, which would be lost: choose another name"
        elif str(target) in taken:
            problem = f"is also given to {taken[str(target)]}: choose another name"
        elif target.is_dir() or path.endswith(("/", os.sep)):
            problem = "is a folder: add a file name"
        elif not target.parent.is_dir():
            problem = "is in a folder that does not exist: create it first"
        elif not all(os.access(p, os.W_OK) for p in (target.parent, target) if p.exists()):
            problem = "is read-only, or in a read-only folder: choose another place"
        else:
            taken[str(target)] = option
            continue
        raise InputError(f"{option} {path} {problem}")


def _is_same_file(path: str, source: str) -> bool:
    with suppress(OSError, ValueError):
        read = os.fstat(sys.stdin.fileno()) if source == "-" else os.stat(source)
        return os.path.samestat(read, os.stat(path))
    return False
