"""How much memory this process may use."""

import os


def memory_limit() -> float:
    """Return the limit in bytes."""
    try:
        return os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    except (AttributeError, ValueError, OSError):  # Windows does not say
        return 64 * 2**30
