"""What a screen says about rows that depend on each other."""

from collections.abc import Hashable, Sequence
from itertools import compress

import numpy as np

from localdep.inference.adjusted import Doubts
from localdep.null.memory import has_memory
from localdep.report.adjustment import Notes, doubt_notes, memory_note
from localdep.screening.jobs import Found


def memory_notes(
    parts: Sequence[tuple[np.ndarray, np.ndarray]],
    names: Sequence[Hashable],
    nominal: Sequence[int],
) -> Notes:
    """Name, once for all groups, the columns of pairs in which both have memory."""
    named = np.zeros(len(names), bool)
    for codes, pairs in parts:
        remembers = has_memory(codes, nominal, n_groups=len(parts))
        if remembers.sum() > 1:
            named[pairs[remembers[pairs].all(axis=1)]] = True
    return {"plain": memory_note(list(compress(names, named)))} if named.any() else {}


def adjusted_notes(found: Found, pairs: np.ndarray, names: Sequence[Hashable]) -> Notes:
    """State each doubt once, with the columns of all the pairs that raise it."""
    notes: Notes = {}
    for doubt in Doubts._fields:
        if (rows := np.flatnonzero(found.get(doubt, []))).size:
            involved = np.unique(pairs[rows % len(pairs)]).tolist()  # each group has the same pairs
            example = Doubts()._replace(**{doubt: found[doubt][rows[0]]})
            notes |= doubt_notes(example, [names[i] for i in involved])
    return notes
