"""Test many pairs at once, spending simulation where it can change a decision.

A first pass gives every pair a valid p-value, coarse if the pairs have too many different nulls.
Pairs that this leaves near the corrected threshold get the calibration that a single test has.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from localdep.calibration.calibration import Calibration
from localdep.calibration.routes import REPLICATES, adapt, calibration_for, checked_partition
from localdep.null.cell_tails.tabulate import ENUMERATE_UP_TO
from localdep.null.maximum.counted import SMALLEST_PVALUE
from localdep.null.settings import MIN_ROWS, Settings
from localdep.runtime.parallel import run_blocks, share
from localdep.screening import budget, jobs
from localdep.screening.correction import adjust, check_correction, threshold
from localdep.screening.jobs import Job
from localdep.screening.kernels import (
    ANY_NEGATIVE,
    ANY_POSITIVE,
    CELLS_ABOVE,
    CELLS_BELOW,
    Columns,
    pack_columns,
)

_STEPS_PER_JOB = 50_000_000
_CLOSER_LOOK_HITS, _FINAL_HITS = 64, 400
_SETTLED_BOUND = 1e-5  # so far out, a full calibration would return the same bound
_BOUND_SLACK = 4  # nearer, it may return this much less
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


def screen(
    parts: Sequence[tuple[np.ndarray, np.ndarray]],
    settings: Settings,
    correction: str | None,
    calibration: Calibration | None = None,
) -> Screen:
    """Test pairs of columns, and correct over all of them.

    Each part is a (columns, rows) array of codes in the order of the values, with -1 for missing,
    and an (m, 2) array of the columns to pair.
    """
    check_correction(correction)
    columns = pack_columns([codes for codes, _ in parts])
    offsets = np.cumsum([0] + [len(codes) for codes, _ in parts])
    shifted = [np.reshape(own, (-1, 2)) + at for (_, own), at in zip(parts, offsets, strict=False)]
    pairs = np.concatenate([np.empty((0, 2), np.int64), *shifted]).astype(np.int64)
    sent = share(columns)

    n, spearman, signatures = _survey(columns, sent, pairs, settings)
    fewest = max(MIN_ROWS, settings.grid + 1) if isinstance(settings.grid, int) else MIN_ROWS
    status = np.full(len(pairs), "ok", dtype=object)
    status[np.isnan(spearman)], status[n < fewest] = "constant", "too_few"
    ok = status == "ok"
    statistic, pvalue, adjusted, positive, negative = np.full((5, len(pairs)), np.nan)
    pattern, approximate = np.zeros(len(pairs), int), np.zeros(len(pairs), bool)
    if ok.any():
        tests = _Tests(columns, sent, pairs[ok], n[ok], signatures[ok], settings, calibration)
        tests.first_pass()
        if settings.n_resamples == "auto" and calibration is None:
            tests.refine(correction)
        statistic[ok], pvalue[ok], approximate[ok] = (
            tests.statistic,
            tests.pvalue,
            tests.approximate,
        )
        adjusted[ok] = adjust(tests.pvalue, correction)
        flags = tests.flags(adjusted[ok])
        cells = budget.cells_per_side(n[ok], settings.grid) ** 2
        positive[ok], negative[ok] = flags[:, CELLS_ABOVE] / cells, flags[:, CELLS_BELOW] / cells
        pattern[ok] = flags[:, ANY_POSITIVE] + 2 * flags[:, ANY_NEGATIVE]
    return Screen(
        n=n,
        statistic=statistic,
        pvalue=pvalue,
        pvalue_adjusted=adjusted,
        reject=adjusted <= settings.alpha,
        pattern=_PATTERNS[pattern],
        share_positive=positive,
        share_negative=negative,
        spearman=np.where(ok, spearman, np.nan),
        status=status,
        approximate=approximate,
    )


def _survey(
    columns: Columns, sent: object, pairs: np.ndarray, settings: Settings
) -> tuple[np.ndarray, ...]:
    steps = 4 * int(np.diff(columns.start)[pairs[:, 0]].sum()) + 500 * len(pairs)
    pieces = np.array_split(pairs, max(1, min(len(pairs), steps // _STEPS_PER_JOB)))
    found = run_blocks(
        jobs.survey,
        [Job(piece) for piece in pieces],
        shared=(sent,),
        n_jobs=settings.n_jobs,
        progress=settings.progress == "auto" and "auto",
        label="Pairing rows",
    )
    return tuple(np.concatenate(part) for part in zip(*found, strict=True))


class _Tests:
    """The testable pairs, with the latest result of each and the effort that gave it."""

    def __init__(
        self,
        columns: Columns,
        sent: object,
        pairs: np.ndarray,
        n: np.ndarray,
        signatures: np.ndarray,
        settings: Settings,
        calibration: Calibration | None,
    ) -> None:
        self.columns, self.sent, self.pairs, self.n = columns, sent, pairs, n
        self.settings, self.supplied = settings, calibration
        self.tied = (signatures[:, 0] | signatures[:, 1]) > 0
        for tied in np.unique(self.tied):
            checked_partition(int(n[self.tied == tied].max()), settings.grid, tied=bool(tied))
        self.group = _label_rows(n, signatures[:, 0], signatures[:, 1])
        self.k = budget.cells_per_side(n, settings.grid)
        self.replicates, self.stop_hits = np.zeros((2, len(pairs)), np.int64)
        self.statistic, self.pvalue, self.bound, self.hits = np.zeros((4, len(pairs)))
        self.approximate = np.zeros(len(pairs), bool)

    def first_pass(self) -> None:
        """Give every pair a valid p-value."""
        everything = np.arange(len(self.pairs))
        if self.supplied is None:
            plan = budget.first_pass(self._groups(everything), self.settings)
            self.replicates, self.stop_hits = plan.replicates[self.group], plan.hits[self.group]
        self._test(everything, "Testing pairs")

    def refine(self, correction: str | None) -> None:
        """Look more closely at pairs near the threshold, and calibrate those that stay there."""
        doubtful, level = self._doubtful(correction)
        closer = doubtful[(self.stop_hits[doubtful] > 0) & (self.hits[doubtful] > 0)]
        closer = closer[self.stop_hits[closer] < _CLOSER_LOOK_HITS]
        if closer.size and _CLOSER_LOOK_HITS / level < 16_384:  # cheaper than the margins alone
            self.stop_hits[closer], self.replicates[closer] = _CLOSER_LOOK_HITS, 16_384
            self._test(closer, "Looking closer")
            doubtful, level = self._doubtful(correction)
        if doubtful.size:
            needed = 2 ** int(np.ceil(np.log2(min(REPLICATES, _FINAL_HITS / level))))
            replicates = max(
                needed, budget.affordable_replicates(self._groups(doubtful), self.settings)
            )
            doubtful = doubtful[
                (self.stop_hits[doubtful] > 0) | (self.replicates[doubtful] < replicates)
            ]
            self.stop_hits[doubtful], self.replicates[doubtful] = 0, replicates
            self._test(doubtful, "Calibrating close calls")

    def flags(self, adjusted: np.ndarray) -> np.ndarray:
        """Tally the regions of rejected pairs, at the level that the correction left for each."""
        out = np.zeros((len(self.pairs), 4), np.int64)
        rejected = np.flatnonzero(adjusted <= self.settings.alpha)
        levels = self.settings.alpha * (self.pvalue / adjusted)
        for rows, found in self._run(rejected, "Finding regions", levels):
            out[rows] = found
        return out

    def _doubtful(self, correction: str | None) -> tuple[np.ndarray, float]:
        """Find the pairs whose decision more simulation could change, and the threshold.

        A coarse count may clear a pair but never convicts one: only the tail bound or a
        calibration does. So choosing whom to look at again cannot raise the error rate.
        """
        counted = self.hits >= 0
        hits = np.maximum(self.hits, 1)
        # About three standard errors, and some more where the scores were rough ones.
        by_count = self.pvalue * np.exp(-3 / np.sqrt(hits) - 0.5 * (self.stop_hits > 0))
        by_bound = self.bound / np.where(self.bound > _SETTLED_BOUND, _BOUND_SLACK, 1)
        is_final = (self.stop_hits == 0) & (self.replicates >= REPLICATES)
        is_final |= self.n <= ENUMERATE_UP_TO
        lowest = np.where(
            counted, np.maximum(by_count, by_bound / 4), np.minimum(self.pvalue, by_bound)
        )
        lowest = np.where(is_final, self.pvalue, np.minimum(lowest, self.pvalue))
        highest = np.where(is_final, self.pvalue, np.maximum(self.pvalue, self.bound))
        generous, strict = (
            threshold(p, correction, self.settings.alpha) for p in (lowest, highest)
        )
        return np.flatnonzero(~is_final & (lowest <= generous) & (highest > strict)), generous

    def _groups(self, rows: np.ndarray) -> budget.Groups:
        _, first, size = np.unique(self.group[rows], return_index=True, return_counts=True)
        return budget.Groups(self.n[rows[first]], self.tied[rows[first]], size)

    def _test(self, rows: np.ndarray, label: str) -> None:
        for own, found in self._run(rows, label):
            self.statistic[own], self.pvalue[own], self.bound[own], self.hits[own] = found.T[:4]
            self.approximate[own] = found[:, 4] > 0
        np.maximum(self.pvalue, SMALLEST_PVALUE, out=self.pvalue)

    def _run(
        self, rows: np.ndarray, label: str, levels: np.ndarray | None = None
    ) -> list[tuple[np.ndarray, np.ndarray]]:
        """Cut `rows` into jobs, run them, and return each job's rows with its result."""
        if not rows.size:
            return []
        stop_hits = self.stop_hits[rows]
        null = np.where(stop_hits > 0, -self.n[rows], self.group[rows])
        batch = _label_rows(null, stop_hits, self.replicates[rows])
        batches = np.split(rows[np.argsort(batch, kind="stable")], np.bincount(batch).cumsum()[:-1])
        ready: list[Calibration] = []
        work, owners = [], []
        for members in batches:
            first = members[0]
            n, hits, replicates = (int(a[first]) for a in (self.n, self.stop_hits, self.replicates))
            passes = 5 + (0 if levels is not None else 10 * hits)
            steps = members.size * passes * (n + int(self.k[first]) ** 2)
            pieces = np.array_split(members, min(members.size, 1 + steps // _STEPS_PER_JOB))
            place = None
            # A calibration that several jobs need, or one of very few, is made here on all cores.
            if not hits and (len(pieces) > 1 or len(batches) <= 4 or self.supplied is not None):
                place = len(ready)
                ready.append(self._calibration(first))
            for piece in pieces:
                own_levels = None if levels is None else levels[piece]
                work.append(Job(self.pairs[piece], n, replicates, hits, place, own_levels))
                owners.append(piece)
        results = run_blocks(
            jobs.run,
            work,
            shared=(self.sent, share(ready), self.settings),
            n_jobs=self.settings.n_jobs,
            progress=self.settings.progress,
            label=label,
        )
        return list(zip(owners, results, strict=True))

    def _calibration(self, row: int) -> Calibration:
        partition = checked_partition(int(self.n[row]), self.settings.grid)
        ties = jobs.ties_of(self.columns, self.pairs[row])
        if self.supplied is not None:
            return adapt(self.supplied, partition, ties, self.settings)
        return calibration_for(partition, ties, self.settings, int(self.replicates[row]))


def _label_rows(*keys: np.ndarray) -> np.ndarray:
    """Number the distinct combinations of `keys` from 0."""
    order = np.lexsort(keys)
    changes = np.any([key[order][1:] != key[order][:-1] for key in keys], axis=0)
    labels = np.empty(order.size, np.int64)
    labels[order] = np.concatenate([[0], np.cumsum(changes)])
    return labels
