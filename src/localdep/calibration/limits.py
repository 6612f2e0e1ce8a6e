"""Refuse, before any work, a calibration that would not fit in memory."""

from localdep.runtime.errors import InputError, Option
from localdep.runtime.memory import memory_limit
from localdep.statistic import Partition, make_partition

_MEMORY_LIMIT = 4 * 2**30
_BYTES_PER_CELL, _BYTES_PER_TIED_CELL = 900, 3_500  # mostly the knots of the distinct tails
_BYTES_PER_ROW = 80


def checked_partition(n: int, grid: str | int, *, tied: bool = False) -> Partition:
    """Make the partition, unless its calibration would not fit in memory."""
    memory = memory_limit()
    if n * _BYTES_PER_ROW > memory:
        raise ValueError(
            f"n={n:,} rows need about {n * _BYTES_PER_ROW / 2**30:,.0f} GB of memory, more than "
            "this machine has. Test a random sample of the rows."
        )
    partition = make_partition(n, grid)
    per_cell = _BYTES_PER_TIED_CELL if tied else _BYTES_PER_CELL
    limit = min(_MEMORY_LIMIT, memory / 2)
    if partition.k**2 * per_cell > limit:
        raise InputError(
            Option("grid", grid),
            f" gives {partition.k:,} × {partition.k:,} cells for {n:,} rows, which "
            f"need about {partition.k**2 * per_cell / 2**30:,.1f} GB of memory; the limit is "
            f"{limit / 2**30:.1f} GB. Use ",
            Option("grid", "auto"),
            f", or an integer up to {int((limit / per_cell) ** 0.5):,}.",
        )
    return partition
