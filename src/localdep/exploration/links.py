"""The rejected pairs of a screen as a graph, and the columns in it that are copies."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from localdep.exploration.variables import Table, Variable
from localdep.ranks import RankedColumn
from localdep.ranks.order import MOST_CLASSES
from localdep.report.adjustment import listed

# How well two columns must agree to be copies, near copies, or to say much the same of a third.
EXACT, NEAR_COPY, ALIKE = 1 - 1e-9, 0.97, 0.8
MISSING_TOGETHER = 0.9  # gaps that agree this well count as near copies
# Above these strengths, for 0, 1 and 2 discrete columns, one column is usually defined by the
# other, as "travels alone" is by "number of siblings aboard". Such a pair is true but is no news.
BY_DEFINITION = np.array([np.inf, 0.92, 0.8])


class Block(NamedTuple):
    """Columns that are copies or near copies of a first one, which represents them."""

    first: int
    is_exact: bool
    sentence: str


class Links:
    """The rejected pairs of some screens, with the variables known by their positions.

    The first screen's pairs may become findings. Any other only says which variables are related.
    """

    def __init__(self, screens: Sequence[pd.DataFrame], table: Table) -> None:
        self.variables = variables = table.variables
        self.target = table.target
        self.table = pd.concat([each[each["reject"]] for each in screens], ignore_index=True)
        self.is_candidate = np.arange(len(self.table)) < screens[0]["reject"].sum()
        place = {variable.name: at for at, variable in enumerate(variables)}
        self.x, self.y = (np.array([place[n] for n in self.table[side]], int) for side in "xy")
        self.strength = self.table["strength"].fillna(0).to_numpy(float)
        self.spearman = self.table["spearman"].to_numpy(float)
        n_discrete = self._count(lambda variable: variable.is_discrete)
        n_discrete[self._count(lambda variable: variable.is_time) == 2] = (
            2  # both often read one clock
        )
        self.defining_size = BY_DEFINITION[n_discrete]
        self.is_by_definition = self.strength > self.defining_size
        self.n_present = np.array([variable.ranked.counts.sum() for variable in variables])
        self.agreement = np.nan_to_num(np.abs(self.spearman))
        for link in np.flatnonzero(np.isnan(self.spearman) & (self.strength > 0.4)):
            pair = (variables[side[link]].ranked for side in (self.x, self.y))
            self.agreement[link] = _class_agreement(*pair)
        are_gaps = self._count(lambda variable: variable.kind == "missing") == 2
        together = are_gaps & (self.agreement >= MISSING_TOGETHER)
        self.agreement[together] = self.agreement[together].clip(NEAR_COPY)
        # Columns that agree on a small part of their rows are not copies.
        fewer = np.minimum(self.n_present[self.x], self.n_present[self.y])
        self.agreement[self.table["n"].to_numpy() < 0.9 * fewer] = 0
        self.likeness = np.fmax(self.agreement, self.strength * (self.agreement > 0.6))
        #: For each variable, the first of its block of copies, or itself.
        self.representative = np.arange(len(variables))
        self.blocks = self._group_copies()

    def _count(self, holds: Callable[[Variable], bool]) -> np.ndarray:
        """Count, for each link, how many of its two variables this holds for."""
        each = np.array([holds(variable) for variable in self.variables], int)
        return each[self.x] + each[self.y]

    def around(self, variable: int, values: np.ndarray) -> np.ndarray:
        """Spread the `values` of one variable's links over all variables: 1 for itself, else 0."""
        spread = np.zeros(len(self.variables))
        for here, there in ((self.x, self.y), (self.y, self.x)):
            spread[there[here == variable]] = values[here == variable]
        spread[variable] = 1
        return spread

    def _group_copies(self) -> list[Block]:
        """Group the copies under the target, or else under the most complete of them."""
        close = self.agreement >= NEAR_COPY
        involved = np.union1d(self.x[close], self.y[close]).tolist()
        blocks, free = [], np.ones(len(self.variables), bool)
        is_gap = [variable.kind == "missing" for variable in self.variables]
        involved.sort(key=lambda at: (at != self.target, is_gap[at], -self.n_present[at]))
        for first in (at for at in involved if free[at]):
            free[first], agreement = False, self.around(first, self.agreement)
            # A near copy of the target is the first thing to know about it, so it stays a finding.
            others = free & (agreement >= (EXACT if first == self.target else NEAR_COPY))
            if others.any():
                free[others], self.representative[others] = False, first
                is_exact = bool(agreement[others].min() >= EXACT)
                kind = "copies" if is_exact else "near copies"
                sentence = f"{self._listed(first, others)} are {kind} of each other."
                blocks.append(Block(first, is_exact, sentence))
        return blocks

    def shared_splits(self) -> list[str]:
        """Name the columns that mark off the same rows, such as the houses without a garage."""
        shared = self.strength > BY_DEFINITION[1]
        sentences, free = [], self.representative == np.arange(len(self.variables))
        for first in (at for at in np.union1d(self.x[shared], self.y[shared]) if free[at]):
            free[first] = False
            if (others := free & (self.around(first, shared) > 0)).sum() > 1:
                free[others] = False
                names = self._listed(first, others)
                sentences.append(f"{names} each mark off much the same group of rows.")
        return sentences

    def _listed(self, first: int, others: np.ndarray) -> str:
        return listed(self.variables[at].name for at in [first, *np.flatnonzero(others).tolist()])


def _class_agreement(first: RankedColumn, second: RankedColumn) -> float:
    """Return the share of wrong guesses at either column that knowing the other saves.

    This is the smaller of Goodman and Kruskal's two lambdas, and 1 for relabelled classes.
    """
    height, width = len(first.counts), len(second.counts)
    if max(height, width) > MOST_CLASSES:
        return 0.0
    both = (first.codes >= 0) & (second.codes >= 0)
    cells = first.codes[both] * width + second.codes[both]
    table = np.bincount(cells, minlength=height * width).reshape(height, width)
    return min(
        (each.max(axis=1).sum() - each.sum(axis=0).max()) / (len(cells) - each.sum(axis=0).max())
        for each in (table, table.T)
    )
