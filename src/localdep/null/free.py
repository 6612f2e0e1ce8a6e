"""The null of independent rows: any row of x may be paired with any row of y.

It depends on nothing but the ties of the two columns, so pairs with the same ties share it.
"""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from localdep.null.base import Distribution, Null, PairNull
from localdep.null.cell_tails import pilot, products
from localdep.null.cell_tails.on_demand import TailsOnDemand
from localdep.null.cell_tails.table import TailTable
from localdep.null.cell_tails.tabulate import ENUMERATE_UP_TO, tabulate, with_weights
from localdep.null.covariates import without_gaps
from localdep.null.maximum import closed_form
from localdep.null.maximum.counted import Counted, TailBound
from localdep.null.maximum.rule import local_z
from localdep.null.maximum.simulated import enumerate_maxima, simulate_maxima, work_per_replicate
from localdep.null.model import NullModel, Ties, axes_with, make_model
from localdep.null.permutation import Permutations
from localdep.null.settings import Settings
from localdep.statistic import Axes, Cells, Columns, Regions, make_partition, make_regions

# At alpha = 5%, the level's standard error is 0.0004, 0.0006 and 0.0012 with these replicates.
REPLICATES, REPLICATES_WHEN_COSTLY, FEWEST_REPLICATES = 2**18, 2**17, 2**15
REPLICATES_FOR_CLOSED_FORM = 2**16  # where it does not apply: as close as it is, down to p = 0.001
# "auto" visits at most this many rows and regions, as it does for 500 rows: see bench_long.py.
_BUDGET = 2**28
_MOST_PAIRS, _MOST_SIMULATIONS = 1_024, 16  # in a batch
_DEFAULTS = "posthoc", "auto"


class FreePermutation(Null):
    """All permutations of the rows are equally likely."""

    mixes_sizes = True

    def of_pairs(self, cells: Cells, settings: Settings) -> Iterator[PairNull]:
        """Give the formula to the pairs that take it, and a count to each pattern of ties."""
        x, y, which = cells.x, cells.y, cells.which
        places = np.flatnonzero(cells.varies)
        by_formula = takes_formula(cells.regions, x, y, which[places], settings)
        if (own := places[by_formula]).size:
            yield ByFormula(own, cells.regions, x, y, which[own])
        yield from by_ties(cells, places[~by_formula], settings)

    def pairs_at_once(self, n: np.ndarray, n_values: np.ndarray, settings: Settings) -> np.ndarray:
        """Keep a batch short if each of its pairs may need a simulation of its own."""
        is_simulated = (n < closed_form.fewest_tied_rows(n_values)) | (settings.grid != "auto")
        is_simulated |= settings.n_resamples != 0
        return np.where(is_simulated & np.isfinite(n_values), _MOST_SIMULATIONS, _MOST_PAIRS)

    def can_bound(self, columns: Columns, settings: Settings) -> np.ndarray:
        """Take short, ordered columns that vary and have no gaps, if only cells are tested."""
        each, n = np.arange(columns.n_levels.size), np.diff(columns.start)
        found = (columns.n_complete(np.column_stack([each, each])) == n) & (columns.n_levels > 1)
        found &= ~np.isin(each, columns.nominal) & (n >= products.FEWEST_ROWS)
        return found & (n <= products.MOST_ROWS) & ((settings.method, settings.grid) == _DEFAULTS)

    def may_pass(
        self, columns: Columns, pairs: np.ndarray, ceiling: float, settings: Settings
    ) -> np.ndarray:
        """Bound the pairs' largest z from a matrix product. All have the same number of rows."""
        xs, ys = (np.flatnonzero(np.bincount(side)) for side in pairs.T)
        i, j = map(without_gaps, pairs.T)
        n = columns.codes_of(xs[0]).size
        regions = make_regions(make_partition(n, settings.grid), settings.method)
        z = float(local_z(ceiling))
        null = without_ties(regions, settings)
        if isinstance(null, ByFormula) and (columns.n_levels[np.append(xs, ys)] == n).all():
            z = float(null.distribution(settings).maximum.lowest_z(np.array([ceiling]))[0])
        wanted = np.zeros((xs.size, ys.size), bool)
        wanted[i, j] = True
        return products.may_reach(columns, xs, ys, wanted, regions, z)[i, j]


def takes_formula(
    regions: Regions, x: Axes, y: Axes, which: np.ndarray, settings: Settings
) -> np.ndarray:
    """Which of these pairs get their p-values from the closed form?"""
    applies = closed_form.applies(x, y, which)
    if settings.n_resamples != "auto":
        return applies & (settings.n_resamples == 0)
    # Only a fit asks for "auto", so there is one pair.
    return applies & (work_per_replicate(x, y, regions) * FEWEST_REPLICATES > _BUDGET)


