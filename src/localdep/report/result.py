"""Everything that a table, a summary or a plot needs to know about one fitted test."""

from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from localdep.inference import Decision
from localdep.inference.effects import Effects, pair_effect
from localdep.inference.patches import Patch, find_patches, pair_tables
from localdep.null.within_strata import Strata
from localdep.ranks import RankedColumn
from localdep.runtime.errors import InputError, InputWarning, Option


@dataclass(frozen=True, eq=False)
class Result:
    """What did the test decide, and about which data?

    Attributes
    ----------
    decision : Decision
        The estimate, the critical surfaces and the p-values.
    x, y : RankedColumn
        The two variables, on the complete rows only.
    n_dropped : int
        How many incomplete rows were left out.
    notes : tuple of str
        Sentences from a front end, which the summary repeats.
    warnings : tuple of InputWarning
        What may keep the level from holding. The summary repeats these too.
    has_outcome : bool
        Whether y is the outcome. If not, as in a screen without one, the form and the headline
        describe whichever variable the other explains better.
    """

    decision: Decision
    x: RankedColumn
    y: RankedColumn
    n_dropped: int = 0
    notes: tuple[str, ...] = ()
    warnings: tuple[InputWarning, ...] = ()
    has_outcome: bool = True

    @property
    def n(self) -> int:
        """The number of rows tested."""
        return len(self.x.codes)

    @cached_property
    def effect(self) -> Effects:
        """The strength, the departure and the form, measured when first asked for."""
        decision, codes = self.decision, (self.x.codes, self.y.codes)
        effect = pair_effect(
            *codes, decision.reject, self.is_ordered, self.strata, self.inflation, self.has_outcome
        )
        if decision.is_beyond_chance:
            return effect
        return effect._replace(strength=0.0, departure=0.0 * effect.departure)  # NaN stays NaN

    @property
    def inflation(self) -> float:
        """The factor by which the memory of two series multiplies a sampling variance."""
        return self.decision.inflation

    @cached_property
    def patches(self) -> list[Patch]:
        """Where rows surely crowd or are missing, surest first; none with given= or serial=True."""
        if self.decision.adjusted is not None:
            return []
        tables = pair_tables(self.x.codes, self.y.codes, self.is_ordered)
        return find_patches(tables, (self.x.counts, self.y.counts), self.decision.alpha)

    def check_has_patches(self) -> None:
        """Refuse a request for patches if the test allowed for covariates or a series."""
        if self.decision.adjusted is not None:
            raise InputError(
                "Patches cannot be combined with ",
                Option("given") if self.given else Option("serial", True),
                ": they need rows that are independent and alike. Use trends() or regions(), which "
                "allow for it, or fit without it.",
            )

    @property
    def is_ordered(self) -> tuple[bool, bool]:
        """Whether x and y have an order, or are classes."""
        return self.x.is_ordered, self.y.is_ordered

    @property
    def given(self) -> tuple[Hashable, ...]:
        """The names of the covariates."""
        return self.decision.adjusted.given if self.decision.adjusted else ()

    @property
    def strata(self) -> Strata | None:
        """The groups of rows that are alike in the covariates, if there are any."""
        return self.decision.adjusted.strata if self.decision.adjusted and self.given else None

    @cached_property
    def bands(self) -> dict[float, tuple[np.ndarray, np.ndarray]]:
        """The confidence bands that have been worked out, under their levels."""
        return {}

    @property
    def edge_ranks(self) -> np.ndarray:
        """How many rows lie at or below each of the k+1 cell boundaries, ties aside."""
        positions = self.decision.partition.edges * self.n
        # Row r sits at r - 1/2. One that sits on a boundary joins the cell nearer the median, so
        # that negating a variable mirrors the cells of its rows.
        nudge = np.where(positions < self.n / 2, -1e-4, 1e-4)
        return np.floor(positions + 0.5 + nudge).astype(np.int64)

    def edges(self, column: RankedColumn) -> pd.Index:
        """Return the k+1 cell boundaries in the values of x or y, lowest first."""
        if not column.is_ordered:  # each level is a cell
            return column.levels
        return column.levels[column.code_at_rank(self.edge_ranks)]

    @property
    def flags(self) -> np.ndarray:
        """The k × k map: +1 above the upper surface, -1 below the lower one, else 0."""
        return self.decision.d_plus.astype(np.int64) - self.decision.d_minus

    def level_cells(self, column: RankedColumn) -> np.ndarray:
        """Return the cell of each distinct value of ``x`` or ``y``."""
        at_most = np.cumsum(column.counts)
        return self._cells(column, at_most - column.counts, at_most)

    def locate(self, column: RankedColumn, values: Any) -> tuple[np.ndarray, np.ndarray]:
        """Return the quantile and the cell of any values of ``x`` or ``y``; NaN, -1 if missing."""
        below, at_most = column.rank_range(values)
        has_quantile = (below >= 0) & column.is_ordered
        quantiles = np.where(has_quantile, (below + at_most) / (2 * self.n), np.nan)
        return quantiles, np.where(below < 0, -1, self._cells(column, below, at_most))

    def _cells(self, column: RankedColumn, below: np.ndarray, at_most: np.ndarray) -> np.ndarray:
        """Place tie blocks by their middle, and an unseen value just after the rows below it."""
        if not column.is_ordered:
            return np.searchsorted(np.cumsum(column.counts), at_most)
        twice_middle = below + at_most
        upper_half = (twice_middle > self.n) & (at_most > below)
        return np.searchsorted(2 * self.edge_ranks[1:-1], twice_middle - upper_half, side="right")
