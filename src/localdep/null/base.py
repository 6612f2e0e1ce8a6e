"""What every kind of null offers to the steps that follow it.

A `Null` says how the rows are resampled. It is chosen once, at the entry. For a batch of pairs it
gives `PairNull`s, each of which knows the distribution of some pairs' cells. A new kind of null
implements these two classes.
"""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from localdep.null.cell_tails import Tails
from localdep.null.maximum.rule import MaximumDistribution
from localdep.null.model import Ties
from localdep.null.settings import Settings
from localdep.null.within_strata import Strata
from localdep.statistic import Cells, Columns, Regions


class Adjusted(NamedTuple):
    """What a test allowed for, as a report tells it."""

    given: tuple[Hashable, ...]
    serial: bool
    is_matched_exactly: bool
    strata: Strata

    @property
    def is_exact(self) -> bool:
        """Whether counting permutations holds the level exactly."""
        return self.is_matched_exactly and not self.serial


class Doubts(NamedTuple):
    """Why a pair's level may not hold."""

    too_many: float = 0  # the number of covariates that are matched loosely, if it is too large
    misfit: bool = False  # the covariates act on both variables in a way that the fit misses
    memory: bool = False  # both keep a memory that the covariates do not explain
    trend: bool = False
    period: float = 0.0  # of a season that both have, in rows


class Distribution(NamedTuple):
    """The null distribution of each region's value, and that of the largest z."""

    tails: Tails
    maximum: MaximumDistribution
    ties: Ties = Ties()  # of the first pair
    adjusted: Adjusted | None = None  # also of the first pair


@dataclass(eq=False)
class PairNull(ABC):
    """The null of some pairs that are judged together. `places` finds them in their batch."""

    places: np.ndarray
    regions: Regions

    @abstractmethod
    def distribution(self, settings: Settings) -> Distribution:
        """Resample the rows, or evaluate the formula."""

    @property
    def key(self) -> Hashable | None:
        """What the distribution depends on beside the regions, if it is worth remembering."""
        return None

    def take(self, chosen: np.ndarray) -> "PairNull":
        """Keep some of the pairs, to measure them."""
        return replace(self, places=self.places[chosen])

    def is_beyond_chance(self, pvalue: np.ndarray, alpha: float) -> np.ndarray:
        """Which pairs are worth measuring? The effect sizes of the others are 0."""
        return np.ones(pvalue.size, bool)

    def doubts(self) -> list[Doubts]:
        """Check each pair for what this null cannot absorb. The list may be empty."""
        return []

    def strata(self) -> list[Strata] | None:
        """Return the groups within which each pair's rows are compared; None for one group."""
        return None

    def inflation(self) -> np.ndarray:
        """Return the factor by which memory multiplies each pair's sampling variance."""
        return np.ones(self.places.size)


class Null(ABC):
    """How the rows of a table are resampled when two of its columns are independent."""

    mixes_sizes = False  # whether one batch may have larger regions for several numbers of rows

    @abstractmethod
    def of_pairs(self, cells: Cells, settings: Settings) -> Iterator[PairNull]:
        """Yield the nulls of a batch of pairs. A pair with nothing to resample is in none."""

    @abstractmethod
    def pairs_at_once(self, n: np.ndarray, n_values: np.ndarray, settings: Settings) -> np.ndarray:
        """How many pairs of this size may a batch hold, and still end within about a second?

        `n_values` counts the distinct values of the coarser column, and is infinite without ties.
        """

    def on(self, rows: np.ndarray) -> "Null":
        """Return the null of some of the rows, given by a mask or by positions."""
        return self

    def tile_width(self, n: int, k: int) -> int:
        """From how many columns a side should the pairs of a batch come?"""
        return 32

    def holds_gil(self, settings: Settings) -> bool:
        """Is most of the work done in Python, which threads would only slow down?"""
        return False

    def can_bound(self, columns: Columns, settings: Settings) -> np.ndarray:
        """For which columns does `may_pass` work? Any two of them that share rows can be tested."""
        return np.zeros(columns.n_levels.size, bool)

    def may_pass(
        self, columns: Columns, pairs: np.ndarray, ceiling: float, settings: Settings
    ) -> np.ndarray:
        """Which of these pairs may have a p-value of at most `ceiling`? It must be quick."""
        return np.ones(len(pairs), bool)

    def check(self) -> None:  # noqa: B027 (most nulls have nothing to check)
        """Refuse rows that cannot be resampled, whichever columns are tested."""

    def obstacle(self, cells: Cells) -> ValueError:
        """Say why the first pair has nothing to resample."""
        return ValueError("One of the two variables is constant.")