def by_ties(
    cells: Cells, places: np.ndarray, settings: Settings, ignore_ties: bool = False
) -> Iterator["ByCount"]:
    """Group the pairs at some places by their number of rows and their ties."""
    x, y, which = cells.x, cells.y, cells.which[places]
    keys = x.n[which[:, 0]] if ignore_ties else which[:, 0] * y.n.size + which[:, 1]
    _, examples, inverse = np.unique(keys, return_index=True, return_inverse=True)
    groups: dict[tuple[int, str], tuple[Ties, list[int]]] = {}
    for key, (i, j) in enumerate(which[examples].tolist()):
        ties = Ties(x.ties(i), y.ties(j))
        groups.setdefault((int(x.n[i]), ties.fingerprint), (ties, []))[1].append(key)
    for (n, _), (ties, own) in groups.items():
        regions = cells.regions
        if n != regions.partition.n:
            partition = make_partition(n, settings.grid)
            regions = make_regions(partition, settings.method, regions.n_classes)
        axes = (x, y) if len(cells.which) == 1 and x.counts.all() and y.counts.all() else None
        yield ByCount(places[np.isin(inverse, own)], regions, ties, axes)


@dataclass(eq=False)
class ByFormula(PairNull):
    """Pairs whose p-values come from the closed form. `which` finds them among the axes."""

    x: Axes
    y: Axes
    which: np.ndarray

    @property
    def key(self) -> str | None:
        """The empty fingerprint, if the pairs have the same rows and no ties, and so one null."""
        distinct = self.x.n_distinct[self.which[:, 0]], self.y.n_distinct[self.which[:, 1]]
        rows = self.x.n[self.which[:, 0]]
        is_alike = (np.array([*distinct, rows]) == self.regions.partition.n).all()
        return "" if is_alike and not any(self.regions.n_classes) else None

    def distribution(self, settings: Settings) -> Distribution:
        """Describe the pairs' scores. A tail is computed only when it is asked for."""
        which = self.which if self.key is None else self.which[:1]
        model, (i, j) = make_model(self.regions, self.x, self.y, which), which[0]
        ties = Ties(self.x.ties(i), self.y.ties(j))
        return Distribution(TailsOnDemand(model), closed_form.ClosedForm.of(model), ties)


@dataclass(eq=False)
class ByCount(PairNull):
    """Pairs with the same ties, whose p-values are counted. `axes` spares scoring them again."""

    ties: Ties
    axes: tuple[Axes, Axes] | None = None

    @property
    def key(self) -> Hashable:
        """The fingerprint of the ties."""
        return self.ties.fingerprint

    def distribution(self, settings: Settings) -> Distribution:
        """Tabulate every tail, and count the largest z."""
        regions = self.regions
        if not any(regions.n_classes):
            x, y = self.axes or axes_with(self.ties, regions)
            return Distribution(*_count(x, y, regions, settings), self.ties)
        # Classes are simulated from the smallest up, so that their order cannot change a p-value.
        sizes = [
            counts if is_ordered else np.sort(np.asarray(counts))
            for counts, is_ordered in zip(self.ties, regions.is_ordered, strict=True)
        ]
        table, counted = _count(*axes_with(Ties(*sizes), regions), regions, settings)
        for side in np.flatnonzero(regions.n_classes).tolist():
            order = np.asarray(self.ties[side]).argsort(kind="stable").argsort()
            restore = partial(np.take, indices=order, axis=side)
            table = table._replace(std=restore(table.std), tail=restore(table.tail))
        return Distribution(table, counted, self.ties)


def without_ties(regions: Regions, settings: Settings) -> PairNull:
    """Return the null of one pair that has no ties."""
    (x, y), first = axes_with(Ties(), regions), np.zeros((1, 2), np.int64)
    if takes_formula(regions, x, y, first, settings)[0]:
        return ByFormula(first[:, 0], regions, x, y, first)
    return ByCount(first[:, 0], regions, Ties(), (x, y))


def tail_table(x: Axes, y: Axes, model: NullModel, settings: Settings) -> TailTable:
    """Fix each region's map from its value to its weighted z."""
    table, n = tabulate(model, settings), x.n[0]
    # A pilot is cheap and more accurate only with the symmetries of a small tie-free sample.
    is_small = n < pilot.BELOW_ROWS and x.k <= pilot.MOST_CELLS
    if is_small and x.ties(0) is None and y.ties(0) is None and not table.knots.discrete.all():
        table = pilot.refine_by_pilot(Permutations(x, y, model.regions, table), table, settings)
    return with_weights(table, model.weights[0])


def _count(x: Axes, y: Axes, regions: Regions, settings: Settings) -> tuple[TailTable, Counted]:
    model, size, route = make_model(regions, x, y), settings.n_resamples, "simulation"
    table = tail_table(x, y, model, settings)
    if size in ("auto", 0) and x.n[0] <= ENUMERATE_UP_TO:
        route, maxima = "exact", enumerate_maxima(x, y, regions, table)
    else:
        if size == "auto":
            size = _affordable(work_per_replicate(x, y, regions))
        size = int(size) or REPLICATES_FOR_CLOSED_FORM
        maxima = simulate_maxima(x, y, regions, table, size, settings)
    maxima.sort()
    maxima.flags.writeable = False
    bound = TailBound(model.x.spacing[0], model.y.spacing[0], model.weights.sum() - x.k * y.k)
    return table, Counted(maxima, route, bound)


def _affordable(work: int) -> int:
    """Choose the number of replicates for "auto", when each visits `work` rows and regions."""
    if work < 1_000:
        return REPLICATES
    return int(np.clip(_BUDGET // work // 1_024 * 1_024, FEWEST_REPLICATES, REPLICATES_WHEN_COSTLY))
