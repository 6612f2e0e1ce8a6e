"""What a screen says about rows that depend on each other."""

from collections.abc import Hashable, Sequence
from itertools import compress

import numpy as np

from localdep.formula import Pairs
from localdep.null.base import Doubts
from localdep.null.memory import has_memory
from localdep.report.adjustment import Notes, doubt_notes, memory_note


def memory_notes(
    groups: Sequence[np.ndarray], pairs: Pairs, names: Sequence[Hashable], nominal: Sequence[int]
) -> Notes:
    """Name, once for all groups, the columns of pairs in which both have memory."""
    named = np.zeros(len(names), bool)
    for codes in groups:
        remembers = has_memory(codes, nominal, n_groups=len(groups))
        if len(both := pairs.without(np.flatnonzero(~remembers))):
            named[both.xs] = named[both.down] = True
    return {"plain": memory_note(list(compress(names, named)))} if named.any() else {}


def adjusted_notes(doubts: np.ndarray, pairs: np.ndarray, names: Sequence[Hashable]) -> Notes:
    """State each of the (pairs, doubts) once, with the columns of all the pairs that raise it."""
    notes: Notes = {}
    for doubt, values in zip(Doubts._fields, doubts.T, strict=True):
        if (rows := np.flatnonzero(values)).size:
            example = Doubts()._replace(**{doubt: values[rows[0]].item()})
            notes |= doubt_notes(example, [names[i] for i in np.unique(pairs[rows]).tolist()])
    return notes
