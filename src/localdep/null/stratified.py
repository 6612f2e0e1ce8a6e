"""The null given covariates: rows are permuted within strata of rows that are alike in them."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import cast

import numpy as np

from localdep.null.base import Adjusted, Distribution, Doubts, Null, PairNull
from localdep.null.cell_tails import Tails
from localdep.null.cell_tails.cumulants import (
    SMALLEST_DEVIATION,
    Cumulants,
    CumulantTails,
    SeveralTails,
)
from localdep.null.covariates import (
    GIVEN,
    MOST_CONTINUOUS,
    SERIAL,
    Covariate,
    Matching,
    without_gaps,
)
from localdep.null.matched import MatchedColumn
from localdep.null.maximum.closed_form import ClosedForm
from localdep.null.maximum.counted import Counted, TailBound
from localdep.null.maximum.rule import MaximumDistribution
from localdep.null.row_scores import RowScores, paired_tables
from localdep.null.settings import Settings
from localdep.null.within_strata import Strata, cumulants_of, shuffles
from localdep.runtime.errors import InputError, Option
from localdep.runtime.parallel import run_blocks
from localdep.statistic import Cells, Partition

_CHANCE_LEVEL = 0.05  # the strength is less what chance adds in all but this share of samples
MOST_CELLS = 512  # a side; a replicate costs their cube
# benchmarks/bench_adjusted.py times these. "auto" counts as many replicates as fit in the work.
_WORK, _MOST_THOUSANDS = 25_000, 10
_THREADS_FROM_ROWS = 4_000
_MOST_PAIRS, _MOST_SLOW_PAIRS = 256, 32  # in a batch
_MOST_SCORES, _MOST_MATCHINGS = 10_000_000, 4  # that a screen keeps for the columns of one side
_VALUES_PER_BATCH = 100_000  # a batch of replicates stays in the processor's cache
_BATCHES_PER_BLOCK = 32

# The two variables' scores, and a function from (first replicate, count) to each row's partners.
Resampler = tuple[RowScores, RowScores, Callable[[int, int], np.ndarray]]


class MatchedPair:
    """One pair within its strata: the exact cumulants of each region, and random permutations."""

    route = "simulation"
    serial = False

    def __init__(self, x: MatchedColumn, y: MatchedColumn, weights: np.ndarray) -> None:
        while (labels := x.label_like & y.label_like) and (other := x.matching.with_labels(labels)):
            x, y = x.under(other), y.under(other)
        self.x, self.y, self.matching = x, y, x.matching
        self.strata = x.matching.shared_strata or x.matching.strata(x.fit, y.fit)
        self.within = first, second = x.within(self.strata), y.within(self.strata)

        totals: list[np.ndarray] = []
        for piece in self.strata.pieces():
            a, b = first.moments(piece), second.moments(piece)
            parts = [*cumulants_of(a, b), a.squares, a.products, b.squares, b.products]
            totals = list(map(np.add, totals, parts)) if totals else parts
        self.varies = not (x.is_fixed or y.is_fixed) and totals[1].max() > SMALLEST_DEVIATION**2
        # For each axis, the variance of each cell and its covariance with the next.
        self.neighbours = [(totals[4], totals[5]), (totals[6], totals[7])]
        continuity: np.ndarray | float = 0.0
        if x.steps is not None and y.steps is not None:
            continuity = np.outer(x.steps, y.steps) / (2 * x.matching.n)
        self.replicate_tails = CumulantTails(Cumulants(*totals[:4]), weights, 0.0, continuity)
        self.tails = self.replicate_tails
        if not x.matching.is_exact:
            # What the differences left within the strata predict of the two variables' scores.
            shared = first.unmatched.T @ y.prediction[0] / x.matching.n
            self.tails = replace(self.tails, allowance=x.prediction[1].T @ shared @ y.prediction[1])

    def doubts(self) -> Doubts:
        """Check the two variables for what this null cannot absorb."""
        n_loose, x, y = len(self.matching.loose), self.x, self.y
        misfit = self.matching.shared_strata is None and bool(x.fit.misfit and y.fit.misfit)
        return self.doubts_of_order()._replace(
            too_many=n_loose * (n_loose > MOST_CONTINUOUS), misfit=misfit
        )

    def doubts_of_order(self) -> Doubts:
        """Check the order of the rows, which permutations take to mean nothing."""
        return Doubts(memory=self.x.has_memory and self.y.has_memory)

    def inflation(self) -> float:
        """Return the factor by which memory multiplies the pair's sampling variance."""
        return 1.0

    def resampler(self, n_resamples: int, seed: int) -> tuple[int, Resampler]:
        """Return how many replicates there will be, and how to draw them."""
        # Each variable is sorted within the strata, so the draws cannot depend on the row order.
        columns = self.strata.labels, self.x.codes, self.y.codes
        labels, *keys = _renumber_by_content(columns, (False, self.x.ordered, self.y.ordered))
        x, y = (
            column.scores.take(np.lexsort((key, labels)))
            for column, key in zip((self.x, self.y), keys, strict=True)
        )
        strata = Strata.of(labels)

        def draw(first: int, size: int) -> np.ndarray:
            stream = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(first,)))
            return shuffles(strata, stream, size)

        return n_resamples, (x, y, draw)

    def maxima(self, n_resamples: int, settings: Settings) -> np.ndarray:
        """Draw the largest z of each replicate, in ascending order."""
        total, (x, y, draw) = self.resampler(n_resamples, settings.seed)
        batch = max(1, _VALUES_PER_BATCH // max(len(x.node), len(x.basis) * len(y.basis)))

        def block(first: int) -> np.ndarray:
            starts = range(first, min(total, first + batch * _BATCHES_PER_BLOCK), batch)
            tables = (paired_tables(x, y, draw(at, min(batch, total - at))) for at in starts)
            return np.concatenate([self.replicate_tails.largest(each) for each in tables])

        firsts = range(0, total, batch * _BATCHES_PER_BLOCK)
        n_jobs, progress = settings.n_jobs, settings.progress
        found = run_blocks(block, firsts, n_jobs=n_jobs, progress=progress, label="Resampling")
        return np.sort(np.concatenate(found))


@dataclass(eq=False)
class MatchedPairs(PairNull):
    """Pairs that share the closed form, or one pair with `n_resamples` replicates."""

    pairs: list[MatchedPair]
    n_resamples: int

    def distribution(self, settings: Settings) -> Distribution:
        """Count the largest z, or take the closed form with larger regions added by Bonferroni."""
        regions, first = self.regions, self.pairs[0]
        x, y = self._spacing(0), self._spacing(1)
        extra_weight = float(regions.weights.sum() - regions.x.k * regions.y.k)
        maximum: MaximumDistribution = ClosedForm.of_spacings(x, y, extra_weight)
        if self.n_resamples:
            bound = TailBound(x[0], y[0], extra_weight)
            maximum = Counted(first.maxima(self.n_resamples, settings), first.route, bound)
        matching, each = first.matching, [pair.tails for pair in self.pairs]
        record = Adjusted(matching.names, matching.serial, matching.is_exact, first.strata)
        # Only a fit, which has one pair, asks the tails for more than SeveralTails gives.
        tails = cast(Tails, SeveralTails(each)) if each[1:] else each[0]
        return Distribution(tails, maximum, adjusted=record)

    def take(self, chosen: np.ndarray) -> "MatchedPairs":
        """Keep some of the pairs, to measure them."""
        return replace(self, places=self.places[chosen], pairs=[self.pairs[i] for i in chosen])

    def is_beyond_chance(self, pvalue: np.ndarray, alpha: float) -> np.ndarray:
        """Measure a pair only if its test finds something, or if there is nothing to adjust for.

        Strata match continuous covariates only roughly, and one factor describes memory only
        roughly. The test corrects for both, and the effect sizes do not.
        """
        is_free = [pair.strata.sizes.size == 1 and not pair.matching.serial for pair in self.pairs]
        return (pvalue <= max(alpha, _CHANCE_LEVEL)) | is_free

    def doubts(self) -> list[Doubts]:
        """Check each pair for what this null cannot absorb."""
        return [pair.doubts() for pair in self.pairs]

    def strata(self) -> list[Strata] | None:
        """Return each pair's strata, if there are covariates."""
        return [pair.strata for pair in self.pairs] if self.pairs[0].matching.names else None

    def inflation(self) -> np.ndarray:
        """Return the factor by which memory multiplies each pair's sampling variance."""
        return np.array([pair.inflation() for pair in self.pairs])

    def _spacing(self, side: int) -> np.ndarray:
        """Return sqrt((1 - r) / (1 + r)) for the correlation r of each cell with the next."""
        functions = (self.regions.x, self.regions.y)[side]
        k = functions.k
        if not functions.is_ordered:  # classes have no neighbours
            return np.full((len(self.pairs), k - 1), np.inf)
        variance = np.array([pair.neighbours[side][0][:k] for pair in self.pairs])
        covariance = np.array([pair.neighbours[side][1][: k - 1] for pair in self.pairs])
        varies = variance > 1e-18
        both = varies[:, 1:] & varies[:, :-1]
        r = covariance / np.sqrt(np.where(both, variance[:, 1:] * variance[:, :-1], 1))
        r = np.where(np.abs(r) > 1 - 1e-5, 1, np.abs(r)) * both  # a root magnifies rounding
        # A constant cell adds no test. The cell after it adds one, unless it is the first to vary.
        is_new = varies[:, 1:] & np.logical_or.accumulate(varies, axis=1)[:, :-1]
        return np.sqrt((1 - r) / (1 + r)) * is_new


class WithinStrata(Null):
    """The `n` rows are permuted among those that are alike in the covariates."""

    def __init__(self, covariates: Sequence[Covariate], n: int, kind: type[MatchedPair]) -> None:
        self.covariates, self.n, self.pair_type = tuple(covariates), n, kind
        # The matchings and columns that have been prepared, under the rows that they use.
        self._prepared: dict[bytes, tuple[Matching, dict[int, MatchedColumn]]] = {}

    def on(self, rows: np.ndarray) -> "WithinStrata":
        """Keep some rows that have every covariate, and number their codes afresh."""
        kept = [each._replace(codes=without_gaps(each.codes[rows])) for each in self.covariates]
        return WithinStrata(kept, np.arange(self.n)[rows].size, self.pair_type)

    def matching(self) -> Matching:
        """Work out how the rows are matched."""
        return Matching(self.covariates, self.n, self.pair_type.serial)

    def of_pairs(self, cells: Cells, settings: Settings) -> Iterator[PairNull]:
        """Yield all pairs together for the closed form, or each alone with its replicates."""
        _check_grid(partition := cells.regions.partition)
        size, found = settings.n_resamples, {}
        if size == "auto":
            thousands = min(_MOST_THOUSANDS, _WORK // (partition.n + partition.k**3 // 60))
            size = max(1_000 * thousands - 1, 0)
        for place in np.flatnonzero(cells.varies).tolist():
            x, y = self._columns(cells, place)
            if x.is_fixed or y.is_fixed:
                continue
            if (pair := self.pair_type(x, y, cells.regions.weights)).varies:
                found[place] = pair
        for places in [[place] for place in found] if size else filter(None, [list(found)]):
            pairs = [found[place] for place in places]
            yield MatchedPairs(np.array(places), cells.regions, pairs, int(size))

    def pairs_at_once(self, n: np.ndarray, n_values: np.ndarray, settings: Settings) -> np.ndarray:
        """Keep a batch short if its pairs are resampled, or have gaps and so their own strata."""
        return np.where((n < self.n) | (settings.n_resamples != 0), _MOST_SLOW_PAIRS, _MOST_PAIRS)

    def tile_width(self, n: int, k: int) -> int:
        """Take as many columns as can be kept prepared."""
        return int(np.clip(_MOST_SCORES // (n * k), 1, 64))

    def holds_gil(self, settings: Settings) -> bool:
        """Short pairs in closed form spend their time between small NumPy calls."""
        return self.n < _THREADS_FROM_ROWS and settings.n_resamples == 0

    def check(self) -> None:
        """Refuse covariates that leave every row alone in its stratum."""
        if not (matching := self.matching()).can_permute:
            exact = [c.name for i, c in enumerate(matching.covariates) if i not in matching.loose]
            raise _nothing_to_permute(
                f"No two of the {matching.n:,} rows agree in {', '.join(map(repr, exact))}",
                "A unique id explains nothing: give the label that several rows share, such as "
                "their subject, or a number or a date.",
            )

    def obstacle(self, cells: Cells) -> ValueError:
        """Say how the covariates fix one of the variables."""
        self.check()
        x, y = self._columns(cells, 0)
        for column, which in ((x, "first"), (y, "second")):
            if column.copy_of:
                return _nothing_to_permute(
                    f"The covariate {column.copy_of[0]!r} is the {which} variable itself, or has "
                    "the same ranks",
                    "Adjust for other columns only.",
                )
        fixed = "The first variable is" if x.is_fixed else "The second variable is"
        return _nothing_to_permute(
            f"{fixed if x.is_fixed or y.is_fixed else 'One variable or the other is'} constant "
            f"among rows that are alike in {', '.join(map(repr, x.matching.names))}",
            "Give fewer covariates, or test one row for each of their groups.",
        )

    def _columns(self, cells: Cells, place: int) -> list[MatchedColumn]:
        """Prepare a pair's two columns on its complete rows, unless an earlier pair has."""
        positions, regions = cells.pairs[place].tolist(), cells.regions
        codes = [cells.columns.codes_of(at) for at in positions]
        has_gaps = cells.x.n[cells.which[place, 0]] < self.n
        rows = (codes[0] | codes[1]) >= 0 if has_gaps else slice(None)
        key = np.packbits(rows).tobytes() if isinstance(rows, np.ndarray) else b""
        # Threads share what is prepared, and any of them may clear it, so each entry is read once.
        if (entry := self._prepared.get(key)) is None:
            if len(self._prepared) >= _MOST_MATCHINGS:
                self._prepared.clear()
            own = self.on(rows) if isinstance(rows, np.ndarray) else self
            entry = self._prepared[key] = own.matching(), {}
        (matching, known), found = entry, []
        for side, (axes, functions) in enumerate(((cells.x, regions.x), (cells.y, regions.y))):
            if (column := known.get(positions[side])) is None:
                if len(known) >= 4 * self.tile_width(self.n, regions.partition.k):
                    known.clear()
                values = codes[side][rows]
                scores = RowScores.of(values, axes, cells.which[place, side], functions)
                column = MatchedColumn(without_gaps(values), scores, axes.is_ordered, matching)
                known[positions[side]] = column
            found.append(column)
        return found


def _nothing_to_permute(cause: str, way_out: str) -> InputError:
    return InputError(f"{cause}, so ", GIVEN, f" leaves nothing to permute. {way_out}")


def _check_grid(partition: Partition) -> None:
    if partition.k > MOST_CELLS:
        raise InputError(
            Option("grid", partition.grid), f" gives {partition.k:,} cells a side for "
            f"{partition.n:,} rows, and ", GIVEN, " and ", SERIAL, f" take at most {MOST_CELLS}. "
            "Use ", Option("grid", "auto"), ".",
        )  # fmt: skip


def _renumber_by_content(
    columns: Sequence[np.ndarray], ordered: Sequence[bool]
) -> list[np.ndarray]:
    """Renumber unordered codes by a hash of what their rows hold in all the columns."""
    named = [i for i, codes in enumerate(columns) if not ordered[i] or codes.max() == 1]
    keys = [
        np.arange(c.max() + 1, dtype=np.uint64) * (i not in named) for i, c in enumerate(columns)
    ]
    for _ in range(2):
        rows = np.zeros(len(columns[0]), np.uint64)
        for key, codes in zip(keys, columns, strict=True):
            rows = (rows + key[codes] + 1) * np.uint64(0x9E3779B97F4A7C15)
            rows ^= rows >> 29
        for i in named:
            np.add.at(keys[i], columns[i], rows)
    return [key.argsort().argsort()[codes] for key, codes in zip(keys, columns, strict=True)]
