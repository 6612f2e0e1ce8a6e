"""How much memory this process may use."""

import math
import os
import sys
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path, PurePosixPath

if sys.platform != "win32":
    import resource


def memory_limit() -> float:
    """Return the bytes that the machine, its container and ``ulimit`` allow."""
    if sys.platform == "win32":  # which does not say
        return 64 * 2**30
    return min(_physical_memory(), container_limit(), *_left_by_ulimit())


@cache
def container_limit(root: Path = Path("/")) -> float:
    """Return the lowest limit of this process's control groups, version 1 or 2, in bytes."""
    try:
        groups = (root / "proc/self/cgroup").read_text("utf-8", "surrogateescape").splitlines()
    except OSError:
        groups = ["0::/", "1:memory:/"]
    limit = math.inf
    for _, controllers, group in (line.split(":", 2) for line in groups):
        if not controllers:
            mount, name = "sys/fs/cgroup", "memory.max"
        elif "memory" in controllers.split(","):
            mount, name = "sys/fs/cgroup/memory", "memory.limit_in_bytes"
        else:
            continue
        # A group is bound by those above it, and a container may see its own group as the top.
        own = PurePosixPath(group.lstrip("/"))
        for folder in (own, *own.parents):
            with suppress(OSError, ValueError):  # no such file, or "max"
                limit = min(limit, int((root / mount / folder / name).read_bytes()))
    return limit


@cache
def _physical_memory() -> float:
    return os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")


def _left_by_ulimit() -> Iterator[float]:
    """These limits count address space, of which the loaded libraries hold a gigabyte or so."""
    for kind, field in ((resource.RLIMIT_AS, 0), (resource.RLIMIT_DATA, 5)):
        limit = resource.getrlimit(kind)[0]
        if limit != resource.RLIM_INFINITY:
            with suppress(OSError):
                pages = int(Path("/proc/self/statm").read_bytes().split()[field])
                limit -= pages * resource.getpagesize()
            yield max(limit, 0)
