"""Test many pairs, a batch at a time.

Nearly all get the closed form as they are surveyed. The others are counted, and share a calibration
where they have the same n and the same ties.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from localdep.calibration import Calibration
from localdep.calibration.adjusted import check_adjustable
from localdep.calibration.limits import checked_partition
from localdep.calibration.reuse import adapt
from localdep.calibration.routes import calibration_for
from localdep.inference.effects import Effects
from localdep.null.covariates import Adjustment
from localdep.null.settings import MIN_ROWS, Settings
from localdep.runtime.parallel import run_blocks, share
from localdep.screening import adjusted as adjusted_jobs
from localdep.screening import jobs
from localdep.screening.correction import adjust, check_correction
from localdep.screening.effects import measure
from localdep.screening.jobs import CLOSED_FORM, CONSTANT, Found, Job
from localdep.statistic import Columns, pack_columns

# The sizes of batches were chosen with benchmarks/bench_screen.py.
_MOST_PAIRS = 1_024  # enough to hide NumPy's overhead, during which other threads wait
_MOST_NUMBERS = 2_200_000  # that a batch keeps in memory, which also bounds its time
_TILE = 32  # columns; pairs are taken in square tiles, so that a batch scores few of them
_SLOW_TILE = 8  # for adjusted pairs that are resampled or have gaps
_THREADS_FROM_ROWS = 4_000  # for adjusted pairs in closed form, by benchmarks/bench_adjusted.py
_FEW_NULLS = 4
_PATTERNS = np.array(["none", "positive", "negative", "mixed"], dtype=object)


class Screen(NamedTuple):
    """One entry for each pair. Where `status` is not "ok", the floats are NaN."""

    n: np.ndarray
    statistic: np.ndarray
    pvalue: np.ndarray
    pvalue_adjusted: np.ndarray
    reject: np.ndarray
    pattern: np.ndarray
    share_positive: np.ndarray
    share_negative: np.ndarray
    spearman: np.ndarray
    status: np.ndarray
    approximate: np.ndarray
    found: Found  # all that the jobs returned
    effects: Effects


def screen(
    parts: Sequence[tuple[np.ndarray, np.ndarray]],
    settings: Settings,
    correction: str | None,
    calibration: Calibration | None = None,
    adjustments: Sequence[Adjustment] = (),
    *,
    nominal: Sequence[int] = (),
    min_strength: float | None = None,
) -> Screen:
    """Test pairs of columns, and correct over all of them.

    Each part is a (columns, rows) array of dense ranks, with -1 for missing, and an (m, 2) array of
    the columns to pair. With given= or serial=True, each has one of the `adjustments`. The
    columns at the positions `nominal` of each part are unordered classes.
    """
    check_correction(correction)
    offsets = np.cumsum([0] + [len(codes) for codes, _ in parts])
    shifted = [np.reshape(own, (-1, 2)) + at for (_, own), at in zip(parts, offsets, strict=False)]
    unordered = np.add.outer(offsets[:-1], np.array(nominal, int)).ravel().tolist()
    columns, pairs = pack_columns([codes for codes, _ in parts], unordered), np.concatenate(shifted)
    part = np.repeat(np.arange(len(parts)), [len(own) for own in shifted])
    tests = (
        AdjustedTests(columns, pairs.astype(np.int64), settings, adjustments, part)
        if adjustments
        else PairTests(columns, pairs.astype(np.int64), settings, calibration)
    )
    found, ok = tests.found, tests.status == "ok"

    adjusted = np.full(len(pairs), np.nan)
    adjusted[ok] = adjust(found["pvalue"][ok], correction)
    reject = adjusted <= settings.alpha
    has_classes = tests.n_classes.any(axis=1)
    effects = measure(tests.shared, tests.sent, tests.pairs, ok, found)
    if min_strength is not None:
        reject &= effects.strength > min_strength
    # Each pair's regions are flagged at the level that the correction left for it.
    tests.flag(np.flatnonzero(reject), settings.alpha * (found["pvalue"] / adjusted))
    floats = "statistic", "pvalue", "share_positive", "share_negative", "spearman"
    return Screen(
        n=tests.n,
        pvalue_adjusted=adjusted,
        reject=reject,
        # Where one class is more common the rest are less so, and no sign belongs to the pair.
        pattern=_PATTERNS[np.where(has_classes, 3 * reject, found["pattern"].astype(int))],
        status=tests.status,
        approximate=found["approximate"] > 0,
        found=found,
        effects=effects,
        **{name: np.where(ok, found[name], np.nan) for name in floats},
    )


class PairTests:
    """Pairs of columns, tested without a correction. `found` has what the jobs returned."""

    _survey = staticmethod(jobs.survey)
    _holds_gil = False

    def __init__(
        self,
        columns: Columns,
        pairs: np.ndarray,
        settings: Settings,
        calibration: Calibration | None = None,
        adjustments: Sequence[Adjustment] = (),
    ) -> None:
        if settings.n_resamples == "auto":
            settings = replace(settings, n_resamples=0)
        self.pairs, self.n, self.settings = pairs, columns.n_complete(pairs), settings
        self.n_classes = columns.n_classes(pairs)
        self.shared = jobs.Shared(columns, settings, calibration, adjustments)
        self.sent = share(self.shared)
        self.null = np.full(len(pairs), CONSTANT)
        names = "statistic", "pvalue", "approximate", "spearman", "pattern"
        self.found: Found = {"null": self.null}
        self.found |= {name: np.zeros(len(pairs)) for name in names}
        self.found |= {f"share_{sign}": np.zeros(len(pairs)) for sign in ("positive", "negative")}

        fewest = max(MIN_ROWS, settings.grid + 1) if isinstance(settings.grid, int) else MIN_ROWS
        enough = np.flatnonzero(self.n >= fewest)
        self.k = self._cells_per_side(enough)
        batches = list(self._batches(enough, np.zeros(len(pairs), int)))
        self._run(self._survey, (), batches, [self._job(rows) for rows in batches], "Testing pairs")
        self.status = np.where(self.null == CONSTANT, "constant", "ok").astype(object)
        self.status[self.n < fewest] = "too_few"
        self._run_with_nulls(jobs.count, np.flatnonzero(self.null > CLOSED_FORM), "Simulating")

    def flag(self, rows: np.ndarray, levels: np.ndarray) -> None:
        """Find the shares of cells and the signs that these pairs have flagged at their levels."""
        self._run_with_nulls(jobs.flag, rows, "Finding regions", levels)

    def _cells_per_side(self, rows: np.ndarray) -> np.ndarray:
        sizes, inverse = np.unique(self.n[rows], return_inverse=True)
        k, grid = np.zeros(self.n.size, np.int64), self.settings.grid
        k[rows] = np.array([checked_partition(n, grid).k for n in sizes.tolist()], int)[inverse]
        return k

    def _batches(self, rows: np.ndarray, null: np.ndarray) -> Iterator[np.ndarray]:
        """Cut `rows` into runs that one job can take."""
        columns, (x, y) = self.shared.columns, self.pairs[rows].T
        # The wide functions of the multiscale test, like a calibration, are those of one n.
        by_n = (null[rows] > CLOSED_FORM) | (self.settings.method == "multiscale")
        keys = np.array([null[rows], self.n[rows] * by_n, self.k[rows], *self.n_classes[rows].T])
        order = np.lexsort((y // _TILE, x // _TILE, self.n[rows], *keys))
        length = np.diff(columns.start)[x]
        levels = np.maximum(columns.n_levels[x], columns.n_levels[y])
        # A pair with gaps has scores of its own.
        numbers = length // 3 + self.k[rows] ** 2 + levels * np.where(self.n[rows] < length, 3, 1)
        for run in np.split(order, np.flatnonzero(np.diff(keys[:, order]).any(axis=0)) + 1):
            pieces = max(-(-run.size // _MOST_PAIRS), -(-numbers[run].sum() // _MOST_NUMBERS))
            yield from np.array_split(rows[run], min(pieces, run.size)) if run.size else ()

    def _job(self, rows: np.ndarray) -> Job:
        x_classes, y_classes = self.n_classes[rows[0]].tolist()
        return Job(self.pairs[rows], self.n[rows], (x_classes, y_classes))

    def _run_with_nulls(
        self,
        function: Callable[..., Found],
        rows: np.ndarray,
        label: str,
        levels: np.ndarray | None = None,
    ) -> None:
        batches = list(self._batches(rows, self.null))
        nulls = [(self.null[own[0]], self.n[own[0]], *self.n_classes[own[0]]) for own in batches]
        is_few = len({null for null in nulls if null[0] > CLOSED_FORM}) <= _FEW_NULLS
        ready: dict[tuple[int, ...], tuple[int, Calibration]] = {}
        work = []
        for own, null, following in zip(batches, nulls, [*nulls[1:], None], strict=False):
            job = replace(self._job(own), is_counted=null[0] > CLOSED_FORM)
            # A calibration that several jobs need, or one of very few, is made here on all cores.
            is_common = is_few or null == following or self.shared.supplied is not None
            if job.is_counted and is_common and null not in ready:
                ready[null] = len(ready), self._calibration(own[:1])
            if levels is not None:
                job = replace(job, levels=levels[own], statistics=self.found["statistic"][own])
            work.append(replace(job, ready=ready[null][0] if null in ready else None))
        if work:
            self._run(
                function, (share([each for _, each in ready.values()]),), batches, work, label
            )

    def _calibration(self, row: np.ndarray) -> Calibration:
        estimates, regions = jobs.estimate(self.shared, self._job(row))
        ties, supplied = jobs.ties_of(estimates, 0), self.shared.supplied
        if supplied is not None:
            return adapt(supplied, regions, ties, self.settings)
        checked_partition(regions.partition.n, self.settings.grid, tied=bool(ties.fingerprint))
        return calibration_for(regions, ties, self.settings)

    def _run(
        self,
        function: Callable[..., Found],
        extra: tuple[object, ...],
        batches: list[np.ndarray],
        work: list[Job],
        label: str,
    ) -> None:
        n_jobs, progress = self.settings.n_jobs, self.settings.progress
        results = run_blocks(
            function,
            work,
            shared=(self.sent, *extra),
            n_jobs=n_jobs,
            progress=progress,
            label=label,
            holds_gil=self._holds_gil,
        )
        for rows, found in zip(batches, results, strict=True):
            for name, values in found.items():
                if name not in self.found:
                    self.found[name] = np.zeros(len(self.pairs), values.dtype)
                self.found[name][rows] = values


class AdjustedTests(PairTests):
    """Pairs that have a null each. A job takes a wide tile, as columns are dear to prepare."""

    _survey = staticmethod(adjusted_jobs.survey)

    def __init__(
        self,
        columns: Columns,
        pairs: np.ndarray,
        settings: Settings,
        adjustments: Sequence[Adjustment],
        part: np.ndarray,
    ) -> None:
        self.part = part
        is_short = max(each.n for each in adjustments) < _THREADS_FROM_ROWS
        self._holds_gil = is_short and settings.n_resamples in ("auto", 0)
        super().__init__(columns, pairs, settings, None, adjustments)

    def flag(self, rows: np.ndarray, levels: np.ndarray) -> None:
        """Find the shares of cells and the signs that these pairs have flagged at their levels."""
        batches, statistics = list(self._batches(rows, self.null)), self.found["statistic"]
        work = [replace(self._job(b), levels=levels[b], statistics=statistics[b]) for b in batches]
        self._run(adjusted_jobs.flag, (), batches, work, "Finding regions")

    def _batches(self, rows: np.ndarray, null: np.ndarray) -> Iterator[np.ndarray]:
        if not rows.size:
            return
        n, k = self.n[rows], self.k[rows]
        check_adjustable(checked_partition(int(n[k.argmax()]), self.settings.grid))
        width = adjusted_jobs.tile_width(int(n.max()), int(k.max()))
        # Resampling, and rows that differ from pair to pair, take far longer than a column does.
        n_rows = np.array([each.n for each in self.shared.adjustments])[self.part[rows]]
        is_slow = (n < n_rows) | bool(self.settings.n_resamples)
        tiles = self.pairs[rows].T // np.where(is_slow, min(width, _SLOW_TILE), width)
        by_n = n * (self.settings.method == "multiscale")
        keys = np.array([*tiles, is_slow, by_n, k, *self.n_classes[rows].T, self.part[rows]])
        order = np.lexsort((n, *keys))
        yield from np.split(rows[order], np.flatnonzero(np.diff(keys[:, order]).any(axis=0)) + 1)

    def _job(self, rows: np.ndarray) -> Job:
        return replace(super()._job(rows), part=int(self.part[rows[0]]))
