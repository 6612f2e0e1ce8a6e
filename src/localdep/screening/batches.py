"""Cut the pairs of a screen into batches that one call of the engine can judge."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from localdep.calibration import Calibration
from localdep.calibration.limits import checked_partition
from localdep.null.base import Null
from localdep.null.settings import MIN_ROWS, Settings
from localdep.statistic import (
    Cells,
    Columns,
    estimate_pairs,
    make_partition,
    make_regions,
    pack_columns,
)

# What a batch keeps in memory, which also bounds its time. Chosen with benchmarks/bench_screen.py.
_MOST_NUMBERS = 2_200_000


class Shared(NamedTuple):
    """What all batches of a screen have in common. Each group of rows has columns of its own."""

    columns: Columns
    n_values: np.ndarray  # the distinct values of each column that has ties; else infinity
    null_of: np.ndarray  # each column's place in `nulls`
    nulls: list[Null]
    settings: Settings
    calibration: Calibration | None
    has_outcome: bool  # whether y is the outcome, as in the formula y ~ x

    @classmethod
    def of(
        cls,
        groups: Sequence[tuple[np.ndarray, Null]],
        settings: Settings,
        nominal: Sequence[int] = (),
        calibration: Calibration | None = None,
        has_outcome: bool = True,
    ) -> "Shared":
        """Join the groups' (variables, rows) dense ranks, in which -1 is missing.

        The variables at the positions `nominal` are unordered classes.
        """
        blocks, width = [codes for codes, _ in groups], len(groups[0][0])
        unordered = np.add.outer(width * np.arange(len(groups)), np.array(nominal, int))
        columns = pack_columns(blocks, unordered.ravel().tolist())
        each = np.arange(columns.n_levels.size)
        is_tied = columns.n_levels < columns.n_complete(np.column_stack([each, each]))
        n_values = np.where(is_tied, columns.n_levels, np.inf)
        places: dict[Null, int] = {}
        null_of = np.repeat([places.setdefault(null, len(places)) for _, null in groups], width)
        if settings.n_resamples == "auto":
            settings = replace(settings, n_resamples=0)
        return cls(columns, n_values, null_of, list(places), settings, calibration, has_outcome)

    @property
    def fewest_rows(self) -> int:
        """The number of complete rows that a pair needs."""
        grid = self.settings.grid
        return max(MIN_ROWS, grid + 1) if isinstance(grid, int) else MIN_ROWS

    @property
    def holds_gil(self) -> bool:
        """Whether threads would only slow the work down."""
        return all(null.holds_gil(self.settings) for null in self.nulls)

    def for_workers(self) -> "Shared":
        """Keep a batch's own simulations on its worker, and quiet."""
        return self._replace(settings=replace(self.settings, n_jobs=1, progress=False))


class Batch(NamedTuple):
    """Pairs with the same null and the same numbers of cells."""

    pairs: np.ndarray
    n: np.ndarray
    n_classes: tuple[int, int]

    def take(self, which: np.ndarray) -> "Batch":
        """Choose some of the pairs."""
        return Batch(self.pairs[which], self.n[which], self.n_classes)

    def estimate(self, shared: Shared) -> tuple[Cells, Null]:
        """Estimate the pairs' cells, and return the null to judge them against."""
        settings = shared.settings
        partitions = {n: make_partition(n, settings.grid) for n in np.unique(self.n).tolist()}
        regions = make_regions(partitions[self.n[0]], settings.method, self.n_classes)
        cells = estimate_pairs(shared.columns, self.pairs, regions, partitions)
        return cells, shared.nulls[shared.null_of[self.pairs[0, 0]]]


def make_batches(shared: Shared, pairs: np.ndarray) -> list[tuple[np.ndarray, Batch]]:
    """Return each batch after its places among `pairs`. Those with too few rows are left out."""
    columns, settings = shared.columns, shared.settings
    n = columns.n_complete(pairs)
    places = np.flatnonzero(n >= shared.fewest_rows)
    if not places.size:
        return []
    pairs, n = pairs[places], n[places]
    (x, y), n_classes = pairs.T, columns.n_classes(pairs)
    sizes, inverse = np.unique(n, return_inverse=True)
    k = np.array([checked_partition(size, settings.grid).k for size in sizes.tolist()])[inverse]

    null_of, most = shared.null_of[x], np.empty(n.size, np.int64)
    for null in np.unique(null_of).tolist():
        own = null_of == null
        n_values = np.minimum(shared.n_values[x[own]], shared.n_values[y[own]])
        most[own] = shared.nulls[null].pairs_at_once(n[own], n_values, settings)
    # The weights of larger regions depend on n if the user has chosen the grid.
    can_mix = isinstance(settings.grid, str) and shared.nulls[0].mixes_sizes
    by_size = n * (settings.method != "posthoc" and not can_mix)
    keys = np.array([most, by_size, k, *n_classes.T, null_of])
    # Pairs are taken in square tiles, so that a batch scores few columns.
    tile = shared.nulls[null_of[0]].tile_width(int(sizes[-1]), int(k.max()))
    order = np.lexsort((y // tile, x // tile, n, *keys))

    length, levels = np.diff(columns.start)[x], np.maximum(*columns.n_levels[pairs.T])
    numbers = length // 3 + k**2 + levels * np.where(n < length, 3, 1)  # gaps need own scores
    batches = []
    for run in np.split(order, np.flatnonzero(np.diff(keys[:, order]).any(axis=0)) + 1):
        pieces = max(-(-run.size // most[run[0]]), -(-numbers[run].sum() // _MOST_NUMBERS))
        x_classes, y_classes = n_classes[run[0]].tolist()
        batches += [
            (places[own], Batch(pairs[own], n[own], (x_classes, y_classes)))
            for own in np.array_split(run, min(pieces, run.size))
        ]
    return batches
