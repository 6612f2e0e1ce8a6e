"""The rejected pairs of a screen as a graph, and the columns in it that are copies."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from localdep.exploration.variables import Variable
from localdep.ranks import RankedColumn
from localdep.ranks.order import MOST_CLASSES
from localdep.report.adjustment import listed

# How well two columns must agree to be near copies, and to say much the same of a third.
NEAR_COPY, ALIKE = 0.97, 0.8
MISSING_TOGETHER = 0.9  # gaps that agree this well count as near copies
# Above these strengths, for 0, 1 and 2 discrete columns, one column is usually defined by the
# other, as "travels alone" is by "number of siblings aboard". Such a pair is true but is no news.
BY_DEFINITION = np.array([np.inf, 0.92, 0.8])


class Block(NamedTuple):
    """Columns that are copies or near copies of the first, which speaks for them."""

    members: list[int]
    is_exact: bool
    sentence: str


class Links:
    """The rejected pairs of some screens, with the variables known by their positions.

    The first screen's pairs may become findings. Any other only says which variables are related.
    """

    def __init__(self, screens: Sequence[pd.DataFrame], variables: Sequence[Variable]) -> None:
        self.variables = variables
        self.table = pd.concat([each[each["reject"]] for each in screens], ignore_index=True)
        self.is_candidate = np.arange(len(self.table)) < screens[0]["reject"].sum()
        place = {variable.name: at for at, variable in enumerate(variables)}
        self.x, self.y = (np.array([place[n] for n in self.table[side]], int) for side in "xy")
        self.strength = self.table["strength"].fillna(0).to_numpy(float)
        self.spearman = self.table["spearman"].to_numpy(float)
        n_discrete = self._count(lambda variable: variable.is_discrete)
        n_discrete[self._count(lambda variable: variable.is_time) == 2] = 2  # one clock, read twice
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

    def blocks(self, target: int | None) -> list[Block]:
        """Group the copies. The target speaks for its own, and else the most complete column."""
        close = self.agreement >= NEAR_COPY
        involved = np.union1d(self.x[close], self.y[close]).tolist()
        involved.sort(
            key=lambda at: (at != target, self.variables[at].kind == "missing", -self.n_present[at])
        )
        blocks, free = [], np.ones(len(self.variables), bool)
        for first in involved:
            if not free[first]:
                continue
            free[first], agreement = False, self.around(first, self.agreement)
            # A near copy of the target is the first thing to know about it, so it stays a finding.
            least = 1 - 1e-9 if first == target else NEAR_COPY
            if others := np.flatnonzero(free & (agreement >= least)).tolist():
                free[others] = False
                is_exact = bool(agreement[others].min() >= 1 - 1e-9)
                names = listed(self.variables[at].name for at in [first, *others])
                sentence = f"{names} are {'copies' if is_exact else 'near copies'} of each other."
                blocks.append(Block([first, *others], is_exact, sentence))
        return blocks

    def shared_splits(self, blocks: Sequence[Block]) -> list[str]:
        """Name the columns that mark off the same rows, as those about a garage do "no garage"."""
        is_copy = np.zeros(len(self.variables), bool)
        is_copy[[at for block in blocks for at in block.members[1:]]] = True
        shared = self.strength > BY_DEFINITION[1]
        sentences, free = [], ~is_copy
        for first in np.union1d(self.x[shared], self.y[shared]):
            members = np.flatnonzero(free & (self.around(first, shared) > 0))
            if free[first] and len(members) > 2:
                free[members] = False
                names = listed(self.variables[at].name for at in members.tolist())
                sentences.append(f"{names} each mark off much the same group of rows.")
        return sentences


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
