"""All the checks on a table's rows, run once."""

from collections.abc import Sequence

import numpy as np

from localdep.checks.order import arrangement, order_note
from localdep.checks.repeats import repeats_note
from localdep.checks.table import Table, names_a_time
from localdep.null import MIN_ROWS
from localdep.null.memory import has_memory
from localdep.report.adjustment import Notes


def check_rows(
    table: Table,
    *,
    sides: tuple[np.ndarray, np.ndarray] | None = None,
    groups: Sequence[np.ndarray] | None = None,
    is_plain: bool = True,
    serial: bool = False,
    doubts: Notes | None = None,
) -> Notes:
    """What should a reader know about these rows? The notes come under their kinds.

    Parameters
    ----------
    table : Table
    sides : (xs, ys), optional
        The positions of the variables on each side of the pairs. By default all are on both.
    groups : list of int arrays, optional
        The rows of each group that is tested on its own.
    is_plain : bool
        Whether to look for memory. With covariates or series, the null does that itself.
    serial : bool
        Whether the rows are a series.
    doubts : dict, optional
        Earlier notes, which are returned too. A season is dropped if the table's sorting made it.

    Examples
    --------
    >>> codes = np.random.default_rng(0).permuted(np.tile(np.arange(50), (3, 1)), axis=1)
    >>> check_rows(Table(codes, ["a", "b", "c"]))
    {}
    >>> str(check_rows(Table(np.tile(codes, 2), ["a", "b", "c"]))["repeats"])[:40]
    '50 of the 100 rows repeat an earlier row'
    """
    n_variables, n = table.codes.shape
    notes = dict(doubts or {})
    if n_variables < 2 or (n if groups is None else sum(map(len, groups))) < MIN_ROWS:
        return notes
    if groups is None or len(groups[0]) == n:
        parts, together, group = [table], table, None
    else:
        parts, together = list(map(table.take, groups)), table.take(np.concatenate(groups))
        group = np.repeat(np.arange(len(groups)), list(map(len, groups)))
    # A series may keep one value for several rows. Its null allows for such repeats.
    if not serial and (note := repeats_note(together, group)):
        notes["repeats"] = note
    elif "period" in notes or is_plain:
        xs, ys = sides or (np.arange(n_variables),) * 2
        alike = [_with_memory(part, xs, ys, len(parts)) for part in parts]
        worst = int(np.argmax([each.size for each in alike]))
        if alike[worst].size:
            names = [table.names[at] for at in np.unique(np.concatenate(alike))]
            found = arrangement(parts[worst], alike[worst].tolist())
            if not serial or (found and found.explains and not names_a_time(found.name)):
                notes.pop("period", None)
                notes["order"] = order_note(names, found)
    return notes


def _with_memory(table: Table, xs: np.ndarray, ys: np.ndarray, n_groups: int) -> np.ndarray:
    """Return the variables of those pairs in which both have memory, without listing the pairs."""
    remembers = has_memory(table.codes, table.classes, n_groups=n_groups)
    xs, ys = xs[remembers[xs]], ys[remembers[ys]]
    both = np.union1d(xs, ys)
    return both if xs.size and ys.size and both.size > 1 else both[:0]
